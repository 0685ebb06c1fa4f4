"""What a user should know about the way a map meets the traffic and the RSUs."""

from collections.abc import Iterator

import numpy as np

from vccsim.network.placement import sample_traffic
from vccsim.network.sites import NO_RSU
from vccsim.scenario.settings import Scenario
from vccsim.simulation.world.layout import Layout

_SAMPLES = 50_000
_MUCH_INDOORS = 0.05
_OFF_ROAD_M, _MUCH_OFF_ROAD = 25.0, 0.25
_NAMED = 10


def map_notes(scenario: Scenario, layout: Layout) -> tuple[str, ...]:
    notes, sites = [*(layout.town.notes if layout.town else ()), *_off_the_roads(layout)], layout.sites
    if not (buildings := layout.buildings):
        return tuple(notes)
    x, y = sample_traffic(layout.trace, _SAMPLES)
    in_range = sites.nearest(x, y)[0] != NO_RSU
    if in_range.any() and (share := buildings.indoors(x[in_range], y[in_range]).mean()) >= _MUCH_INDOORS:
        notes.append(
            f"{share:.0%} of the traffic in range is inside map.buildings, so too many links are blocked. Buildings "
            "need a trace that follows the roads, with a fix every few seconds. See `vccsim trace plot`."
        )
    if walled_in := np.flatnonzero(buildings.indoors(sites.x, sites.y)).tolist():
        named = ", ".join(map(str, walled_in[:_NAMED])) + ", …" * (len(walled_in) > _NAMED)
        notes.append(
            f"{len(walled_in):,} of the RSUs ({named}) stand inside map.buildings. Heights are ignored, so all their "
            "links go through walls. Move them to a street with rsus.at or rsus.junctions."
        )
    if not buildings.are_within(sites.radius_m + (scenario.direct.range_m if scenario.direct else 0)):
        notes.append("None of map.buildings is within range of an RSU, so every link is clear.")
    return tuple(notes)


def _off_the_roads(layout: Layout) -> Iterator[str]:
    """By the fixes from which vehicles move on, since the straight lines between them cut corners."""
    town, trace = layout.town, layout.trace
    if not (town and town.roads):
        return
    fix = np.arange(0, len(trace.x) - 1, len(trace.x) // _SAMPLES + 1)
    fix = fix[trace.linked[fix] & ((trace.x[fix] != trace.x[fix + 1]) | (trace.y[fix] != trace.y[fix + 1]))]
    fix = fix[layout.sites.nearest(trace.x[fix], trace.y[fix])[0] != NO_RSU]
    if not len(fix):
        return
    if (share := 1 - town.by_a_road(trace.x[fix], trace.y[fix], _OFF_ROAD_M).mean()) >= _MUCH_OFF_ROAD:
        yield (
            f"{share:.0%} of the traffic in range is more than {_OFF_ROAD_M:g} m from every road of map.network. If "
            "the trace was made on another network, junctions and buildings are misplaced. See `vccsim trace plot`."
        )
