"""As many arrivals as fit in a block, and the tasks that they become."""

from dataclasses import dataclass, replace

import numpy as np

from vccsim.arrays import Ints
from vccsim.mobility.segments import Tracks
from vccsim.mobility.traffic import Traffic
from vccsim.network.coverage import Coverage
from vccsim.simulation.workload.arrivals import Arrivals
from vccsim.simulation.workload.sizes import last_due
from vccsim.simulation.workload.sources import Sources
from vccsim.simulation.world.world import World

_EVERYWHERE_M = 1e8
_TRIED_PER_BORN = 3  # where ranges overlap, most vehicles in range are another RSU's


@dataclass(frozen=True, eq=False)
class Scene:
    """The traffic from `start` to `end`."""

    start: float
    end: float
    tracks: Tracks
    coverage: Coverage
    surroundings: Coverage
    """Holds every vehicle that a direct link can reach."""


@dataclass(frozen=True, eq=False)
class Births:
    used: int
    """How many of the arrivals were looked at."""
    arrivals: Arrivals
    """Those that became tasks. The next two have a row for each."""
    segment: Ints
    crowd: Ints
    scene: Scene


@dataclass(frozen=True)
class BlockSize:
    """These bound a block's memory and change no draw."""

    tasks: int
    pairs: int
    segments: int


class BirthFinder:
    def __init__(self, world: World, traffic: Traffic, sources: Sources, most: BlockSize) -> None:
        self._world, self._traffic, self._sources, self._most = world, traffic, sources, most
        self._scene: Scene | None = None

    def among(self, arrivals: Arrivals, wanted: int) -> Births:
        traffic, sources, most = self._traffic, self._sources, self._most
        allowed = most.segments + traffic.size(arrivals.time[0], arrivals.time[0])
        while len(arrivals) > 1 and traffic.size(arrivals.time[0], arrivals.time[-1]) > allowed:
            arrivals = arrivals[: len(arrivals) // 2]
        scene = self._scene_of(arrivals, allowed)
        arrivals, coverage = sources.placed(arrivals, scene.tracks), scene.coverage

        # Most arrivals at empty seats are ruled out without counting.
        rows = np.flatnonzero(sources.may_be_born(arrivals, coverage.visitors[arrivals.rsu]))
        crowd = coverage.count(arrivals.rsu[rows], arrivals.time[rows])
        hopeful = sources.may_be_born(arrivals[rows], crowd)
        rows, crowd = rows[hopeful], crowd[hopeful]
        pairs = crowd + self._world.edges.other_count[arrivals.rsu[rows]]
        if scene.surroundings is not coverage:
            pairs += scene.surroundings.count(arrivals.rsu[rows], arrivals.time[rows])

        tried = _fitting(pairs, _TRIED_PER_BORN * most.pairs, _TRIED_PER_BORN * most.tasks)
        born, segment, task_class = sources.births(arrivals[rows[:tried]], scene.tracks, coverage)
        count = _fitting(pairs[born], most.pairs, min(most.tasks, wanted))
        if count < len(born) or count == wanted:
            used = int(rows[born[count - 1]]) + 1
        else:
            used = int(rows[tried]) if tried < len(rows) else len(arrivals)
        tasks = replace(arrivals[rows[born[:count]]], task_class=task_class[:count])
        return Births(used, tasks, segment[:count], crowd[born[:count]], scene)

    def _scene_of(self, arrivals: Arrivals, allowed: float) -> Scene:
        """In a city a block's births take less time than one deadline, so the next few blocks can share its scene."""
        world, traffic, scene = self._world, self._traffic, self._scene
        start, end = arrivals.time[0], min(last_due(world, arrivals), traffic.duration_s)
        if scene and scene.start <= start and end <= scene.end:
            return scene
        if traffic.size(start, later := min(2 * end - arrivals.time[-1], traffic.duration_s)) <= allowed:
            end = max(later, end)
        tracks = Tracks(traffic.window(start, end))
        watched = range(len(world.sites)) if world.crowding_matters else world.layout.serving
        surroundings = coverage = Coverage(tracks.segments, world.sites, watched, start, end)
        if direct := world.scenario.direct:
            beyond_m = _EVERYWHERE_M if world.scenario.tasks.arise_anywhere else direct.range_m
            surroundings = Coverage(tracks.segments, world.sites, world.layout.serving, start, end, beyond_m)
        self._scene = Scene(start, end, tracks, coverage, surroundings)
        return self._scene


def _fitting(pairs: Ints, most_pairs: int, most: int) -> int:
    """How many of the first fit. One always does."""
    return min(int(np.searchsorted(np.cumsum(pairs), most_pairs, side="right")) or 1, most, len(pairs))
