"""DATE-V, the paper's Algorithm 2."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.base import Feedback, Offer, Policy
from vccsim.policies.greedy import greedy
from vccsim.policies.toolkit import options
from vccsim.policies.toolkit.draws import scalar_generator
from vccsim.policies.toolkit.grid import Grid
from vccsim.policies.toolkit.replicas import Replicas

_CROWD = 24


@dataclass(slots=True)
class Cell:
    """The counts are floats, since Python compares those with a threshold several times faster."""

    selections: float = 0.0
    observations: float = 0.0
    successes: int = 0


class DateV(Policy):
    """Explores cells of a fixed context grid, then is greedy on their mean outcomes.

    The grid has h = ⌈T^(1/(3α+D))⌉ cells a side. At the t-th offer a cell is under-explored while its
    selections C <= K(t) = k_factor · t^(2α/(3α+D)) · ln t. Candidates in such cells are chosen first, at
    random; the greedy rule fills what is left of the budget, given them. A cell's mean comes from its M
    observed outcomes. An exploitation round in which some cell has M < K(t) is a mis-exploitation.

    L. Chen and J. Xu, "Task Replication for Vehicular Cloud: Contextual Combinatorial Bandit with Delayed
    Feedback", IEEE INFOCOM 2019.
    """

    def __init__(
        self, alpha: float = 1.0, h: int | None = None, k_factor: float = 1.0, replicas: int | None = None
    ) -> None:
        self._replicas = Replicas(replicas, self.setup)
        self._grid = Grid(self.setup, alpha, h)
        self._k_exponent = 2 * alpha * self._grid.exponent
        self._k_factor = options.number("k_factor", k_factor, allow_zero=True)
        self._random = scalar_generator(self.setup.rng)
        self._cells: defaultdict[int, Cell] = defaultdict(Cell)
        self._means: defaultdict[int, float] = defaultdict(float)
        self._rounds = self._explorations = self._mis_exploitations = 0

    def select(self, offer: Offer) -> list[int]:
        self._rounds += 1
        threshold = self._k_factor * self._rounds**self._k_exponent * math.log(self._rounds)
        numbers, budget = self._grid.cells(offer.context), self._replicas.most(offer)
        occupied, under_explored, lacks_feedback = set(numbers), [], False
        for number in occupied:
            cell = self._cells[number]
            if cell.observations <= threshold:  # a cell has at least as many selections as observations
                lacks_feedback |= cell.observations < threshold
                if cell.selections <= threshold:
                    under_explored.append(number)
        if under_explored:
            self._explorations += 1
            chosen = self._explore(numbers, occupied, set(under_explored), budget)
        else:
            self._mis_exploitations += lacks_feedback
            contenders = self._contenders(numbers, occupied, budget) if len(numbers) > _CROWD else numbers
            chosen = greedy([*map(self._means.__getitem__, contenders)], budget, self._replicas.break_even)
        for index in chosen:
            self._cells[numbers[index]].selections += 1.0
        return chosen

    def _explore(self, numbers: list[int], occupied: set[int], cells: set[int], budget: int) -> list[int]:
        everyone = range(len(numbers))
        unexplored = [*everyone] if cells == occupied else [index for index in everyone if numbers[index] in cells]
        if len(unexplored) >= budget:
            draw = self._random.random
            return [unexplored.pop(math.floor(draw() * len(unexplored))) for _ in range(budget)]
        miss, means = 1.0, [*map(self._means.__getitem__, numbers)]
        for index in unexplored:
            miss *= 1 - means[index]
            means[index] = -0.5  # chosen already
        left = min(budget, len(means)) - len(unexplored)
        return unexplored + greedy(means, left, self._replicas.break_even, miss)

    def _contenders(self, numbers: list[int], occupied: set[int], budget: int) -> list[int]:
        """Ties go to the lower index, so nobody is chosen who stands behind a budget's worth of the best cell."""
        best, stop = max(occupied, key=self._means.__getitem__), 0
        with suppress(ValueError):
            for _ in range(budget):
                stop = numbers.index(best, stop) + 1
            return numbers[:stop]
        return numbers

    def observe(self, feedback: Feedback) -> None:
        cell = self._cells[number := self._grid.cell(feedback.context)]
        cell.observations += 1.0
        cell.successes += feedback.success
        self._means[number] = cell.successes / cell.observations

    def belief(self, context: Floats) -> Floats:
        cells = (self._cells[number] for number in self._grid.cells(context))
        return np.array([cell.successes / cell.observations if cell.observations else math.nan for cell in cells])

    def counters(self) -> dict[str, float]:
        return {"exploration_rounds": self._explorations, "mis_exploitation_rounds": self._mis_exploitations}

    def state(self) -> dict[str, Any]:
        cells = [
            {
                "cell": self._grid.coordinates(number),
                "selections": int(cell.selections),
                "observations": int(cell.observations),
                "successes": cell.successes,
            }
            for number, cell in sorted(self._cells.items())
            if cell.selections
        ]
        return {"h": self._grid.h, "cells": cells}
