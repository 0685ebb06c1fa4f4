"""When vehicles are within an RSU's radius."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vccsim.arrays import Bools, Floats, Ints, expand_ranges, joined, take
from vccsim.mobility.segments import Segments
from vccsim.network.sites import Sites

Bounds = NDArray[np.floating[Any]]
"""Four rows: the west, east, south and north edge of each segment."""
_PAIRS_AT_ONCE = 100_000
_ROUNDING = 1e-6  # bounds may have single precision


@dataclass(frozen=True, eq=False)
class Visits:
    """Segments' stays within an RSU's radius, from `enter` until just before `leave`."""

    rsu: Ints
    segment: Ints
    enter: Floats
    leave: Floats


@dataclass(frozen=True, eq=False)
class Meetings:
    """The visits during which there are queries at their RSU. Each has the queries from `first` up to `stop`."""

    rsu: Ints
    segment: Ints
    first: Ints
    stop: Ints


def visits(moves: Segments, sites: Sites, rsu: Ints, segment: Ints, radius_m: float) -> Visits:
    """Solves |position + velocity * t - site| = radius for each pair of an RSU and a segment, which `moves` holds."""
    dx, dy, vx, vy, start = moves.x - sites.x[rsu], moves.y - sites.y[rsu], moves.vx, moves.vy, moves.start
    speed_squared, outside = vx * vx + vy * vy, dx * dx + dy * dy - radius_m * radius_m
    parked = np.flatnonzero(speed_squared < 1e-24)
    speed_squared[parked] = 1
    closest = -(dx * vx + dy * vy) / speed_squared
    half_stay = np.sqrt(np.maximum(closest * closest - outside / speed_squared, 0))
    half_stay[parked] = np.where(outside[parked] <= 0, np.inf, 0)
    enter = np.maximum(start, start + closest - half_stay)
    leave = np.minimum(moves.end, start + closest + half_stay)
    return take(Visits(rsu, segment, enter, leave), np.flatnonzero(enter < leave))


def near_pairs(
    bounds: Bounds, sites: Sites, rsus: Ints, radius_m: float, rows: Ints | None = None
) -> Iterator[tuple[Ints, Ints]]:
    """Every (RSU, segment) that may meet, in parts. An RSU's segments stand together and in their order.

    The RSUs are halved again and again as in a k-d tree, and each half keeps only the segments that come near it.
    """
    x, y = sites.x[rsus], sites.y[rsus]
    reach_m = radius_m + _ROUNDING * (radius_m + float(max(abs(x).max(), abs(y).max())))

    def touch(west: Any, east: Any, south: Any, north: Any) -> Bools:
        edges = np.array([east + reach_m, west - reach_m, north + reach_m, south - reach_m], bounds.dtype)
        near: Bools = (bounds[0] <= edges[0]) & (bounds[1] >= edges[1]) & (bounds[2] <= edges[2])
        near &= bounds[3] >= edges[3]
        return near

    if len(rsus) == 1 or len(rsus) * bounds.shape[1] <= _PAIRS_AT_ONCE:
        x, y = x[:, None], y[:, None]
        which, row = np.divmod(np.flatnonzero(touch(x, x, y, y)), max(bounds.shape[1], 1))
        yield rsus[which], row if rows is None else rows[row]
        return
    near = touch(x.min(), x.max(), y.min(), y.max())
    if np.count_nonzero(near) < len(near) / 3:  # copying costs more than comparing
        kept = np.flatnonzero(near)
        bounds, rows = bounds.take(kept, axis=1), kept if rows is None else rows[kept]
    for half in np.array_split(rsus[np.argsort(x if np.ptp(x) > np.ptp(y) else y)], 2):
        yield from near_pairs(bounds, sites, half, radius_m, rows)


class Coverage:
    """Who is within the radius of some RSUs, or at most `beyond_m` outside it, during a stretch of traffic."""

    def __init__(
        self, segments: Segments, sites: Sites, rsus: Iterable[int], start: float, end: float, beyond_m: float = 0.0
    ) -> None:
        radius_m = sites.radius_m + beyond_m
        pairs = near_pairs(segments.bounds(start - 0.5, end + 0.5), sites, np.fromiter(rsus, np.int64), radius_m)
        stays = joined([visits(segments.take(segment), sites, rsu, segment, radius_m) for rsu, segment in pairs])
        self._visits = take(stays, np.flatnonzero((stays.leave >= start - 0.5) & (stays.enter <= end + 0.5)))
        self.visitors = np.bincount(self._visits.rsu, minlength=len(sites))
        """By RSU, at least as many as are ever in range at once."""
        # The RSUs' timelines lie end to end on one axis, so that one search counts for any mix of RSUs.
        self._start, self._stride = start, end - start + 2
        self._enters, self._leaves = (
            np.sort(self._visits.rsu * self._stride + (np.clip(times, start - 0.5, end + 0.5) - start))
            for times in (self._visits.enter, self._visits.leave)
        )
        self._scalars: tuple[Any, Any] = self._enters.data, self._leaves.data

    def count(self, rsu: Ints, time: Floats) -> Ints:
        key = rsu * self._stride + (time - self._start)
        return np.searchsorted(self._enters, key, side="right") - np.searchsorted(self._leaves, key, side="right")

    def count_one(self, rsu: int, time: float) -> int:
        key = rsu * self._stride + (time - self._start)
        enters, leaves = self._scalars
        return bisect_right(enters, key) - bisect_right(leaves, key)

    def pairs(self, rsu: Ints, time: Floats) -> tuple[Ints, Ints]:
        """Every (query, segment) such that the segment's vehicle is in the query's RSU's range then."""
        order, met = self.meetings(rsu, time)
        visit, query = expand_ranges(met.first, met.stop)
        return order[query], met.segment[visit]

    def meetings(self, rsu: Ints, time: Floats) -> tuple[Ints, Meetings]:
        """The queries' order by RSU and time, and who is in range for which of them, in that order."""
        stays = take(self._visits, np.flatnonzero(np.bincount(rsu, minlength=len(self.visitors))[self._visits.rsu]))
        # A time's rank among the queries stands for it, so that adding the RSU's number rounds nothing.
        times, stride = np.sort(time), len(time) + 1
        keys = rsu * stride + np.searchsorted(times, time)
        order = np.argsort(keys)
        first, stop = (
            np.searchsorted(keys[order], stays.rsu * stride + np.searchsorted(times, moment))
            for moment in (stays.enter, stays.leave)
        )
        return order, take(Meetings(stays.rsu, stays.segment, first, stop), np.flatnonzero(first < stop))
