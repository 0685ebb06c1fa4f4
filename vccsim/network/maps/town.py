"""A scenario's map, lined up with its trace."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import shapely

from vccsim import waiting
from vccsim.arrays import Bools, Floats
from vccsim.errors import TraceError
from vccsim.mobility.area import extent
from vccsim.mobility.readers.files.archives import Member
from vccsim.mobility.trace import Trace
from vccsim.network.buildings import oriented_rings
from vccsim.network.maps import sumo
from vccsim.network.maps.files import MapError, read_file
from vccsim.network.maps.geojson import read_geojson
from vccsim.network.maps.outlines import Outlines, Polygons
from vccsim.network.placement import sample_traffic
from vccsim.network.sites import NO_RSU, Sites
from vccsim.scenario.map import MapFile
from vccsim.scenario.settings import Scenario
from vccsim.scenario.traffic import Synthetic

TRAFFIC_SAMPLES = 50_000
_SETBACK_M = 10.0  # from the middle of a synthetic street to the walls
_SMALLEST_M2 = 0.01
_MUCH_UNMARKED = 0.1
_MOST_BLOCKS = 1_000_000


@dataclass
class Town:
    """In the trace's metres."""

    roads: list[Floats] = field(default_factory=list)
    junctions: dict[str, tuple[float, float]] = field(default_factory=dict)
    buildings: Polygons = field(default_factory=lambda: np.empty(0, object))
    other_polygons: Counter[str] = field(default_factory=Counter)
    """By type, those that are no buildings."""
    notes: list[str] = field(default_factory=list)

    def junction_positions(self, scenario: Scenario) -> tuple[Floats, Floats]:
        seen: dict[tuple[float, float], str] = {}
        for index, name in enumerate(scenario.rsus.junctions or ()):
            if name not in self.junctions:
                # netconvert joins close junctions into clusters, whose ids list the old ones.
                close = [own for own in self.junctions if name in own.split("_")]
                close = close or [own for own in self.junctions if _transposed(name, own)]
                close = close or get_close_matches(name, self.junctions, n=1, cutoff=0.5)
                examples = " or ".join(map(repr, (close or list(self.junctions))[:3]))
                hint = f"Did you mean {examples}?" if close else f"Its ids look like {examples}."
                raise scenario.problem(f"the network has no junction {name!r}. {hint}", "rsus", "junctions", index)
            if (place := self.junctions[name]) in seen:
                raise scenario.problem(f"{name!r} is at the same point as {seen[place]!r}", "rsus", "junctions", index)
            seen[place] = name
        x, y = np.array(list(seen)).T.copy()
        return x, y

    def summary(self) -> str:
        counts = {"junctions": len(self.junctions), "roads": len(self.roads), "buildings": len(self.buildings)}
        text = f"The map has {', '.join(f'{count:,} {name}' for name, count in counts.items() if count)}."
        others = ", ".join(f"{count:,} of the type {kind!r}" for kind, count in self.other_polygons.most_common(8))
        return f"{text} Polygons that are no buildings: {others}." if others else text

    def by_a_road(self, x: Floats, y: Floats, within_m: float) -> Bools:
        line = np.repeat(np.arange(len(self.roads)), [len(road) + 1 for road in self.roads])
        points = np.concatenate([part for road in self.roads for part in (road, road[-1:])])  # one point is no line
        roads = shapely.STRtree(np.asarray(shapely.linestrings(points, indices=line)))
        return np.isin(np.arange(len(x)), roads.query_nearest(np.asarray(shapely.points(x, y)), within_m)[0])

    def outlines(self, west: float, east: float, south: float, north: float) -> list[Floats]:
        """For drawing: every ring of the buildings that reach into this box."""
        seen = shapely.intersects(self.buildings, shapely.box(west, south, east, north))
        rings = oriented_rings(self.buildings[seen])[0]
        return np.split(shapely.get_coordinates(rings), np.cumsum(shapely.get_num_coordinates(rings)))[:-1]

    def lines_around(self, sites: Sites, margin_m: float) -> dict[str, Any]:
        """As a table of points, the roads and the outlines that come within a margin of the RSUs' ranges."""
        reach_m = sites.radius_m + margin_m
        box = (edge for axis in (sites.x, sites.y) for edge in (axis.min() - reach_m, axis.max() + reach_m))
        lines = [*self.roads, *self.outlines(*box)]
        (x, y), line = (
            np.concatenate([np.empty((0, 2)), *lines]).T,
            np.repeat(np.arange(len(lines)), [*map(len, lines)]),
        )
        near = Sites(sites.x, sites.y, reach_m).nearest(x, y)[0] != NO_RSU
        shown = np.isin(line, line[near])
        return {"line": line[shown], "building": line[shown] >= len(self.roads), "x_m": x[shown], "y_m": y[shown]}


