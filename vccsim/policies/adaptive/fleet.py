"""What the policy's own replicas tell about each vehicle. The model learns whether that matters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from vccsim.arrays import Floats

INPUTS = ("vehicle_clean_record", "vehicle_losses", "vehicle_load")
_CLEAN_RECORD, LOAD = -4, -2  # columns of the inputs
_FADING = 0.98  # for each further outcome of the same vehicle
_HALF_CLEAN, _CREDIT = 8.0, 1.0  # results
_STAIN = 0.1  # what one loss leaves of a clean record


@dataclass(slots=True)
class _Vehicle:
    row: int
    results: float = 0.0
    losses: float = 0.0
    clean: float = 0.0
    replicas: int = 0
    work: float = 0.0


class Fleet:
    """Where queues are hidden, a vehicle's outstanding work keeps the best from being swamped."""

    def __init__(self) -> None:
        self._vehicles: dict[str, _Vehicle] = {}
        self._rows: dict[str, int] = {}
        self._table = np.array([(_CREDIT / (_CREDIT + _HALF_CLEAN), 0.0, 0.0, 1.0)] * 16)
        """Each row ends with the 1 that all inputs do. Row 0 stands for all strangers."""

    def records(self, vehicles: Sequence[str]) -> Floats:
        """Each is credited with one more result, so that strangers get tried where records matter."""
        return self._table.take(list(map(self._rows.get, vehicles, repeat(0))), 0)

    def strangers(self, count: int) -> Floats:
        return self._table[:1].repeat(count, 0)

    def sent(self, name: str, work: float, inputs: Floats) -> None:
        """Also takes the credit out of the replica's inputs, since the models must learn from the true record."""
        vehicle = self._vehicles.get(name) or self._meet(name)
        inputs[_CLEAN_RECORD] = vehicle.clean
        vehicle.replicas += 1
        vehicle.work += work
        self._table[vehicle.row, 2] = vehicle.work / (1 + vehicle.work)

    def ended(self, name: str, work: float) -> None:
        vehicle = self._vehicles[name]
        vehicle.replicas -= 1
        vehicle.work = max(vehicle.work - work, 0.0) if vehicle.replicas else 0.0
        self._table[vehicle.row, 2] = vehicle.work / (1 + vehicle.work)

    def heard(self, name: str, success: bool, blame: float) -> None:
        """`blame` is the share of a loss that a failure counts as. One that lateness explains is no loss."""
        vehicle = self._vehicles.get(name) or self._meet(name)
        results = vehicle.results = vehicle.results * _FADING + success
        losses = vehicle.losses = vehicle.losses * _FADING + (0.0 if success else blame)
        unstained = _STAIN**losses
        vehicle.clean = unstained * results / (results + _HALF_CLEAN)
        self._table[vehicle.row, 0] = unstained * (results + _CREDIT) / (results + _CREDIT + _HALF_CLEAN)
        self._table[vehicle.row, 1] = losses / (results + losses + 1)

    def _meet(self, name: str) -> _Vehicle:
        row = self._rows[name] = len(self._rows) + 1
        if row == len(self._table):
            self._table = np.concatenate((self._table, self.strangers(row)))
        vehicle = self._vehicles[name] = _Vehicle(row)
        return vehicle


def outstanding_work(inputs: Floats) -> Floats:
    """Undoes the scaling of `vehicle_load`."""
    load = inputs[:, LOAD]
    return load / (1 - load)
