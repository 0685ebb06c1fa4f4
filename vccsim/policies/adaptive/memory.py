"""A bounded, weighted sample of past replicas."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Bools, Floats, take
from vccsim.policies.adaptive.replica import Replica

CAPACITY = 1000
_LEAST_INTEREST = 0.1
_COMMON_CAUSE, _WEIGHT_OF_ONE_CAUSE = 12, 2.0  # replicas


@dataclass(slots=True)
class Sample:
    """A replica's weight fades with age, and grows when it is kept to stand for others like it."""

    inputs: Floats
    deadline_s: Floats
    age_s: Floats
    """When its result came, or else how long it has been awaited."""
    arrived: Bools
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


def sample_of(replicas: Sequence[Replica], now: float) -> Sample:
    deadline_s = np.array([replica.offer.deadline_s for replica in replicas])
    age_s = np.minimum([now - r.offer.time if r.age_s is None else r.age_s for r in replicas], deadline_s)
    inputs, arrived = np.array([r.inputs for r in replicas]), np.array([r.success for r in replicas])
    return Sample(inputs, deadline_s, age_s, arrived, _weights(replicas))


def _weights(replicas: Sequence[Replica]) -> Floats:
    """A task vehicle that leaves fails all that it has under way. However many those are, they are one event."""
    weights, answered = np.ones(len(replicas)), {r.offer.task_vehicle for r in replicas if r.success}
    silent: defaultdict[str, list[int]] = defaultdict(list)
    for row, replica in enumerate(replicas):
        if replica.offer.task_vehicle not in answered:
            silent[replica.offer.task_vehicle].append(row)
    for rows in silent.values():
        first, last = replicas[rows[0]].offer, replicas[rows[-1]].offer
        if len(rows) >= _COMMON_CAUSE and last.time - first.time < first.deadline_s:
            weights[rows] = _WEIGHT_OF_ONE_CAUSE / len(rows)
    return weights


def thinned(sample: Sample, surprise: Floats, rng: np.random.Generator) -> Sample:
    """Keeps above all what the model gets wrong. Priority sampling leaves weighted sums unbiased."""
    if len(sample) <= CAPACITY:
        return sample
    interest = sample.weights * (np.sqrt(abs(surprise)) + _LEAST_INTEREST) + 1e-100
    priority = interest / (1 - rng.random(len(sample)))
    bar = np.sort(priority)[-CAPACITY - 1]
    kept = take(sample, priority > bar)
    kept.weights *= np.maximum(bar / interest[priority > bar], 1)
    return kept
