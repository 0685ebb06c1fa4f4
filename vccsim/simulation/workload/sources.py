"""Step 1 of a task's life: the vehicle, if any, in which an arrival becomes a task."""

from dataclasses import replace

import numpy as np

from vccsim.arrays import Bools, Floats, Ints, expand_ranges
from vccsim.mobility.segments import Segments, Tracks
from vccsim.network.coverage import Coverage
from vccsim.network.sites import NO_RSU
from vccsim.simulation.workload.arrivals import ArrivalProcess, Arrivals, Listed, Periodic, Poisson, classes_at
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.task_list import NOT_GIVEN
from vccsim.simulation.world.world import World


def homes(world: World, x: Floats, y: Floats) -> tuple[Ints, Bools]:
    """Under `sources: all`, the RSU that a task at each point belongs to, if any, and whether that hears it."""
    tasks, rsu = world.scenario.tasks, world.channel.rsu_of(x, y)
    unheard = np.flatnonzero(~(heard := rsu != NO_RSU))
    sites, serving = world.sites, np.array(world.layout.serving)
    if len(unheard):
        from scipy.spatial import KDTree  # the paper's runs never pay for this import

        tree = KDTree(np.column_stack((sites.x[serving], sites.y[serving])))
        distance_m, nearest = tree.query(np.column_stack((x[unheard], y[unheard])))
        reach_m = np.inf if (tasks.rate_per == "vehicle" or tasks.path) else sites.radius_m
        rsu[unheard] = np.where(distance_m <= reach_m, serving[nearest], NO_RSU)
    return np.where(np.isin(rsu, serving), rsu, NO_RSU), heard


class Sources:
    """A rate for each vehicle is made by thinning: an RSU has arrivals for as many vehicles as it can ever have,
    at the highest of their rates, and each goes to one of these seats. Those at an empty seat come to nothing."""

    def __init__(self, world: World) -> None:
        self._world, self._tasks = world, world.scenario.tasks
        self._is_source = world.fleet.is_source
        self._lasting_class = classes_at(self._tasks, world.fleet.spread_evenly("vehicle class"))
        self._seats = self._seats_per_rsu() if self._tasks.rate_per == "vehicle" else None
        factors = np.array(self._tasks.class_rate_factors)
        self._kept_share = factors / factors.max()
        self._rate_factor = self._seats * float(factors.max()) if self._seats else 1.0
        """An RSU's arrivals, as a multiple of `rate_per_s`."""

    def arrivals(self, streams: Streams, backwards: bool = False) -> ArrivalProcess:
        world, tasks = self._world, self._tasks
        common = tasks, world.layout.serving, streams, backwards
        if not self._is_source.any():
            message = "at so small a share of so few vehicles, none has tasks. Raise it, or the number of vehicles"
            raise world.scenario.problem(message, *(["fleet"] if world.scenario.fleet else ["tasks", "source_share"]))
        if listed := world.layout.task_list:
            known = {name: number for number, name in enumerate(world.traffic.vehicle_ids)}
            return Listed(common, listed, listed.vehicle_numbers(world.scenario, known))
        if tasks.arrivals == "poisson":
            return Poisson(common, self._rate_factor)
        rates_per_s = tasks.rate_per_s * max(tasks.class_rate_factors) * self.activity
        return Periodic(common, rates_per_s if tasks.rate_per == "vehicle" else None)

    @property
    def activity(self) -> Floats:
        """By vehicle, its rate of tasks relative to the others'."""
        activity: Floats = self._is_source * self._kept_share[self._lasting_class]
        return activity

    def placed(self, arrivals: Arrivals, tracks: Tracks) -> Arrivals:
        """With the RSU of each."""
        return arrivals

    def may_be_born(self, arrivals: Arrivals, in_range: Ints) -> Bools:
        """What can be told from the number of vehicles in range alone."""
        return in_range > arrivals.vehicle_draw * (self._seats or 0)

    def births(self, arrivals: Arrivals, tracks: Tracks, coverage: Coverage) -> tuple[Ints, Ints, Ints]:
        """The arrivals that become tasks, each with its vehicle's segment and its class."""
        born, segment, rest = self._seated(arrivals, tracks, coverage)
        if self._tasks.class_per == "task":
            return born, segment, arrivals.task_class[born]
        task_class = self._lasting_class[tracks.segments.vehicle[segment]]
        if listed := self._world.layout.task_list:
            given = listed.rows.task_class[arrivals.row[born]]
            return born, segment, np.where(given == NOT_GIVEN, task_class, given)
        kept = rest < self._kept_share[task_class]
        return born[kept], segment[kept], task_class[kept]

    def _seats_per_rsu(self) -> float:
        layout = self._world.layout
        parked = int(self._is_source[len(layout.trace.vehicle_ids) * layout.copies :].sum())
        return layout.serving_traffic.most_in_range * layout.copies + parked

    def _seated(self, arrivals: Arrivals, tracks: Tracks, coverage: Coverage) -> tuple[Ints, Ints, Floats]:
        """The arrivals that find a vehicle, its segment, and what is left of the draw."""
        (arrival, segment), segments = self._own_vehicles(arrivals, tracks.segments, coverage), tracks.segments
        by_arrival = np.sort(arrival * len(segments) + segment)
        counts = np.bincount(arrival, minlength=len(arrivals))
        seat, rest = np.divmod(arrivals.vehicle_draw * (self._seats or counts), 1)
        born = np.flatnonzero(seat < counts)
        segment = by_arrival[(np.cumsum(counts) - counts + seat.astype(np.int64))[born]] % max(len(segments), 1)
        return born, segment, rest[born]

    def _own_vehicles(self, arrivals: Arrivals, segments: Segments, coverage: Coverage) -> tuple[Ints, Ints]:
        """Every (arrival, segment) such that the vehicle has tasks, and belongs to the arrival's RSU then."""
        (order, met), world = coverage.meetings(arrivals.rsu, arrivals.time), self._world
        start, end = (segments.position(met.segment, arrivals.time[order[at]]) for at in (met.first, met.stop - 1))
        lasting = world.channel.rsu_all_along(*start, *end)
        hopeful = self._is_source[segments.vehicle[met.segment]] & ((lasting == met.rsu) | (lasting == NO_RSU))
        visit, query = expand_ranges(met.first, met.stop * hopeful)
        arrival, segment, own = order[query], met.segment[visit], (lasting != NO_RSU)[visit]
        unsure = np.flatnonzero(~own)
        x, y = segments.position(segment[unsure], arrivals.time[arrival[unsure]])
        rsu = homes(world, x, y)[0] if self._tasks.sources == "all" else world.channel.rsu_of(x, y)
        own[unsure] = rsu == met.rsu[visit[unsure]]
        return arrival[own], segment[own]


