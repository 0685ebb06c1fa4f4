"""What completion, delay, energy and a replica are worth to the scenario."""

import math

import numpy as np

from vccsim.arrays import Floats, Ints
from vccsim.policies.adaptive.features import Features
from vccsim.policies.adaptive.kinds import by_kind
from vccsim.policies.base import Offer, Outcome, RewardWeights, Setup
from vccsim.scenario.servers import KINDS, LOCAL

_PRIOR_WEIGHT = 0.01  # tasks
_REFIT_GROWTH = 0.2


class Rewards:
    """The built-in reward's weights are known. A reward function's are fitted by least squares, for each task class."""

    def __init__(self, setup: Setup) -> None:
        self._is_known, self._assumed = setup.reward is not None, (setup.reward or RewardWeights(), setup.replica_cost)
        self._fitted: dict[str, tuple[RewardWeights, float]] = {}
        self._moments: dict[str, Floats] = {}
        self._next_fit: dict[str, float] = {}

    def weights(self, task_class: str) -> tuple[RewardWeights, float]:
        """With the cost of a replica."""
        return self._fitted.get(task_class, self._assumed)

    def learn(self, outcome: Outcome) -> None:
        if self._is_known:
            return
        delay_s, name = outcome.deadline_s if outcome.delay_s is None else outcome.delay_s, outcome.task_class
        parts = [outcome.completed, -delay_s, -(outcome.energy_j or 0.0), -outcome.replicas, outcome.deadline_s, 1.0]
        row = np.array([*parts, outcome.reward])
        moments = self._moments[name] = self._moments.get(name, 0.0) + row[:, None] * row
        if (tasks := moments[-2, -2]) >= self._next_fit.get(name, 2 * len(parts)):
            self._next_fit[name] = math.ceil(tasks * (1 + _REFIT_GROWTH))
            weights, cost = self._assumed
            # What has not varied keeps the assumed weight; the constant is free to explain it.
            ridge = np.array([_PRIOR_WEIGHT] * (len(parts) - 1) + [0.0])
            fit = np.linalg.solve(moments[:-1, :-1] + np.diag(ridge), moments[:-1, -1] + ridge * [*weights, cost, 0, 0])
            completed, per_s, per_joule, cost = np.maximum(fit[:4], 0.0).tolist()
            self._fitted[name] = RewardWeights(completed, per_s, per_joule), cost


class Joules:
    """What a replica costs the task vehicle.

    For want of the feature `energy`, that is its kind's mean: by the task's work if it is local, else by its input.
    """

    def __init__(self, features: Features) -> None:
        self._energy, self._is_learnt = features.line("energy") if "energy" in features else None, False
        self._joules, self._amounts = np.zeros(len(KINDS)), np.full(len(KINDS), 1e-9)
        self._sent: dict[int, tuple[int, float]] = {}

    def expected(self, offer: Offer, inputs: Floats, kinds: Ints | None, work: float) -> Floats:
        if self._energy is not None:
            joules: Floats = inputs.dot(self._energy)
            return joules
        self._is_learnt = True
        return by_kind(self._joules / self._amounts * [_amount(offer, kind, work) for kind in range(len(KINDS))], kinds)

    def sent(self, offer: Offer, kind: int, work: float) -> None:
        if self._is_learnt:
            self._sent[offer.task] = kind, _amount(offer, kind, work)

    def learn(self, outcome: Outcome) -> None:
        if (sent := self._sent.pop(outcome.task, None)) and outcome.replicas == 1 and outcome.energy_j is not None:
            self._joules[sent[0]] += outcome.energy_j
            self._amounts[sent[0]] += sent[1]


def _amount(offer: Offer, kind: int, work: float) -> float:
    return work if kind == LOCAL else offer.input_mbit
