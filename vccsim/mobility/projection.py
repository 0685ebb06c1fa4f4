"""Degrees to metres and back, around one centre."""

from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Floats


@dataclass(frozen=True)
class Projection:
    """A conformal map whose origin is the centre; x points east and y north."""

    longitude: float
    latitude: float

    def to_metres(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        return self._apply(longitude, latitude, inverse=False)

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._apply(x, y, inverse=True)

    def _apply(self, east: Floats, north: Floats, *, inverse: bool) -> tuple[Floats, Floats]:
        from pyproj import Proj  # planar traces never pay for this import

        projection = Proj(proj="tmerc", lon_0=self.longitude, lat_0=self.latitude, ellps="WGS84")
        first, second = projection(east, north, inverse=inverse)
        return np.asarray(first), np.asarray(second)
