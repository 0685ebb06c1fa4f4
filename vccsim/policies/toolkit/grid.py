"""DATE-V's partition of the context space into equal cubes."""

import math

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.base import Setup
from vccsim.policies.toolkit import options

_FINEST = 10**9
_FEW = 24


class Grid:
    """`h` cells a side, by default ⌈T^(1/(3α+D))⌉. A cell is a number, so that counters can be sparse."""

    def __init__(self, setup: Setup, alpha: float, h: int | None) -> None:
        self.dimensions = len(setup.context_names)
        self.exponent = 1 / (3 * options.number("alpha", alpha) + self.dimensions)
        # Rounded first: 100000 ** 0.2 comes out just above 10.
        self.h = math.ceil(round(setup.horizon**self.exponent, 9)) if h is None else options.count("h", h)
        if self.h > _FINEST:
            raise ValueError(f"h must be at most {_FINEST:,}, got {h}")
        self._scale = math.nextafter(self.h, 0)  # each cell includes its upper edge, so 1 is in the last
        self._array_scale = np.array(self._scale)  # spares NumPy a conversion on every offer
        strides = [self.h**axis for axis in range(self.dimensions)]
        self._strides = np.array(strides, np.int64 if self.h**self.dimensions < 2**63 else object)

    def cells(self, context: Floats) -> list[int]:
        if self.dimensions == 2 and len(context) <= _FEW:  # the paper's case, in which NumPy's calls cost the most
            scale, h, floor = self._scale, self.h, math.floor
            return [floor(x * scale) + h * floor(y * scale) for x, y in context.tolist()]
        cells: list[int] = (context * self._array_scale).astype(np.int64).dot(self._strides).tolist()
        return cells

    def cell(self, context: Floats) -> int:
        values: list[float] = context.tolist()
        if self.dimensions == 2:
            return math.floor(values[0] * self._scale) + self.h * math.floor(values[1] * self._scale)
        cell = 0
        for value in reversed(values):
            cell = cell * self.h + math.floor(value * self._scale)
        return cell

    def coordinates(self, cell: int) -> list[int]:
        return [cell // self.h**axis % self.h for axis in range(self.dimensions)]
