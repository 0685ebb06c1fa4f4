"""What the policy's own replicas tell about each vehicle. The model learns whether that matters."""

from collections.abc import Sequence

NO_RECORD = 0.5
_PRIOR_FAILURES = 0.5
_FADING = 0.9  # for each further outcome of the same vehicle
_CREDIT = 0.1  # so that successes improve a record even where they were expected


class Fleet:
    def __init__(self) -> None:
        self._failures: dict[str, tuple[float, float]] = {}
        self._records: dict[str, float] = {}
        self._outstanding: dict[str, int] = {}

    def records(self, vehicles: Sequence[str]) -> list[float]:
        """From 0 to 1: low for a vehicle that lately failed less often than expected, high for more often."""
        record = self._records.get
        return [record(vehicle, NO_RECORD) for vehicle in vehicles]

    def loads(self, vehicles: Sequence[str]) -> list[float] | float:
        """From 0 to 1, by replicas outstanding. Where queues are hidden, this keeps the best from being swamped."""
        outstanding = self._outstanding
        if not outstanding:
            return 0.0
        return [1 - 1 / (1 + outstanding[vehicle]) if vehicle in outstanding else 0.0 for vehicle in vehicles]

    def sent(self, vehicle: str) -> None:
        self._outstanding[vehicle] = self._outstanding.get(vehicle, 0) + 1

    def ended(self, vehicle: str) -> None:
        if left := self._outstanding.pop(vehicle) - 1:
            self._outstanding[vehicle] = left

    def heard(self, vehicle: str, success: bool, predicted: float) -> None:
        self.ended(vehicle)
        seen, expected = self._failures.get(vehicle, (0.0, 0.0))
        seen, expected = seen * _FADING + (not success), expected * _FADING + 1 - predicted + _CREDIT
        self._failures[vehicle] = seen, expected
        self._records[vehicle] = (_PRIOR_FAILURES + seen) / (2 * _PRIOR_FAILURES + seen + expected)
