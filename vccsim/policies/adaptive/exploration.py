"""When to try a candidate that does not look best."""

import math

from vccsim.policies.adaptive.appraisal import Appraisal
from vccsim.policies.adaptive.changes import ChangeDetector
from vccsim.policies.adaptive.features import Features
from vccsim.policies.adaptive.prospect import Prospect
from vccsim.policies.base import Setup
from vccsim.policies.toolkit.draws import scalar_generator

_EARLY_PROBES, _LEAST_PROBE_RATE = 2.0, 0.03
_SURVEY_OFFERS, _SURVEY_RATE = 100, 0.3


class Explorer:
    def __init__(self, features: Features, setup: Setup) -> None:
        weights = setup.reward
        # A forecast is a good guide from the first task on. Without one, or after a change, it must explore.
        self._early_probes = 0.0 if features.has_forecast else _EARLY_PROBES
        # Where delay or energy count and cannot be seen, even a sure candidate may be a poor one.
        surveys = weights is None or (not features.has_forecast and (weights.per_s or weights.per_joule))
        self._survey_offers = _SURVEY_OFFERS if surveys else 0
        self._random = scalar_generator(setup.rng)
        self.probes = 0

    def probe(self, task: Appraisal, miss: float, offer: int, detector: ChangeDetector) -> Prospect | None:
        """Now and then a random candidate. The likelier the best one is to `miss`, the more there may be to find."""
        if (draw := self._random.random()) > miss and offer > self._survey_offers:
            return None
        early = (_EARLY_PROBES if detector.changes else self._early_probes) / math.sqrt(offer - detector.changed_at + 1)
        rate = miss * max(early, _LEAST_PROBE_RATE, detector.suspicion)
        if draw < (_SURVEY_RATE if offer <= self._survey_offers else rate):
            probe = task.prospect(self._random.randrange(len(task.inputs)))
            if probe.cost < task.stakes.most * self._random.random():
                self.probes += 1
                return probe
        return None