class SourcesAnywhere(Sources):
    """Every vehicle of the trace has a seat of its own, so neither the radio nor the RSUs change whose task it is."""

    def placed(self, arrivals: Arrivals, tracks: Tracks) -> Arrivals:
        born, segment, _ = self._seated(arrivals, tracks)
        rsu = np.full(len(arrivals), NO_RSU)
        rsu[born] = homes(self._world, *tracks.segments.position(segment, arrivals.time[born]))[0]
        return replace(arrivals, rsu=rsu)

    def may_be_born(self, arrivals: Arrivals, in_range: Ints) -> Bools:
        hopeful: Bools = arrivals.rsu != NO_RSU
        return hopeful

    def _seats_per_rsu(self) -> float:
        return self._world.vehicles / len(self._world.layout.serving)

    def _seated(self, arrivals: Arrivals, tracks: Tracks, coverage: object = None) -> tuple[Ints, Ints, Floats]:
        seat, rest = np.divmod(arrivals.vehicle_draw * self._world.vehicles, 1)
        segment, present = tracks.find(vehicle := seat.astype(np.int64), arrivals.time)
        born = np.flatnonzero(present & self._is_source[vehicle])
        return born, segment[born], rest[born]


class NamedSources(Sources):
    """Arrivals say whose they are. Those of a list that do not are given to one of their RSU's vehicles."""

    def placed(self, arrivals: Arrivals, tracks: Tracks) -> Arrivals:
        born, segment = self._found(arrivals, tracks)
        place, world = tracks.segments.position(segment, arrivals.time[born]), self._world
        rsu = np.where(arrivals.vehicle == NOT_GIVEN, arrivals.rsu, NO_RSU)
        rsu[born] = homes(world, *place)[0] if self._tasks.sources == "all" else world.channel.rsu_of(*place)
        return replace(arrivals, rsu=np.where(np.isin(rsu, world.layout.serving), rsu, NO_RSU))

    def may_be_born(self, arrivals: Arrivals, in_range: Ints) -> Bools:
        return np.where(arrivals.vehicle == NOT_GIVEN, in_range > 0, arrivals.rsu != NO_RSU)

    def _seats_per_rsu(self) -> float:
        return 0

    def _seated(self, arrivals: Arrivals, tracks: Tracks, coverage: Coverage) -> tuple[Ints, Ints, Floats]:
        born, segment = self._found(arrivals, tracks)
        unnamed = np.flatnonzero(arrivals.vehicle == NOT_GIVEN)
        others, their_segment, _ = super()._seated(arrivals[unnamed], tracks, coverage)
        order = np.argsort(born := np.append(born, unnamed[others]))
        return born[order], np.append(segment, their_segment)[order], np.zeros(len(born))

    def _found(self, arrivals: Arrivals, tracks: Tracks) -> tuple[Ints, Ints]:
        named = np.flatnonzero((arrivals.vehicle != NOT_GIVEN) & self._is_source[arrivals.vehicle])
        segment, present = tracks.find(arrivals.vehicle[named], arrivals.time[named])
        return named[present], segment[present]


def sources_of(world: World) -> Sources:
    tasks = world.scenario.tasks
    if tasks.path or (tasks.arrivals == "periodic" and tasks.rate_per == "vehicle"):
        return NamedSources(world)
    return SourcesAnywhere(world) if tasks.arise_anywhere else Sources(world)
