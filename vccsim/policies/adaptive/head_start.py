"""A first ranking for busy RSUs, which decide hundreds of tasks before any deadline has passed."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive.memory import Memory
from vccsim.policies.adaptive.model import Model

_FIRST_FIT = 10
_REFIT_GROWTH = 1.5
_FLEET_COLUMNS = slice(-3, -1)


class Replica(NamedTuple):
    """Replicas sort by their deadlines."""

    due: float
    offer: int
    row: int
    inputs: Floats
    predicted: float


class HeadStart:
    """Learns who answers first. That is no probability of success, but it tells good candidates from bad ones."""

    def __init__(self, columns: int, rng: np.random.Generator) -> None:
        self._columns, self._rng = columns, rng
        self._model: Model | None = None
        self._next_fit = float(_FIRST_FIT)

    def update(self, answered: Collection[tuple[Replica, bool]], outstanding: Collection[Replica]) -> None:
        if len(answered) < self._next_fit:
            return
        self._next_fit = len(answered) * _REFIT_GROWTH
        latest = max(replica.offer for replica, _ in answered)
        outcomes = [*answered, *((replica, False) for replica in outstanding if replica.offer <= latest)]
        memory, self._model = Memory(self._columns, self._rng), Model(self._columns)
        memory.add([replica.inputs for replica, _ in outcomes], [success for _, success in outcomes])
        memory.inputs[:, _FLEET_COLUMNS] = 0.0  # at first these only grow with time, and so reveal who was sent last
        self._model.fit(memory, revise_terms=False)

    def revised(self, chosen: dict[int, float], inputs: Floats) -> dict[int, float]:
        """As many candidates as were chosen, with the same predictions, but the most promising ones."""
        if self._model is None:
            return chosen
        ranking = np.argsort(-self._model.log_odds(self._model.basis(inputs)), kind="stable")
        return dict(zip(ranking.tolist(), chosen.values(), strict=False))