def _transposed(typed: str, own: str) -> bool:
    """Numeric ids have many neighbours that differ in one digit, and hardly any with two digits swapped."""
    return sorted(typed) == sorted(own) and sum(map(str.__ne__, typed, own)) == 2


def town_of(scenario: Scenario, trace: Trace) -> Town:
    town, location, settings = Town(), None, scenario.map
    if file := settings.network:
        with _reading(scenario, "network"):
            network = read_file(file.path, sumo.read_network, "a SUMO network, whose outermost element is <net>")
            location, lines = network.location, [np.array(list(network.junctions.values())), *network.roads]
            placed = _placed(np.concatenate(lines), False, location, trace, file)
            _check_meets_traffic(file, placed, scenario, trace)
            junctions, *town.roads = np.split(placed, np.cumsum([len(line) for line in lines[:-1]], dtype=int))
            town.junctions = dict(zip(network.junctions, map(tuple, junctions.tolist()), strict=True))
    with _reading(scenario, "buildings"):
        if settings.buildings == "blocks":
            town.buildings = _blocks(scenario)
        elif settings.buildings:
            _add_buildings(town, settings.buildings, location, scenario, trace)
    return town


@contextmanager
def _reading(scenario: Scenario, key: str) -> Iterator[None]:
    try:
        with waiting.step(f"reading map.{key}"):
            yield
    except TraceError as error:
        raise scenario.problem(str(error), "map", key) from None


def _add_buildings(town: Town, file: MapFile, location: sumo.Location | None, scenario: Scenario, trace: Trace) -> None:
    def read(member: Member, head: str) -> tuple[Outlines, sumo.Location | None] | None:
        if (outlines := read_geojson(member, head)) is None:
            return sumo.read_polygons(member, head)
        for shape in outlines.shapes:
            shape.in_degrees = trace.projection is not None
        return outlines, None

    outlines, own = read_file(file.path, read, "GeoJSON, nor a file of SUMO's <poly> elements as polyconvert writes")
    shapes, town.other_polygons = outlines.split()
    doubts = []
    if own and location and not all(shape.in_degrees for shape in shapes):
        shift_m = np.hypot(*(location.to_metres(own.to_degrees(points := np.array([own.offset]))) - points)[0])
        if not shift_m < 1:
            doubts.append(
                f"{file.path} names another offset or projection than map.network, which was used. If the buildings "
                "miss the roads in `vccsim trace plot`, write them again with polyconvert --net-file."
            )
    try:
        town.buildings, notes = outlines.polygons(
            shapes, lambda points, in_degrees: _placed(points, in_degrees, location or own, trace, file)
        )
        _check_buildings(town.buildings, file, scenario, trace)
    except MapError as error:
        raise MapError(" ".join([str(error), *doubts])) from None
    town.notes = notes + doubts
    if (unmarked := town.other_polygons["none"]) > _MUCH_UNMARKED * len(shapes):
        town.notes.append(
            f"{file.path}: left out {unmarked:,} polygons that have no type, since {len(shapes):,} others are marked "
            "as buildings. If they are buildings too, mark all or none."
        )


