"""Degrees to metres and back, around one centre."""

import math
from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Floats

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

    def to_metres(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        return self._apply(longitude, latitude, inverse=False)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._apply(x, y, inverse=True)

    def _apply(self, east: Floats, north: Floats, *, inverse: bool) -> tuple[Floats, Floats]:
        from pyproj import Proj  # planar traces never pay for this import

        # "auto" takes the faster series wherever it is exact to 0.1 mm.
        projection = Proj(proj="tmerc", algo="auto", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84")
        first, second = projection(east, north, inverse=inverse)
        return np.asarray(first), np.asarray(second)
