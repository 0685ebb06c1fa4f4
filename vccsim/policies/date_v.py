"""DATE-V, the paper's Algorithm 2."""

import math
from collections import defaultdict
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

Survey = tuple[list[float], list[int], bool]
"""The candidates' means, the places of those in under-explored cells, and whether any cell lacks feedback."""
_CROWD = 30


@dataclass(slots=True)
class Cell:
    """The counts are floats, since Python compares those with a threshold several times faster."""

    selections: float = 0.0
    observations: float = 0.0
    successes: int = 0
    mean: float = 0.0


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
        self._rounds = self._explorations = self._mis_exploitations = 0

    def select(self, offer: Offer) -> list[int]:
        self._rounds += 1
        threshold = self._k_factor * self._rounds**self._k_exponent * math.log(self._rounds)
        numbers, budget = self._grid.cells(offer.context), self._replicas.most(offer)
        if len(numbers) > _CROWD:
            means, unexplored, lacks_feedback = self._survey_crowd(numbers, threshold, budget)
        else:
            means, unexplored, lacks_feedback = self._survey(numbers, threshold)
        if unexplored:
            self._explorations += 1
            chosen = self._explore(means, unexplored, budget)
        else:
            self._mis_exploitations += lacks_feedback
            chosen = greedy(means, budget, self._replicas.break_even)
        for index in chosen:
            self._cells[numbers[index]].selections += 1.0
        return chosen

    def _survey(self, numbers: list[int], threshold: float) -> Survey:
        means: list[float] = []
        unexplored, lacks_feedback = [], False
        for number in numbers:
            cell = self._cells[number]
            if cell.observations <= threshold:  # a cell has at least as many selections as observations
                lacks_feedback |= cell.observations < threshold
                if cell.selections <= threshold:
                    unexplored.append(len(means))
            means.append(cell.mean)
        return means, unexplored, lacks_feedback

    def _survey_crowd(self, numbers: list[int], threshold: float, budget: int) -> Survey:
        """The same with one look at each occupied cell, and without the means that cannot decide."""
        occupied = [*set(numbers)]
        means, unexplored, lacks_feedback = self._survey(occupied, threshold)
        if len(unexplored) == len(occupied):
            unexplored = [*range(len(numbers))]
        elif cells := {occupied[index] for index in unexplored}:
            unexplored = [index for index, number in enumerate(numbers) if number in cells]
        elif numbers.count(best := occupied[means.index(max(means))]) > budget:
            stop = 0
            for _ in range(budget):  # ties go to the lower index, so these leave none for those behind them
                stop = numbers.index(best, stop) + 1
            numbers = numbers[:stop]
        if len(unexplored) >= budget:
            return [], unexplored, lacks_feedback
        return [*map(dict(zip(occupied, means, strict=True)).__getitem__, numbers)], unexplored, lacks_feedback

    def _explore(self, means: list[float], unexplored: list[int], budget: int) -> list[int]:
        if len(unexplored) >= budget:
            draw = self._random.random
            return [unexplored.pop(math.floor(draw() * len(unexplored))) for _ in range(budget)]
        miss = 1.0
        for index in unexplored:
            miss *= 1 - means[index]
            means[index] = -0.5  # chosen already
        left = min(budget, len(means)) - len(unexplored)
        return unexplored + greedy(means, left, self._replicas.break_even, miss)

    def observe(self, feedback: Feedback) -> None:
        cell = self._cells[self._grid.cell(feedback.context)]
        cell.observations += 1.0
        cell.successes += feedback.success
        cell.mean = cell.successes / cell.observations

    def belief(self, context: Floats) -> Floats:
        cells = (self._cells[number] for number in self._grid.cells(context))
        return np.array([cell.mean if cell.observations else math.nan for cell in cells])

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
