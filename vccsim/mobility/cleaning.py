"""The one cleaning step behind all readers. Whatever it removes, it counts by reason."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from vccsim.arrays import Bools, Floats, Ints
from vccsim.errors import TraceError
from vccsim.mobility.fixes import Fixes, RawTrace, Tally, quiet_arithmetic
from vccsim.mobility.plausibility import doubts, speed_quantile
from vccsim.mobility.projection import Projection
from vccsim.mobility.steps import StepLimits, link, step_limits
from vccsim.mobility.threads import in_threads
from vccsim.mobility.trace import Trace, TraceInfo
from vccsim.scenario.trace_source import Columns, TraceSource
from vccsim.text import calendar_time

REASONS = {
    "missing": "rows without a vehicle, a time or a position",
    "unreadable": "malformed rows",
    "incomplete_trips": "fixes of trips that are marked as having lost some",
    "zero": "fixes at latitude or longitude 0, far from the rest",
    "impossible": "fixes off the globe, or decades from the rest",
    "far_away": "fixes over 1,000 km from the trace's centre",
    "overlapping_trips": "fixes of a trip that begins before the last has ended",
    "duplicates": "repeated fixes",
    "conflicts": "second positions of a vehicle at one time",
    "outliers": "fixes that a vehicle jumps to and back from",
    "jumps": "steps too fast to drive; the vehicle is absent",
    "gaps": "steps too long in time, or between trips; the vehicle is absent",
}
_BATCH_FIXES = 100_000  # small enough for the processor's cache
_DECADES_S = 20 * 365 * 86400
_OFF_EARTH_M = 1e9


def clean(raw: RawTrace, source: TraceSource) -> Trace:
    """Reuses the arrays of `raw`, so that a large trace is in memory only once."""
    fixes, tally = raw.fixes, raw.tally
    rows = len(fixes.time) + tally.dropped.total() - tally.implied
    projection = _centre(fixes) if raw.coordinates == "geographic" else None
    era = _middle(_sample(fixes.time))
    with quiet_arithmetic():
        start, end = _span(fixes.time, era)
        limits = step_limits(raw, source)
    kept, linked = _clean_in_place(fixes, partial(_clean_batch, projection, era, limits), tally)
    if not kept:
        counts = ", ".join(f"{count:,} {REASONS[why]}" for why, count in tally.dropped.items() if count)
        hint = " Check trace.position_unit; for metres, set trace.coordinates=planar." if projection else ""
        raise TraceError(f"{raw.name}: no usable fix is left after removing {counts}.{hint}")
    fixes, linked = fixes.select(slice(kept)), linked[:kept]
    for doubt in doubts(replace(raw, fixes=fixes), linked, limits, source):
        tally.note(doubt)
    info = TraceInfo(
        name=raw.name,
        format=raw.format,
        digest=raw.digest,
        rows=rows,
        vehicles=len(fixes.ids),
        start=start,
        end=end,
        coordinates=raw.coordinates,
        max_gap_s=limits.gap_s,
        dropped={reason: tally.dropped[reason] for reason in REASONS if tally.dropped[reason]},
        notes=tuple(tally.notes),
        columns=_by_role(tally.columns),
        units=_by_role(tally.units),
        median_speed_m_per_s=round(speed_quantile(fixes, 0.5), 3),
    )
    if raw.tabular and raw.format != "cabspotting":  # the paper's own trace needs no introduction
        info = replace(info, reading=_reading(info))
    ids, vehicle = _present_vehicles(fixes)
    return Trace(ids, vehicle, fixes.time, fixes.x, fixes.y, linked, projection, info)


def _reading(info: TraceInfo) -> str:
    columns = ", ".join(f"{role} = {name}" for role, name in info.columns.items())
    vehicles = f"{info.vehicles:,} vehicle{'s' * (info.vehicles != 1)}"
    span = f"{round(info.end - info.start, 3):,.12g} s from {calendar_time(info.start) or f'{info.start:,.12g} s'}"
    return f"Read {info.name} with {columns}: {vehicles}, {span}, median speed {info.median_speed_m_per_s:.3g} m/s"


def _by_role(taken: dict[str, set[str]]) -> dict[str, str]:
    return {role: " | ".join(sorted(taken[role])) for role in Columns.model_fields if role in taken}


def _clean_in_place(
    fixes: Fixes, clean_batch: Callable[[Fixes], tuple[Fixes, Bools, Tally]], tally: Tally
) -> tuple[int, Bools]:
    """Moves the kept fixes to the front, which never reaches a batch that is still being cleaned."""
    linked, kept = np.empty(len(fixes.time), bool), 0
    with in_threads(clean_batch, list(_whole_vehicles(fixes))) as cleaned:
        for batch, links, counts in cleaned:
            target = slice(kept, kept + len(links))
            fixes.vehicle[target], fixes.time[target], linked[target] = batch.vehicle, batch.time, links
            fixes.x[target], fixes.y[target] = batch.x, batch.y
            kept = target.stop
            tally.add(counts)
    return kept, linked


def _clean_batch(
    projection: Projection | None, era: float, limits: StepLimits, fixes: Fixes
) -> tuple[Fixes, Bools, Tally]:
    tally = Tally()

    def drop(reason: str, unwanted: Bools) -> Fixes:
        tally.drop(reason, np.count_nonzero(unwanted))
        return fixes.without(unwanted)

    if projection:
        fixes = drop("zero", _zero(fixes, projection))
    x_limit, y_limit = (180, 90) if projection else (_OFF_EARTH_M, _OFF_EARTH_M)
    out_of_time = (fixes.time < era - _DECADES_S) | (fixes.time > era + _DECADES_S)
    fixes = drop("impossible", (abs(fixes.x) > x_limit) | (abs(fixes.y) > y_limit) | out_of_time)
    if projection:
        fixes = drop("far_away", projection.is_far(fixes.x, fixes.y))
    if not len(fixes.time):
        return fixes, np.zeros(0, bool), tally
    if projection:
        x, y = projection.to_metres(fixes.x, fixes.y)
        fixes = replace(fixes, x=x, y=y)
    if fixes.trip is not None:
        fixes = drop("overlapping_trips", _overlapping(fixes, fixes.trip))
    if _same_time(fixes).any():
        fixes = fixes.select(np.lexsort((fixes.y, fixes.x, fixes.time, fixes.vehicle)))
        same_place = np.append(False, fixes.step_lengths() == 0)
        fixes = drop("duplicates", _same_time(fixes) & same_place)
        fixes = drop("conflicts", _conflicting(fixes))
    return *link(fixes, limits, tally), tally


def _whole_vehicles(fixes: Fixes) -> Iterator[Fixes]:
    starts = np.unique(np.searchsorted(fixes.vehicle, fixes.vehicle[::_BATCH_FIXES])).tolist()
    for first, stop in pairwise([*starts, len(fixes.time)]):
        yield fixes.select(slice(first, stop))


def _sample(values: Floats) -> Floats:
    return values[:: max(1, len(values) // 100_000)]


def _middle(values: Floats) -> float:
    """A median that is one of the values, so that it never falls between two cities."""
    return float(np.quantile(values, 0.5, method="higher"))


def _span(time: Floats, era: float) -> tuple[float, float]:
    if max(era - time.min(), time.max() - era) > _DECADES_S:
        time = time[abs(time - era) <= _DECADES_S]
    return float(time.min()), float(time.max())


def _centre(fixes: Fixes) -> Projection:
    """The median position, rounded so that a few fixes more or less leave it where it is."""
    for stride in (max(1, len(fixes.x) // 100_000), 1):
        x, y = fixes.x[::stride], fixes.y[::stride]
        on_globe = (abs(x) <= 180) & (abs(y) <= 90)
        for usable in (on_globe & (x != 0) & (y != 0), on_globe & ((x != 0) | (y != 0))):
            if usable.any():
                longitude = _middle(x[usable])
                latitude = _middle(y[usable & (abs(x - longitude) < 1)])
                return Projection(round(longitude, 1), round(latitude, 1))
    return Projection(0.0, 0.0)


def _zero(fixes: Fixes, centre: Projection) -> Bools:
    """Receivers write 0 when they have no fix. In London or Quito, one zero is a real place."""
    no_x, no_y = fixes.x == 0, fixes.y == 0
    zero: Bools = no_x & no_y | no_x & (abs(centre.longitude) > 1) | no_y & (abs(centre.latitude) > 1)
    return zero


def _overlapping(fixes: Fixes, trip: Ints) -> Bools:
    """A vehicle is on one trip at a time: the trip that began first, or else the longer, goes on."""
    _, first, member = np.unique(trip, return_index=True, return_inverse=True)
    ends = np.full(len(first), -np.inf)
    np.maximum.at(ends, member, fixes.time)
    owners = fixes.vehicle[first]
    free_from = np.empty(len(first))
    owner, busy_until = -1, -np.inf
    for index in np.lexsort((fixes.y[first], fixes.x[first], -ends, fixes.time[first], owners)):
        if owners[index] != owner:
            owner, busy_until = owners[index], -np.inf
        free_from[index] = busy_until
        busy_until = max(busy_until, ends[index])
    overlapping: Bools = fixes.time <= free_from[member]
    return overlapping


def _same_time(fixes: Fixes) -> Bools:
    """Whether each fix has the vehicle and time of the one before."""
    return np.append(False, fixes.same_vehicle() & np.equal(fixes.time[1:], fixes.time[:-1]))


def _conflicting(fixes: Fixes) -> Bools:
    """Of several positions at one time, all but the nearest to the undisputed fixes before and after."""
    repeated = _same_time(fixes)
    in_dispute: Bools = repeated | np.append(repeated[1:], False)
    disputed, undisputed = np.flatnonzero(in_dispute), np.flatnonzero(~in_dispute)
    detour = np.zeros(len(disputed))
    if len(undisputed):
        after = np.searchsorted(undisputed, disputed)
        for anchor in (undisputed.take(after - 1, mode="clip"), undisputed.take(after, mode="clip")):
            distance = np.hypot(fixes.x[anchor] - fixes.x[disputed], fixes.y[anchor] - fixes.y[disputed])
            detour += distance * (fixes.vehicle[anchor] == fixes.vehicle[disputed])
    leads = ~repeated[disputed]
    nearest_first = disputed[np.lexsort((detour, np.cumsum(leads)))]
    in_dispute[nearest_first[leads]] = False
    return in_dispute


def _present_vehicles(fixes: Fixes) -> tuple[tuple[str, ...], Ints]:
    present = fixes.vehicle[np.append(True, ~fixes.same_vehicle())]
    if len(present) == len(fixes.ids):
        return tuple(fixes.ids), fixes.vehicle
    renumbered = np.zeros(len(fixes.ids), np.int32)
    renumbered[present] = np.arange(len(present))
    return tuple(fixes.ids[index] for index in present), renumbered[fixes.vehicle]
