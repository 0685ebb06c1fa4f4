"""A trace replayed on the simulation's clock: shifted, overlaid and looped."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vccsim.arrays import Floats, Ints, expand_ranges
from vccsim.errors import ScenarioError
from vccsim.mobility.segments import Segments

MAX_WINDOW_SEGMENTS = 20_000_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """Segments in order of their start, on the trace's own clock."""

    segments: Segments
    vehicle_ids: tuple[str, ...]
    begin: float
    end: float

    @cached_property
    def latest_end(self) -> Floats:
        return np.maximum.accumulate(self.segments.end)


class Traffic:
    """At simulated time t, copy k shows the trace at `start + k * period_s + t`."""

    def __init__(self, timeline: Timeline, start: float, copies: int, period_s: float, loop: bool) -> None:
        self._timeline = timeline
        self._offsets = start + period_s * np.arange(copies)
        self._loop = loop
        self.lap_s = timeline.end - timeline.begin
        self.duration_s = np.inf if loop else timeline.end - float(self._offsets[-1])
        names = timeline.vehicle_ids
        self.vehicle_ids = names if copies == 1 else tuple(f"{n}#{k}" for k in range(copies) for n in names)

    def size(self, start: float, end: float) -> float:
        """At least the number of segments in `window(start, end)`."""
        if (laps := len(self._offsets) * (end - start) / self.lap_s) > MAX_WINDOW_SEGMENTS / 100:
            return max(laps * len(self._timeline.segments), MAX_WINDOW_SEGMENTS + 1)
        _, _, first, stop = self._stretches(start, end)
        return float(np.maximum(stop - first, 0).sum())

    def window(self, start: float, end: float) -> Segments:
        """The segments that overlap these simulated times, sorted by vehicle, then time."""
        end = min(end, self.duration_s)
        if self.size(start, end) > MAX_WINDOW_SEGMENTS:
            raise ScenarioError(
                f"tasks.deadline_s: a deadline of {end - start:g} s spans more than the limit of "
                f"{MAX_WINDOW_SEGMENTS:,} movements of this trace"
            )
        source = self._timeline.segments
        copy, shift, first, stop = self._stretches(start, end)
        stretch, row = expand_ranges(first, stop)
        current = source.end[row] - shift[stretch] >= start
        stretch, row = stretch[current], row[current]
        vehicle = source.vehicle[row] + copy[stretch] * len(self._timeline.vehicle_ids)
        order = np.argsort(vehicle, kind="stable")
        part, moved = source.take(row[order]), shift[stretch[order]]
        return Segments(vehicle[order], part.start - moved, part.end - moved, part.x, part.y, part.vx, part.vy)

    def _stretches(self, start: float, end: float) -> tuple[Ints, Floats, Ints, Ints]:
        """For each lap of each copy: the copy, trace time less simulated time, and its range of segments."""
        copy, shift = np.arange(len(self._offsets)), self._offsets
        if self._loop:
            into = self._offsets - self._timeline.begin
            laps = [((into + time) // self.lap_s).astype(np.int64) for time in (start, end)]
            copy, lap = expand_ranges(laps[0], laps[1] + 1)
            shift = self._offsets[copy] - lap * self.lap_s
        first = np.searchsorted(self._timeline.latest_end, start + shift)
        return copy, shift, first, np.searchsorted(self._timeline.segments.start, end + shift, side="right")
