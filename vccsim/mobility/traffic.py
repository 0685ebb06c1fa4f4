"""A trace replayed on the simulation's clock: shifted, overlaid and looped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vccsim.arrays import Bools, Floats, Ints, expand_ranges, joined
from vccsim.errors import ScenarioError
from vccsim.mobility import cache
from vccsim.mobility.segments import Segments
from vccsim.mobility.trace import Trace

MAX_WINDOW_SEGMENTS = 20_000_000
_FOREVER_S = 1e12


@dataclass(frozen=True, eq=False)
class Timeline:
    """Some of a trace's segments in order of their start, on its own clock. Only those asked for are built."""

    trace: Trace
    fixes: Ints
    """At which each segment begins."""
    begin: float
    end: float

    @classmethod
    def of(cls, trace: Trace, kept: Bools | None = None) -> "Timeline":
        """`kept` says for each fix whether the segment that may begin there is wanted."""

        def by_time() -> Ints:
            fixes = np.flatnonzero(trace.linked)
            return fixes[np.argsort(trace.time[fixes], kind="stable")].astype(np.int32)

        fixes = cache.derived(trace, "by time", by_time)
        # A stray fix long before or after all movement must not add empty time to a run or a loop.
        end = float(trace.time[1:].max(where=trace.linked[:-1], initial=-np.inf))
        return cls(trace, fixes if kept is None else fixes[kept[fixes]], float(trace.time[fixes[0]]), end)

    def __len__(self) -> int:
        return len(self.fixes)

    @property
    def vehicle_ids(self) -> tuple[str, ...]:
        return self.trace.vehicle_ids

    def take(self, rows: Ints) -> Segments:
        return Segments.leaving(self.trace, self.fixes[rows])

    def rows_by_fix(self) -> Ints:
        """The row of the segment that begins at each fix, or -1."""
        rows = np.full(len(self.trace.time) - 1, -1, np.int32)
        rows[self.fixes] = np.arange(len(self), dtype=np.int32)
        return rows

    @cached_property
    def starts(self) -> Floats:
        return self.trace.time[self.fixes]

    @cached_property
    def latest_end(self) -> Floats:
        ends = self.trace.time[1:][self.fixes]
        return np.maximum.accumulate(ends, out=ends)


@dataclass(frozen=True, eq=False)
class Parked:
    """Vehicles that are no part of the trace, and stand at one place throughout."""

    ids: tuple[str, ...]
    x: Floats
    y: Floats

    def segments(self, first_vehicle: int) -> Segments:
        zeros, vehicle = np.zeros(len(self.ids)), first_vehicle + np.arange(len(self.ids))
        return Segments(vehicle, zeros - _FOREVER_S, zeros + _FOREVER_S, self.x, self.y, zeros, zeros)


class Traffic:
    """At simulated time t, copy k shows the trace at `start + k * period_s + t`.

    The clock may begin `lead_s` earlier. Before its beginning, even a trace without a loop then wraps around.
    """

    def __init__(
        self,
        timeline: Timeline,
        start: float,
        copies: int,
        period_s: float,
        loop: bool,
        lead_s: float = 0.0,
        parked: Parked | None = None,
    ) -> None:
        self._timeline = timeline
        self._offsets = start - lead_s + period_s * np.arange(copies)
        self._loop, self.lead_s = loop, lead_s
        self.lap_s = timeline.end - timeline.begin
        self.duration_s = np.inf if loop else timeline.end - float(self._offsets[-1])
        names = timeline.vehicle_ids
        self.vehicle_ids = names if copies == 1 else tuple(f"{n}#{k}" for k in range(copies) for n in names)
        self._parked = parked.segments(len(self.vehicle_ids)) if parked else None
        self.vehicle_ids += parked.ids if parked else ()

    def size(self, start: float, end: float) -> float:
        """At least the number of segments in `window(start, end)`."""
        if (laps := len(self._offsets) * (end - start) / self.lap_s) > MAX_WINDOW_SEGMENTS / 100:
            return max(laps * len(self._timeline), MAX_WINDOW_SEGMENTS + 1)
        _, _, first, stop = self._stretches(start, end)
        return float(np.maximum(stop - first, 0).sum()) + len(self._parked or ())

    def window(self, start: float, end: float) -> Segments:
        """The segments that overlap these simulated times, sorted by vehicle, then time."""
        end = min(end, self.duration_s)
        if self.size(start, end) > MAX_WINDOW_SEGMENTS:
            raise ScenarioError(
                f"tasks.deadline_s: a deadline of {end - start:g} s spans more than the limit of "
                f"{MAX_WINDOW_SEGMENTS:,} movements of this trace"
            )
        timeline = self._timeline
        copy, shift, first, stop = self._stretches(start, end)
        stretch, row = expand_ranges(first, stop)
        current = timeline.trace.time[timeline.fixes[row] + 1] - shift[stretch] >= start
        stretch, row = stretch[current], row[current]
        vehicle = timeline.trace.vehicle[timeline.fixes[row]] + copy[stretch] * len(timeline.vehicle_ids)
        order = np.argsort(vehicle, kind="stable")
        part, moved = timeline.take(row[order]), shift[stretch[order]]
        moving = Segments(vehicle[order], part.start - moved, part.end - moved, part.x, part.y, part.vx, part.vy)
        return joined([moving, self._parked]) if self._parked else moving

    def _stretches(self, start: float, end: float) -> tuple[Ints, Floats, Ints, Ints]:
        """For each lap of each copy: the copy, trace time less simulated time, and its range of segments."""
        copy, shift = np.arange(len(self._offsets)), self._offsets
        if self._loop or self.lead_s:
            into = self._offsets - self._timeline.begin
            laps = [((into + time) // self.lap_s).astype(np.int64) for time in (start, end)]
            laps = laps if self._loop else [np.minimum(lap, 0) for lap in laps]
            copy, lap = expand_ranges(laps[0], laps[1] + 1)
            shift = self._offsets[copy] - lap * self.lap_s
        first = np.searchsorted(self._timeline.latest_end, start + shift)
        return copy, shift, first, np.searchsorted(self._timeline.starts, end + shift, side="right")
