"""Which stretch of the trace a repeat replays."""

import math

import numpy as np

from vccsim.mobility.traffic import Parked, Traffic
from vccsim.network.placement import MOVING_M_PER_S
from vccsim.scenario.settings import Scenario
from vccsim.simulation.world.layout import Layout
from vccsim.simulation.world.run_length import planned_seconds

MAX_VEHICLES = 5_000_000
_BUSY_ENOUGH = 0.9  # of the busiest stretch; the earliest such start leaves the most trace after it
_START_CHOICES = 4000
_BUSY_WINDOW_S = 3600.0


def overlay_period_s(scenario: Scenario, layout: Layout) -> float:
    overlay = scenario.trace.overlay
    return overlay.period_s or (layout.timeline.end - layout.timeline.begin) / overlay.copies


def seeks_busy_start(scenario: Scenario) -> bool:
    start = scenario.trace.start
    return start == "busiest" or (start is None and not scenario.rsus.placed_by)


def earliest_start(scenario: Scenario, layout: Layout) -> float:
    """The trace time at which repeats begin, before each adds its part of `start_spread_s`."""
    settings, timeline = scenario.trace, layout.timeline
    start = settings.start
    if not isinstance(start, float):
        start = _busiest_start(scenario, layout) if seeks_busy_start(scenario) else timeline.begin
    elif not min(timeline.begin, layout.trace.info.start) <= start < timeline.end:
        raise scenario.problem(
            f"{start:.0f} s is outside the trace, which runs from {timeline.begin:.0f} to {timeline.end:.0f} s",
            *("trace", "start"),
        )
    last = start + settings.start_spread_s + (settings.overlay.copies - 1) * overlay_period_s(scenario, layout)
    if last >= timeline.end and not settings.loop:
        raise scenario.problem(
            f"the last copy could start {last - timeline.begin:,.0f} s into a trace that lasts "
            f"{timeline.end - timeline.begin:,.0f} s. Lower trace.overlay or trace.start_spread_s, "
            "or set trace.loop: true",
            *("trace", "overlay" if settings.overlay.copies > 1 else "start_spread_s"),
        )
    lap_s = timeline.end - timeline.begin
    if _closest_copies_s(scenario, layout) < min(1.0, lap_s / 10_000):
        raise scenario.problem(
            f"on a {'looped ' * settings.loop}trace of {lap_s:,.0f} s, this period makes some copies identical or "
            "nearly so, and vehicles would serve their own clones. Leave period_s out to spread the copies evenly",
            *("trace", "overlay", "period_s"),
        )
    if settings.overlay.copies * len(timeline.vehicle_ids) > MAX_VEHICLES:
        raise scenario.problem(f"more than the limit of {MAX_VEHICLES:,} vehicles", "trace", "overlay")
    return start


def own_neighbour_warning(scenario: Scenario, layout: Layout) -> str | None:
    """If a vehicle's copy follows it so closely that the two are usually within one RSU's range."""
    if (gap_s := _closest_copies_s(scenario, layout)) * MOVING_M_PER_S >= layout.sites.radius_m:
        return None
    speed = layout.serving_traffic.moving_speed_m_per_s
    if not speed or (apart_m := gap_s * speed) >= layout.sites.radius_m:
        return None
    return (
        f"trace.overlay puts copies {gap_s:.3g} s apart, so a vehicle is its own neighbour at about {apart_m:.0f} m "
        "and serves its own tasks. Raise trace.overlay.period_s, or use fewer copies or a longer trace"
    )


def _closest_copies_s(scenario: Scenario, layout: Layout) -> float:
    """The least time by which one copy of the traffic follows another."""
    lags = overlay_period_s(scenario, layout) * np.arange(1, scenario.trace.overlay.copies)
    if scenario.trace.loop:
        lap_s = layout.timeline.end - layout.timeline.begin
        lags = np.minimum(lags % lap_s, -lags % lap_s)
    return float(lags.min(initial=math.inf))


def traffic_from(
    scenario: Scenario, layout: Layout, start: float, lead_s: float = 0.0, parked: Parked | None = None
) -> Traffic:
    copies, period_s = scenario.trace.overlay.copies, overlay_period_s(scenario, layout)
    return Traffic(layout.timeline, start, copies, period_s, scenario.trace.loop, lead_s, parked)


def _busiest_start(scenario: Scenario, layout: Layout) -> float:
    """The first start whose next hour has nearly as many vehicles at the serving RSUs as any, and leaves room.

    The hour does not depend on the run's length, so that the points of a sweep begin together where they can.
    """
    timeline, tasks = layout.timeline, scenario.tasks
    shifts = overlay_period_s(scenario, layout) * np.arange(scenario.trace.overlay.copies)
    room_s = timeline.end - timeline.begin - shifts[-1] - scenario.trace.start_spread_s
    per_vehicle = tasks.rate_per == "vehicle"  # then the run's length may need the very pass below
    if room_s <= (0 if per_vehicle else planned_seconds(tasks, layout, with_margin=True)):
        return timeline.begin
    offsets = np.linspace(0, room_s, _START_CHOICES)
    starts = timeline.begin + offsets  # all of them, so that runs of any length share one pass over the trace
    edges = starts[:, None, None] + shifts[:, None] + np.array([0, min(_BUSY_WINDOW_S, room_s / 4)])
    seconds = layout.serving_traffic.vehicle_seconds(edges.ravel(), per_vehicle).reshape(edges.shape)
    if room_s <= (needed_s := planned_seconds(tasks, layout, with_margin=True)):
        return timeline.begin
    busy = (seconds[..., 1] - seconds[..., 0]).sum(axis=1)[offsets <= room_s - needed_s]
    return float(starts[np.argmax(busy >= _BUSY_ENOUGH * busy.max())])
