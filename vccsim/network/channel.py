"""The path gain between two places, and the RSU that a vehicle attaches to.

Each method has a twin for one point, which spares the engine NumPy's cost per call.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from vccsim.arrays import Floats, Ints
from vccsim.network.path_loss import REFERENCE_DISTANCE_M, OwnLoss, PathLoss, StandardLoss, WallLoss
from vccsim.network.radio import uplink_budget
from vccsim.network.random_fields import Paths, RandomFields
from vccsim.network.sites import NO_RSU, Sites
from vccsim.network.standards import STANDARDS
from vccsim.scenario.radio import Radio
from vccsim.scenario.user_function import UserFunction

if TYPE_CHECKING:
    from vccsim.network.buildings import Buildings

_NEPERS_PER_DB = math.log(10) / 10


class Channel(ABC):
    def __init__(self, radio: Radio, sites: Sites) -> None:
        self._sites, self._uplink = sites, uplink_budget(radio)

    def rsu_of(self, x: Floats, y: Floats) -> Ints:
        """The RSU that a vehicle at each point attaches to, or NO_RSU if that cannot hear it."""
        rsu, path_gain = self.attach(x, y)
        return np.where(self._uplink.mean_sinr(path_gain, 1) >= self._uplink.least_sinr, rsu, NO_RSU)

    def rsu_all_along(self, x: Floats, y: Floats, end_x: Floats, end_y: Floats) -> Ints:
        """The RSU that a vehicle is sure to keep on each straight way, or else NO_RSU."""
        return np.full(len(x), NO_RSU)

    @abstractmethod
    def attach(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """The strongest RSU in range of each point, or NO_RSU, and the path gain to it."""

    @abstractmethod
    def attach_one(self, x: float, y: float) -> tuple[int, float]: ...

    @abstractmethod
    def to_rsu(self, rsu: Ints, x: Floats, y: Floats) -> Floats: ...

    @abstractmethod
    def to_rsu_one(self, rsu: int, x: float, y: float) -> float: ...

    @abstractmethod
    def between(self, x: Floats, y: Floats, other_x: Floats, other_y: Floats) -> Floats:
        """Of a direct link between two vehicles."""

    @abstractmethod
    def between_one(self, x: float, y: float, other_x: float, other_y: float) -> float: ...


def make_channel(radio: Radio, sites: Sites, rng: np.random.Generator, buildings: "Buildings | None" = None) -> Channel:
    if radio.model == "power_law":
        if buildings is None:
            return PowerLawChannel(radio, sites)
        walls = WallLoss(radio, buildings)
        return SpatialChannel(radio, sites, walls, walls)
    fields = RandomFields(rng, len(sites))
    if isinstance(radio.model, UserFunction):
        own = OwnLoss(radio.model, radio, fields, buildings)
        return SpatialChannel(radio, sites, own, own)
    models = (STANDARDS[radio.model](radio.frequency_ghz, direct) for direct in (False, True))
    return SpatialChannel(radio, sites, *(StandardLoss(model, radio, fields, buildings) for model in models))


class PowerLawChannel(Channel):
    """The paper's, under which the nearest RSU is the strongest."""

    def __init__(self, radio: Radio, sites: Sites) -> None:
        super().__init__(radio, sites)
        self._exponent = radio.path_loss_exponent
        self._reference_gain: float = 10 ** (-radio.reference_loss_db / 10)

    def rsu_of(self, x: Floats, y: Floats) -> Ints:
        return super().rsu_of(x, y) if self._uplink.least_sinr else self._sites.nearest(x, y)[0]

    def rsu_all_along(self, x: Floats, y: Floats, end_x: Floats, end_y: Floats) -> Ints:
        """The area in which an RSU is the nearest, and near enough, is convex."""
        rsu = self.rsu_of(x, y)
        return np.where(rsu == self.rsu_of(end_x, end_y), rsu, NO_RSU)

    def attach(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        rsu, distance_m = self._sites.nearest(x, y)
        return rsu, self._gain(distance_m)

    def attach_one(self, x: float, y: float) -> tuple[int, float]:
        rsu, distance_m = self._sites.nearest_one(x, y)
        return rsu, self._gain_one(distance_m)

    def to_rsu(self, rsu: Ints, x: Floats, y: Floats) -> Floats:
        return self._gain(self._sites.distance_m(rsu, x, y))

    def to_rsu_one(self, rsu: int, x: float, y: float) -> float:
        return self._gain_one(self._sites.distance_one(rsu, x, y))

    def between(self, x: Floats, y: Floats, other_x: Floats, other_y: Floats) -> Floats:
        return self._gain(np.hypot(x - other_x, y - other_y))

    def between_one(self, x: float, y: float, other_x: float, other_y: float) -> float:
        return self._gain_one(math.hypot(x - other_x, y - other_y))

    def _gain(self, distance_m: Floats) -> Floats:
        return self._reference_gain * np.maximum(distance_m, REFERENCE_DISTANCE_M) ** -self._exponent

    def _gain_one(self, distance_m: float) -> float:
        metres = distance_m if distance_m > REFERENCE_DISTANCE_M else REFERENCE_DISTANCE_M
        return self._reference_gain * math.pow(metres, -self._exponent)


class SpatialChannel(Channel):
    """The loss depends on where a link's ends are, so any RSU in range may be the strongest."""

    def __init__(self, radio: Radio, sites: Sites, to_rsus: PathLoss, direct: PathLoss) -> None:
        super().__init__(radio, sites)
        self._to_rsus, self._direct = to_rsus, direct

    def attach(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        strongest, least_db = np.full(len(x), NO_RSU), np.full(len(x), math.inf)
        for point, rsu in self._sites.in_range(x, y):
            loss_db = self._loss_to_rsu(rsu, x[point], y[point])
            np.minimum.at(least_db, point, loss_db)
            best = np.flatnonzero((loss_db == least_db[point]) & (loss_db < math.inf))[::-1]  # the first of equals
            strongest[point[best]] = rsu[best]
        return strongest, np.exp(-_NEPERS_PER_DB * least_db)

    def attach_one(self, x: float, y: float) -> tuple[int, float]:
        strongest, least_db = self._to_rsus.least_one(x, y, self._sites.around_one(x, y), self._sites.radius_m)
        return strongest, math.exp(-_NEPERS_PER_DB * least_db)

    def to_rsu(self, rsu: Ints, x: Floats, y: Floats) -> Floats:
        return np.exp(-_NEPERS_PER_DB * self._loss_to_rsu(rsu, x, y))

    def to_rsu_one(self, rsu: int, x: float, y: float) -> float:
        end = rsu, self._sites.x.item(rsu), self._sites.y.item(rsu)
        return math.exp(-_NEPERS_PER_DB * self._to_rsus.least_one(x, y, [end], math.inf)[1])

    def between(self, x: Floats, y: Floats, other_x: Floats, other_y: Floats) -> Floats:
        paths = Paths(np.full(len(x), NO_RSU), x, y, other_x, other_y, np.hypot(x - other_x, y - other_y))
        return np.exp(-_NEPERS_PER_DB * self._direct.db(paths))

    def between_one(self, x: float, y: float, other_x: float, other_y: float) -> float:
        return math.exp(-_NEPERS_PER_DB * self._direct.least_one(x, y, [(NO_RSU, other_x, other_y)], math.inf)[1])

    def _loss_to_rsu(self, rsu: Ints, x: Floats, y: Floats) -> Floats:
        site_x, site_y = self._sites.x[rsu], self._sites.y[rsu]
        return self._to_rsus.db(Paths(rsu, x, y, site_x, site_y, np.sqrt((x - site_x) ** 2 + (y - site_y) ** 2)))
