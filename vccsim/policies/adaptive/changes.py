"""When to stop trusting the past."""

import math

from vccsim.policies.adaptive.replica import Replica

_EVIDENCE = 12.0
_ALLOWANCE = 0.02  # near even odds the two worlds look alike, and the sum would wander up by chance


class ChangeDetector:
    """Page's CUSUM test, against a world in which half of the outcomes are a toss of a coin."""

    def __init__(self) -> None:
        self.changes = self.changed_at = 0
        self.suspicion = 0.0
        """A change is declared at 1."""
        self._surprising = 0
        self._failed: set[str] = set()
        """The outcomes in the present run of surprises, and the vehicles that failed in it."""

    def heard(self, replica: Replica, vehicle: str) -> None:
        success, predicted = replica.success, replica.predicted
        if success and predicted > 0.5 and not self.suspicion:
            return
        # Such a prediction is already known to be stale, and a server that has left fails all that it holds.
        if replica.number < self.changed_at or (not success and vehicle in self._failed):
            self._surprising += self._surprising > 0
            return
        likelihood = max(predicted if success else 1 - predicted, 0.02)
        self.suspicion += (math.log(0.5 + 0.25 / likelihood) - _ALLOWANCE) / _EVIDENCE
        self._surprising += 1
        if self.suspicion <= 0:
            self._calm_down()
        elif not success:
            self._failed.add(vehicle)

    def declare(self, offer: int) -> int:
        """Returns the number of outcomes since the change."""
        since, self.changed_at = self._surprising, offer
        self.changes += 1
        self._calm_down()
        return since

    def _calm_down(self) -> None:
        self.suspicion, self._surprising = 0.0, 0
        self._failed.clear()
