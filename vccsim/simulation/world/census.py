"""What only a pass over the whole trace can tell about the traffic at the RSUs. The answers are cached with it."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from vccsim import waiting
from vccsim.arrays import Bools, Floats, Ints, joined, take
from vccsim.mobility import cache
from vccsim.mobility.segments import Segments
from vccsim.mobility.trace import Trace
from vccsim.mobility.traffic import Timeline
from vccsim.network.coverage import Bounds, Visits, near_pairs, visits
from vccsim.network.placement import MOVING_M_PER_S
from vccsim.network.sites import Sites

_OWN_VEHICLE_PROBES = np.linspace(0.02, 0.98, 9)
_PROBED_VISITS = 20_000
_PLACES, _LEAST_PLACES_PER_RSU = 8192, 32
_SEGMENTS_AT_ONCE = 16_384  # fit the CPU's cache


@dataclass(frozen=True, eq=False)
class _Stays:
    """All visits to one RSU."""

    rsu: int
    rows: Ints
    """Their segments in the timeline."""
    enter: Floats
    leave: Floats
    """Both sorted. A stay of several segments counts as one."""


@dataclass(frozen=True, eq=False)
class Census:
    """Of some RSUs, over one copy of the trace. Each answer is worked out when first needed."""

    timeline: Timeline
    sites: Sites
    rsus: Sequence[int]
    _known: dict[str, Floats] = field(default_factory=dict)

    @property
    def most_in_range(self) -> int:
        """Of any one RSU, at any moment."""
        return int(self._crowds[:, 0].max())

    @cached_property
    def mean_own_vehicles(self) -> float:
        """That have one of these RSUs as their nearest."""
        return float(sum(self._crowds[:, 1].tolist())) / (self.timeline.end - self.timeline.begin)

    @property
    def busiest(self) -> int:
        """The RSU with the most moving vehicles of its own; parked ones only break ties."""
        crowds = self._crowds.tolist()
        return self.rsus[max(range(len(crowds)), key=lambda row: crowds[row][:0:-1])]

    @property
    def has_own_vehicles(self) -> bool:
        def look() -> Floats:
            return np.array([any(self._own_seconds(stays)[0] for stays in self._stays())], float)

        return bool(self._remembered("any", look)[0])

    @property
    def moving_speed_m_per_s(self) -> float | None:
        """The mean of the vehicles in range, while they move."""

        def add_up() -> Floats:
            totals = np.zeros(2)
            for stays in self._stays():
                segments, stay = self._in_order(stays)
                speed = np.hypot(segments.vx, segments.vy)
                seconds = (stay.leave - stay.enter) * (speed >= MOVING_M_PER_S)
                totals += seconds.sum(), (speed * seconds).sum()
            return totals

        seconds, metres = self._remembered("speed", add_up).tolist()
        return metres / seconds if seconds else None

    @property
    def passed_places(self) -> Floats:
        """Three rows: x and y of places on the RSUs' own roads, and the metres driven that each stands for."""

        def sample() -> Floats:
            count, parts = max(_PLACES // len(self.rsus), _LEAST_PLACES_PER_RSU), []
            for stays in self._stays():
                segments, stay = self._in_order(stays)
                seconds = stay.leave - stay.enter
                metres = seconds * (np.hypot(segments.vx, segments.vy) + 1e-9)  # where nobody moves, time decides
                marks = np.random.default_rng(0).random(count) * (driven := np.cumsum(metres))[-1]
                visit = np.searchsorted(driven, marks)
                x, y = segments.position(
                    visit, stay.leave[visit] - seconds[visit] * (driven[visit] - marks) / metres[visit]
                )
                own = self.sites.nearest(x, y)[0] == stays.rsu
                parts.append(np.array([x, y, own * driven[-1] / count]))
            return np.hstack(parts)

        return self._remembered("places", sample)

    def vehicle_seconds(self, times: Floats, count_crowds: bool = False) -> Floats:
        """Time spent in range, summed over vehicles and RSUs, up to each of these times.

        `count_crowds` spares a second pass where the RSUs' own vehicles will be asked for too.
        """

        def integrate() -> Floats:
            moments, moment = np.unique(times, return_inverse=True)
            ends = np.append(moments, self.timeline.end)
            # Between two moments: by how many the vehicles grow, and the seconds that those who come and go add.
            (growth, seconds), crowds = np.zeros((2, len(ends))), {}
            for stays in self._stays():
                for sign, events in ((1, stays.enter), (-1, stays.leave)):
                    following = np.searchsorted(moments, events)
                    np.add.at(growth, following, float(sign))
                    np.add.at(seconds, following, sign * (ends[following] - events))
                if count_crowds:
                    crowds[stays.rsu] = self._crowd(stays)
            if count_crowds:
                self._remembered("crowds", lambda: self._by_rsu(crowds))
            seconds[1:] += np.cumsum(growth[:-1]) * np.diff(ends)
            total: Floats = np.cumsum(seconds)[moment]
            return total

        return self._remembered(f"seconds {hashlib.sha256(times.tobytes()).hexdigest()}", integrate)

    @property
    def _crowds(self) -> Floats:
        return self._remembered("crowds", lambda: self._by_rsu({s.rsu: self._crowd(s) for s in self._stays()}))

    def _by_rsu(self, crowds: dict[int, tuple[float, float, float]]) -> Floats:
        return np.array([crowds.get(rsu, (0, 0, 0)) for rsu in self.rsus], float)

    def _crowd(self, stays: _Stays) -> tuple[float, float, float]:
        """The most vehicles in range, and the seconds of the RSU's own vehicles and of its moving ones."""
        gone = np.searchsorted(stays.leave, stays.enter, side="right")
        return (np.arange(1, len(gone) + 1) - gone).max(), *self._own_seconds(stays)

    def _remembered(self, name: str, compute: Callable[[], Floats]) -> Floats:
        if name not in self._known:
            about = name, self.sites.x.tobytes(), self.sites.y.tobytes(), self.sites.radius_m, tuple(self.rsus)
            self._known[name] = cache.derived(self.timeline.trace, about, compute)
        return self._known[name]

    def _stays(self) -> Iterator[_Stays]:
        """Those of each RSU that has any. They are found in the trace's own order, in which it is read fastest."""
        trace, sites, done = self.timeline.trace, self.sites, 0
        with waiting.step("counting the whole trace's traffic at the RSUs, which is cached") as step:
            rows = self.timeline.rows_by_fix()
            for rsu, fix in near_pairs(_bounds(trace, rows >= 0), sites, np.array(self.rsus), sites.radius_m):
                parts = [
                    slice(first, first + _SEGMENTS_AT_ONCE) for first in range(0, len(fix) or 1, _SEGMENTS_AT_ONCE)
                ]
                found = joined(
                    [visits(Segments.leaving(trace, fix[p]), sites, rsu[p], fix[p], sites.radius_m) for p in parts]
                )
                for first, stop in pairwise(np.flatnonzero(np.diff(found.rsu, prepend=-1, append=-1)).tolist()):
                    its = take(found, slice(first, stop))
                    apart = np.flatnonzero(its.leave[:-1] != its.enter[1:])
                    enter, leave = its.enter[np.append(0, apart + 1)], its.leave[np.append(apart, -1)]
                    yield _Stays(its.rsu.item(0), rows[its.segment], np.sort(enter), np.sort(leave))
                    done += 1
                    step.progress = f"{done:,} of at most {len(self.rsus):,}"

    def _in_order(self, stays: _Stays, step: int = 1) -> tuple[Segments, Visits]:
        """Every `step`-th visit in the order of time, and its segment."""
        segments = self.timeline.take(rows := np.sort(stays.rows)[::step])
        return segments, visits(segments, self.sites, np.full(len(rows), stays.rsu), rows, self.sites.radius_m)

    def _own_seconds(self, stays: _Stays) -> tuple[float, float]:
        """Estimated time that vehicles have this RSU as their nearest: all of them, and moving ones."""
        step = len(stays.rows) // _PROBED_VISITS + 1
        segments, stay = self._in_order(stays, step)
        seconds = (stay.leave - stay.enter) * step
        probes = (segments.position(slice(None), stay.enter + part * seconds / step) for part in _OWN_VEHICLE_PROBES)
        own = seconds * np.mean([self.sites.nearest(x, y)[0] == stays.rsu for x, y in probes], axis=0)
        return float(own.sum()), float(own[np.hypot(segments.vx, segments.vy) >= MOVING_M_PER_S].sum())


def _bounds(trace: Trace, wanted: Bools) -> Bounds:
    """Of the segment from each fix, in single precision to spare memory. One that is not wanted is near nothing."""
    bounds = np.empty((4, len(wanted)), np.float32)
    for row, axis in ((0, trace.x), (2, trace.y)):
        np.minimum(axis[:-1], axis[1:], out=bounds[row])
        np.maximum(axis[:-1], axis[1:], out=bounds[row + 1])
    bounds[0, ~wanted] = np.nan
    return bounds
