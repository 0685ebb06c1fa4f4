"""Degrees to metres and back, around one centre."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vccsim.arrays import Bools, Floats

if TYPE_CHECKING:
    from pyproj import Proj

REACH_DEGREES = 9.0
"""One flat map serves up to this arc (1,000 km) from its centre, where distances are 1.2% too long."""


@dataclass(frozen=True)
class Projection:
    """A conformal map whose origin is the centre; x points east and y north."""

    longitude: float
    latitude: float

    @property
    def longitude_reach(self) -> float:
        """`REACH_DEGREES` as a difference of longitudes."""
        return min(REACH_DEGREES / math.cos(math.radians(self.latitude)), 60.0)

    def is_far(self, longitude: Floats, latitude: Floats) -> Bools:
        east, reach = abs(longitude - self.longitude), self.longitude_reach
        return (east > reach) & (east < 360 - reach) | (abs(latitude - self.latitude) > REACH_DEGREES)

    def to_metres(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        return self._apply(longitude, latitude, inverse=False)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._apply(x, y, inverse=True)

    def _apply(self, east: Floats, north: Floats, *, inverse: bool) -> tuple[Floats, Floats]:
        first, second = _transverse_mercator(self.longitude, self.latitude)(east, north, inverse=inverse)
        return np.asarray(first), np.asarray(second)


@functools.lru_cache(maxsize=8)
def _transverse_mercator(longitude: float, latitude: float) -> "Proj":
    from pyproj import Proj  # planar traces never pay for this import

    # The short series takes half the time. Away from the poles, it is exact to a millimetre over a city.
    series = {"approx": True} if abs(latitude) < 65 else {}
    return Proj({"proj": "tmerc", "lon_0": longitude, "lat_0": latitude, "ellps": "WGS84", **series})