def _check_buildings(buildings: Polygons, file: MapFile, scenario: Scenario, trace: Trace) -> None:
    corners = shapely.get_coordinates(buildings)
    if np.median(shapely.area(buildings)) < _SMALLEST_M2:
        raise MapError(
            f"{_extents(file, corners, trace)} Its buildings are tiny, so it seems to be in degrees. Write the trace "
            "in degrees too, as SUMO does with --fcd-output.geo, or the buildings in the trace's metres."
        )
    _check_meets_traffic(file, corners, scenario, trace)


def _placed(points: Floats, in_degrees: bool, location: sumo.Location | None, trace: Trace, file: MapFile) -> Floats:
    if in_degrees != (trace.projection is not None):
        if location is None:
            own, other = ("degrees", "metres") if in_degrees else ("metres", "degrees")
            raise MapError(
                f"{file.path} is in {own} and the trace in {other}, and no projection joins them. That takes a "
                "map.network whose <location> has a projParameter."
            )
        points = location.to_metres(points) if in_degrees else location.to_degrees(points)
    placed = np.column_stack(trace.projection.to_metres(*points.T)) if trace.projection else points
    if not np.isfinite(placed).all() or (trace.projection and (abs(points) > (180, 90)).any()):
        raise MapError(f"{_extents(file, points, trace, as_given=True)} The map cannot be projected there.")
    if (centre := trace.projection) and centre.is_far(*points.T).all():  # from so far, metres do not lead back
        swapped = " One of them has latitude first." * (not centre.is_far(*points.T[::-1]).all())
        raise MapError(f"the map misses the traffic. {_extents(file, points, trace, as_given=True)}{swapped}")
    return placed


def _check_meets_traffic(file: MapFile, points: Floats, scenario: Scenario, trace: Trace) -> None:
    """No link can reach a map that lies further from all traffic than a range is wide."""
    reach_m = max(2 * scenario.rsus.radius_m, scenario.direct.range_m if scenario.direct else 0)
    step = len(trace.x) // TRAFFIC_SAMPLES + 1
    traffic = np.hstack((sample_traffic(trace, TRAFFIC_SAMPLES), (trace.x[::step], trace.y[::step]))).T
    if not ((traffic >= points.min(axis=0) - reach_m) & (traffic <= points.max(axis=0) + reach_m)).all(axis=1).any():
        hint = "Longitude comes first." if trace.projection else "On this trace, GeoJSON must be in metres too."
        hints = [hint] * ("json" in file.path.name.lower()) + [note for note in trace.info.notes if "degrees" in note]
        raise MapError(" ".join(["the map misses the traffic.", _extents(file, points, trace), *hints]))


def _extents(file: MapFile, points: Floats, trace: Trace, as_given: bool = False) -> str:
    if trace.projection and not as_given:
        points = np.column_stack(trace.projection.to_degrees(*points.T))

    def show(x: tuple[float, float], y: tuple[float, float]) -> str:
        return f"x: [{x[0]:.8g}, {x[1]:.8g}], y: [{y[0]:.8g}, {y[1]:.8g}]"

    covered = show(*((axis.min(), axis.max()) for axis in points.T))
    unit = "longitude and latitude" if trace.projection else "metres"
    return f"{file.path} covers {covered}, and the trace {show(*extent(trace))} ({unit})."


def _blocks(scenario: Scenario) -> Polygons:
    grid = scenario.trace.synthetic or Synthetic()
    if scenario.trace.path or grid.highway:
        raise MapError("blocks are those of the synthetic street grid, which this run does not use. Name a file.")
    if grid.block_m <= 2 * _SETBACK_M:
        raise MapError(f"streets are {2 * _SETBACK_M:g} m wide, so trace.synthetic.block_m must be more than that.")
    if grid.blocks[0] * grid.blocks[1] > _MOST_BLOCKS:
        raise MapError(f"trace.synthetic.blocks makes more than the limit of {_MOST_BLOCKS:,} buildings.")
    corners = np.indices(grid.blocks).reshape(2, -1) * grid.block_m
    return np.asarray(shapely.box(*(corners + _SETBACK_M), *(corners + grid.block_m - _SETBACK_M)))
