"""Fits the models to the replicas so far, in batches."""

import math

import numpy as np

from vccsim.arrays import Floats, joined, take
from vccsim.policies.adaptive.changes import ChangeDetector
from vccsim.policies.adaptive.delays import DelayModel
from vccsim.policies.adaptive.features import Features
from vccsim.policies.adaptive.memory import Sample, sample_of, thinned
from vccsim.policies.adaptive.model import Model, Outcomes
from vccsim.policies.adaptive.predictor import Predictor
from vccsim.policies.adaptive.replica import Replica

# The log-odds of no trouble that an input is expected to add over its range, until outcomes say otherwise:
# near, slow-moving and well-heard vehicles are safer, and so are short delays and good records.
_SLOPES = {
    "delay": -10.0,
    "slack": 1.0,
    "cpu": 1.0,
    "distance": -1.0,
    "rsu_distance": -2.5,
    "server_speed": -2.0,
    "relative_speed": -1.0,
    "signal": 1.0,
    "vehicle_clean_record": 0.5,
    "vehicle_losses": -1.5,
}
# Each is due once the outcomes since the last change have grown by a share, or by a number.
_REFIT_GROWTH, _REFIT_EVERY = 0.4, 800
_SEARCH_GROWTH, _SEARCH_EVERY = 1.2, 4000
_FIRST_SEARCH = 50
_OVERDUE = 1.25  # times the usual delay
_HALF_LIFE_OFFERS = 5000
_WEIGHT_AFTER_CHANGE = 0.01


class Learner:
    """Successes are heard before failures. So a replica that is still under way counts too, as no result so far."""

    def __init__(self, features: Features, rng: np.random.Generator) -> None:
        self.model, self.delays = Model(len(features.names), features.by_column(_SLOPES)), DelayModel(features)
        self.predictor, self.detector = Predictor(self.model, self.delays), ChangeDetector()
        self._rng = rng
        self._memory: Sample | None = None
        self._recent: dict[Replica, None] = {}
        """In the order of sending, from the first that was under way at the last refit."""
        self.outcomes = self._refitted_at = self._changed_after = 0
        self._next_refit, self._next_search = 1, _FIRST_SEARCH

    def begin(self, inputs: Floats) -> None:
        """The prior is about the kind of replica that gets sent, which only the first offer shows."""
        self.model.expect(inputs[(inputs @ self.model.coefficients).argmax()])
        self.predictor = Predictor(self.model, self.delays)

    def sent(self, replica: Replica) -> None:
        self._recent[replica] = None

    def heard(self, replica: Replica, vehicle: str) -> None:
        self.outcomes += 1
        self.detector.heard(replica, vehicle)

    def withdrawn(self, replica: Replica, age_s: float) -> None:
        if age_s > replica.prospect.median_s / 2:
            self.outcomes += 1
        else:  # too early to tell anything
            del self._recent[replica]

    def catch_up(self, now: float, offer: int) -> None:
        has_changed = self.detector.suspicion >= 1
        if not (has_changed or self.outcomes >= self._next_refit) or not self._recent:
            return
        recent = list(self._recent)
        count = next((n for n, replica in enumerate(recent) if replica.age_s is None), len(recent))
        settled, passing = recent[:count], _overdue_or_back(recent[count:], now)
        self._recent = dict.fromkeys(recent[count:])
        self._next_refit = max(self._due(_REFIT_GROWTH, _REFIT_EVERY), self.outcomes + len(self._recent) // 8)
        if not (settled or passing):
            return
        sample = sample_of(settled + passing, now)
        if self._memory:
            self._memory.weights *= 0.5 ** ((offer - self._refitted_at) / _HALF_LIFE_OFFERS)
            sample = joined((self._memory, sample))
        if has_changed:
            since = self.detector.declare(offer)
            sample.weights[: -max(since, len(passing))] *= _WEIGHT_AFTER_CHANGE
            self._changed_after, self._next_search = self.outcomes - since, self.outcomes - since + _FIRST_SEARCH
            self._next_refit = self._due(_REFIT_GROWTH, _REFIT_EVERY)
        revise_terms = self.outcomes >= self._next_search
        surprise, lasting = self._fit(sample, revise_terms), slice(len(sample) - len(passing))
        self._memory, self._refitted_at = thinned(take(sample, lasting), surprise[lasting], self._rng), offer
        if revise_terms:
            self._next_search = self._due(_SEARCH_GROWTH, _SEARCH_EVERY)

    def _due(self, growth: float, every: int) -> int:
        return self.outcomes + min(math.ceil((self.outcomes - self._changed_after) * growth), every)

    def _fit(self, sample: Sample, revise_terms: bool) -> Floats:
        """A step for each model, given the other. Returns how far each replica's fate was from the expected one."""
        fates = self.delays.fates(sample)
        outcomes = Outcomes(sample.inputs, fates.evidence, sample.weights)
        fitted = self.model.fit(outcomes, revise_terms)
        untroubled = outcomes.posterior(fitted)
        self.delays.improve(sample, fates, untroubled)
        self.predictor = Predictor(self.model, self.delays)
        return untroubled - fitted


def _overdue_or_back(replicas: list[Replica], now: float) -> list[Replica]:
    """Those that have had time to return. Choosing by the time of sending favours neither results nor silence."""
    back = [(r.age_s, r.age_s / r.prospect.median_s) for r in replicas if r.success and r.age_s and r.prospect.median_s]
    least_s, pace = _OVERDUE * np.median(back, axis=0) if back else (math.inf, 1.0)
    waits_s = (min(max(least_s, pace * r.prospect.median_s), r.offer.deadline_s) for r in replicas)
    return [replica for replica, wait_s in zip(replicas, waits_s, strict=True) if now - replica.offer.time >= wait_s]
