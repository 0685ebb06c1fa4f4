"""A picture of a trace as a scenario uses it: the traffic, the map, the RSUs, their coverage, and vehicles in range."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch

from vccsim import waiting
from vccsim.arrays import Floats
from vccsim.experiments.survey import Survey
from vccsim.mobility.trace import Trace
from vccsim.network.coverage_map import CoverageMap, link_margin_db
from vccsim.network.standards import STANDARDS
from vccsim.reporting import style
from vccsim.reporting.figures import street_map
from vccsim.scenario.settings import Scenario
from vccsim.simulation.world.world import channel_of
from vccsim.text import calendar_time

_UNITS_S = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_MOST_FIXES = 2_000_000
_CELLS = (110, 400)
_MOST_DOTS = 20_000
_DEAD_COLOUR = "#F2B48C"
_TOP_MARGIN_DB = 30
_MARGINS = LinearSegmentedColormap.from_list("margin", ["#EDF7F1", "#6DBE9B"]).with_extremes(under=_DEAD_COLOUR)


@waiting.step("drawing the plot")
def write_trace_plot(scenario: Scenario, survey: Survey, path: Path) -> None:
    trace, sites = survey.trace, survey.sites
    x, y = _positions(trace)
    reach = 1.4 * sites.radius_m * np.array([[-1], [1]])
    around_x, around_y = sites.x[sites.clustered] + reach, sites.y[sites.clustered] + reach
    strays = len(sites) - sites.clustered.sum()
    close_up = f"Around the RSUs, whose radius is {sites.radius_m:g} m"
    if strays:
        close_up += "\n(1 distant RSU is not shown)" if strays == 1 else f"\n({strays:,} distant RSUs are not shown)"
    # A few vehicles that drive far away would shrink the city to a dot.
    busy_x, busy_y = (np.quantile(values, [0.002, 0.998]) for values in (x, y))
    views = {
        "All traffic": street_map.box_around(np.append(around_x, busy_x), np.append(around_y, busy_y)),
        close_up: street_map.box_around(around_x, around_y),
    }
    # The coverage is as tall as the RSUs' layout needs, since they often stand along one road.
    coverage_height = float(np.clip(0.9 + 8.5 * np.ptp(around_y) / np.ptp(around_x), 2.5, 7))
    heights = (4.1, coverage_height, 2.7) if scenario.radio.has_dead_spots else (4.8, 2.7)
    with style.drawing(path, size=(10, sum(heights))) as figure:
        grid = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        for column, (name, box) in enumerate(views.items()):
            axes = figure.add_subplot(grid[0, column], title=name)
            _draw_map(axes, survey, x, y, box, close=column == 1)
        if scenario.radio.has_dead_spots:
            _draw_coverage(figure.add_subplot(grid[1, :]), scenario, survey, x, y)
        _draw_in_range(figure.add_subplot(grid[-1, :]), survey)
        style.title(figure, f"{trace.info.name} (vehicles: {len(trace.vehicle_ids):,}, fixes: {len(trace.time):,})")


def _positions(trace: Trace) -> tuple[Floats, Floats]:
    """Real fixes lie on the streets and the lines between them do not. Synthetic ones lie on the crossings only."""
    fixes = np.arange(0, len(trace.x), len(trace.x) // _MOST_FIXES + 1)
    if not trace.info.synthetic:
        return trace.x[fixes], trace.y[fixes]
    fixes = fixes[trace.linked[fixes]]
    part = np.random.default_rng(0).random(len(fixes))
    x, y = (values[fixes] + part * (values[fixes + 1] - values[fixes]) for values in (trace.x, trace.y))
    return x, y


def moment(time_s: float) -> str:
    return calendar_time(time_s) or f"{round(time_s, 3):,.15g} s"


def _draw_map(axes: Axes, survey: Survey, x: Floats, y: Floats, box: street_map.Box, close: bool) -> None:
    (west, east), (south, north) = box
    shown = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    cell_m = (east - west) / np.clip(np.sqrt(shown.sum()), *_CELLS)  # few fixes need larger dots to be seen
    street_map.draw_counts(axes, street_map.grid_counts(x[shown], y[shown], cell_m), cell_m)
    sites = survey.sites
    handles = street_map.draw_rsus(axes, sites.x, sites.y, sites.radius_m, survey.serving, detailed=close)
    handles += _draw_town(axes, survey, box, zorder=-1)
    if close:
        handles += axes.plot([], [], "s", color="#777777", markersize=3, label="Traffic; darker is more")
        axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, fontsize=8)
    _label_map(axes, survey, box)


def _draw_town(axes: Axes, survey: Survey, box: street_map.Box, zorder: float) -> list[Artist]:
    town = survey.layout.town
    return street_map.draw_town(axes, town.roads, town.outlines(*box[0], *box[1]), zorder) if town else []


def _draw_coverage(axes: Axes, scenario: Scenario, survey: Survey, x: Floats, y: Floats) -> None:
    radio, sites = scenario.radio, survey.sites
    channel = channel_of(scenario, survey.layout, repeat=0)
    coverage, margin_db = CoverageMap.of(radio, sites, channel), link_margin_db(radio, sites, channel, x, y)
    if buildings := survey.layout.buildings:
        coverage.margin_db.reshape(-1)[buildings.indoors(*coverage.centres)] = np.nan
    shown = np.clip(coverage.margin_db, -1, _TOP_MARGIN_DB)
    look: dict[str, Any] = {"vmin": 0, "vmax": _TOP_MARGIN_DB, "origin": "lower", "interpolation": "nearest"}
    image = axes.imshow(shown, _MARGINS, extent=coverage.extent, **look)
    bar = axes.inset_axes((1.02, 0, 0.015, 1))
    axes.figure.colorbar(image, cax=bar, extend="max", label="SINR above the threshold (dB)")
    in_range = np.flatnonzero(~np.isnan(margin_db))
    dots = in_range[:: len(in_range) // _MOST_DOTS + 1]
    axes.plot(x[dots], y[dots], ".", color="black", markersize=1, markeredgewidth=0, alpha=0.5, rasterized=True)
    street_map.draw_rsus(axes, sites.x, sites.y, sites.radius_m, survey.serving, detailed=False)
    area = coverage.dead.sum() / max((~np.isnan(coverage.margin_db)).sum(), 1)
    traffic = (margin_db < 0).sum() / max(len(in_range), 1)
    shares = f"{area:.0%} of the {'outdoor ' * bool(buildings)}area in range, {traffic:.0%} of its traffic"
    dead = Patch(color=_DEAD_COLOUR, label=f"Dead spots: {shares}")
    handles = [dead, *axes.plot([], [], ".", color="black", markersize=3, label="Traffic")]
    handles += _draw_town(axes, survey, box := (coverage.extent[:2], coverage.extent[2:]), zorder=1)
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize=8, borderaxespad=0.1)
    is_drawn = radio.model in STANDARDS and radio.sight == "auto"
    sight = " among the buildings" if buildings else ", with the line of sight drawn at random," if is_drawn else ""
    axes.set_title(f"Coverage under {radio.model}{sight} in the first repeat", pad=20)
    axes.grid(False)
    _label_map(axes, survey, box)


def _label_map(axes: Axes, survey: Survey, box: street_map.Box) -> None:
    if centre := survey.trace.projection:
        axes.set(
            xlabel=f"East of longitude {centre.longitude:g} (m)", ylabel=f"North of latitude {centre.latitude:g} (m)"
        )
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set(xlim=box[0], ylim=box[1])
    axes.locator_params(nbins=5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(style.plain_number)


def _draw_in_range(axes: Axes, survey: Survey) -> None:
    begin, end = survey.edges[0], survey.edges[-1]
    unit, unit_s = next((item for item in _UNITS_S.items() if end - begin >= 3 * item[1]), ("seconds", 1))

    def since(time_s: Any) -> Any:
        return (time_s - begin) / unit_s

    line: dict[str, Any] = {"edges": since(survey.edges), "baseline": None, "linewidth": 1}
    axes.stairs(survey.in_range, color=street_map.RSU_COLOUR, label="In the trace", **line)
    if survey.copies > 1:
        axes.stairs(survey.overlaid, color="black", label=f"With {survey.copies} copies overlaid", **line)
    colour, start, spread = street_map.SERVING_COLOUR, survey.start, survey.start_spread_s
    name = "Earliest start" if spread else "Start"
    axes.axvline(since(start), color=colour, clip_on=False, zorder=3, label=f"{name}, {moment(start)}")
    last = start + spread + survey.run_s
    name = "Stretch that runs use" + (" (longer than the trace allows)" if last > survey.end else "")
    axes.axvspan(since(start), since(min(last, end)), color=colour, alpha=0.13, linewidth=0, label=name)
    whose = f"RSU {survey.serving[0]}" if len(survey.serving) == 1 else "a serving RSU"
    axes.set(xlabel=f"{unit.capitalize()} since {moment(begin)}", ylabel=f"Vehicles in range of {whose}")
    axes.set(xlim=(min(0, since(start)), since(end)), ylim=(0, None))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize=8)
