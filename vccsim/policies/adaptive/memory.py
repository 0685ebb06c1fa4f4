"""A bounded, weighted sample of past replicas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Bools, Floats, take
from vccsim.policies.adaptive.replica import Replica

CAPACITY = 1000
_LEAST_INTEREST = 0.1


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
    return Sample(inputs, deadline_s, age_s, arrived, np.ones(len(replicas)))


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
