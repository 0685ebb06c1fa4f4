"""A map's files: reading them, lining them up with a trace, and whole runs among their buildings."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Proj

from tests.support import SMALL_CITY, parked, simulate, spy, write_trace
from vccsim import Offer, ScenarioError, load_scenario
from vccsim.network.placement import sample_traffic
from vccsim.network.random_fields import Paths
from vccsim.simulation.world.layout import layout_of
from vccsim.simulation.world.map_notes import map_notes

UTM = "+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
OFFSET = np.array([-390_000, -5_820_000])
NETWORK = f"""<?xml version="1.0"?>
<net>
  <location netOffset="{OFFSET[0]},{OFFSET[1]}" projParameter="{UTM}"/>
  <edge id=":west_0" function="internal"><lane id=":west_0_0" shape="0,0 1,1"/></edge>
  <edge id="straight" from="west" to="cluster_17_18"/>
  <edge id="bent" from="west" to="4711" shape="0,0,3 0,50,3 200,50,3"/>
  <junction id="west" type="priority" x="0" y="0"/>
  <junction id="cluster_17_18" type="priority" x="900" y="0"/>
  <junction id="4711" type="dead_end" x="200" y="50"/>
  <junction id=":west_0" type="internal" x="1" y="1"/>
</net>"""
HOUSE = np.array([[10, -5], [30, -5], [30, 5], [10, 5]])
ELSEWHERE = f'<location netOffset="{OFFSET[0] + 9000},{OFFSET[1] + 9000}" projParameter="{UTM}"/>'
CARS = {"behind": (100, 0), "clear": (0, 100)}


def degrees(points):
    return np.column_stack(Proj(UTM)(*(np.array(points) - OFFSET).T, inverse=True))


def poly(points, extra='type="building"', name="house"):
    return f'<poly id="{name}" {extra} shape="{" ".join(f"{x},{y}" for x, y in points)}"/>'


def sumo(*elements):
    return "\n".join(["<additional>", *elements, "</additional>"])


def feature(*rings, **properties):
    geometry = {"type": "Polygon", "coordinates": [np.array(ring).tolist() for ring in rings]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def town(folder, buildings, geographic=False, network=NETWORK):
    """Two parked cars and an RSU at the network's origin."""
    settings = parked(folder, **dict(zip(CARS, degrees([*CARS.values()]), strict=True)) if geographic else CARS)
    settings["trace"]["coordinates"] = "geographic" if geographic else "planar"
    for key, text in (("network", network), ("buildings", buildings)):
        if text is not None:
            (folder / key).write_bytes(text if isinstance(text, bytes) else text.encode())
            settings[f"map.{key}"] = folder / key
    return settings | ({"rsus.junctions": ["west"]} if network else {"rsus.at": [[0, 0]]})


def laid_out(settings):
    return layout_of(load_scenario(settings))


@pytest.mark.parametrize(
    ("geographic", "buildings"),
    [
        (False, sumo(poly(HOUSE))),
        (True, sumo(poly(HOUSE, 'type="building.yes"'))),
        (False, sumo(poly(degrees(HOUSE), 'type="building" geo="true"'))),
        (True, sumo(poly(degrees(HOUSE), 'geo="1"'))),
        (False, geojson(feature(HOUSE))),
        (True, gzip.compress(geojson(feature(degrees(HOUSE))).encode("utf-16"), mtime=0)),
    ],
    ids=range(6),
)
def test_maps_and_traces_line_up_in_degrees_and_in_metres(tmp_path, geographic, buildings):
    """At 100 m the power law loses 60 dB, and the house 2 · 9 + 20 · 0.4 more."""
    watcher = spy(context=[{"signal": [-100, 0]}])
    results = simulate(tmp_path, town(tmp_path, buildings, geographic) | {"tasks.count": 20}, watcher)
    dbm = {offer.vehicles[0]: 100 * offer.context.item() - 100 for offer in watcher.told(Offer)}
    assert dbm == pytest.approx({"behind": 30 - 86, "clear": 30 - 60}, abs=0.02)
    assert results.points[0]["trace"]["notes"] == []


def test_a_networks_junctions_and_roads(tmp_path):
    layout = laid_out(town(tmp_path, None) | {"rsus.junctions": [4711, "west"]})
    assert (layout.sites.x.tolist(), layout.sites.y.tolist(), layout.buildings) == ([200, 0], [50, 0], None)
    assert [road.tolist() for road in layout.town.roads] == [[[0, 0], [0, 50], [200, 50]], [[0, 0], [900, 0]]]
    assert load_scenario(town(tmp_path, None), {"rsus.at": [[0, 0]]}).rsus.junctions is None


def test_a_polygon_file_brings_its_own_projection_but_the_networks_counts(tmp_path):
    location = f'<location netOffset="{OFFSET[0] + 50},{OFFSET[1]}" projParameter="{UTM}"/>'
    settings = town(tmp_path, sumo(location, poly(HOUSE + np.array([50, 0]))), geographic=True)
    alone = laid_out(settings | {"rsus.at": degrees([[0, 0]]).tolist(), "map.network": None})
    both = laid_out(settings)
    distances = [shapely.Point(one.sites.x[0], one.sites.y[0]).distance(one.town.buildings[0]) for one in (alone, both)]
    assert distances == pytest.approx([10, 60], abs=0.05)
    assert alone.town.notes == [] and "another offset" in both.town.notes[0]


def test_only_buildings_count_and_each_once(tmp_path):
    school = poly(HOUSE + 100, 'type="amenity"').replace("/>", '><param key="building" value="school"/></poly>')
    shapes = sumo(poly(HOUSE), poly(HOUSE[::-1]), school, poly(HOUSE * 9, 'type="forest"'), '<poi id="p" x="0" y="0"/>')
    found = laid_out(town(tmp_path, shapes)).town
    assert (shapely.area(found.buildings).tolist(), found.other_polygons) == ([200, 200], {"forest": 1})

    twins = {"type": "MultiPolygon", "coordinates": [[(HOUSE + shift).tolist()] for shift in (100, 200)]}
    others = feature(HOUSE * 9, leisure="park"), feature(HOUSE * 8, building="no"), {"geometry": None}
    courtyard = feature(HOUSE, [[12, 0], [14, 0], [14, 2], [12, 2]], building="yes")
    shapes = geojson(courtyard, {"properties": {"building": "house"}, "geometry": twins}, *others)
    assert shapely.area(laid_out(town(tmp_path, shapes)).town.buildings).tolist() == [196, 200, 200]


def test_broken_polygons_are_repaired_or_named(tmp_path):
    shapes = {"tie": HOUSE[[0, 2, 1, 3]], "line": HOUSE[:2], "flat": [(0, 9), (1, 9), (2, 9)], "text": [("a", 1)] * 3}
    found = laid_out(town(tmp_path, sumo(*(poly(points, name=name) for name, points in shapes.items())))).town
    assert shapely.area(found.buildings).tolist() == [50, 50]
    assert [note.partition(": ")[2] for note in found.notes] == [
        "Repaired 1 of the buildings, which crossed or touched themselves: 'tie' in line 2.",
        "Left out 2 of the buildings, which have no area: 'line' in line 3, 'flat' in line 4.",
        "Left out 1 of the buildings, whose coordinates cannot be read: 'text' in line 5.",
    ]


def test_an_archive_may_hold_both_files(tmp_path):
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        for name, text in {"a.net.xml": NETWORK, "a.poly.xml": sumo(poly(HOUSE)), "README": "Hello"}.items():
            archive.writestr(name, text)
    found = laid_out(town(tmp_path, None) | dict.fromkeys(("map.network", "map.buildings"), tmp_path / "town.zip")).town
    assert (len(found.junctions), len(found.buildings)) == (3, 1)


@pytest.mark.parametrize(
    ("files", "changes", "message"),
    [
        ({}, {"rsus.junctions": ["west", "4771"]}, r"rsus.junctions.1: .*no junction '4771'. Did you mean '4711'\?"),
        ({"network": NETWORK.replace('"cluster_17_18"', '"7412"')}, {"rsus.junctions": [7411]}, "mean '4711'"),
        ({}, {"rsus.junctions": [18]}, "Did you mean 'cluster_17_18'"),
        ({}, {"rsus.junctions": ["west", "west"]}, "at the same point"),
        ({}, {"map.network": None}, "set map.network"),
        ({}, {"map.buildings": "absent.xml"}, "map.buildings: .*absent.xml does not exist"),
        ({}, {"map.buildings": "blocks"}, "synthetic street grid"),
        ({"buildings": sumo(poly(HOUSE + 5000))}, {}, r"misses .* x: \[5010, 5030\].* the trace x: \[0, 100\]"),
        ({"buildings": geojson(feature(degrees(HOUSE)))}, {}, "seems to be in degrees"),
        (
            {"buildings": geojson(feature(degrees(HOUSE)[:, ::-1])), "geographic": True},
            {},
            r"x: \[52.518.*x: \[13.3.*latitude first",
        ),
        ({"buildings": sumo(ELSEWHERE, poly(HOUSE + 9000)), "geographic": True}, {}, "misses .* another offset"),
        ({"buildings": geojson(feature(HOUSE * 1000)), "geographic": True}, {}, r"x: \[10000, 30000\].*x: \[13.3"),
        ({"network": NETWORK.replace(UTM, "!"), "geographic": True}, {}, "no projection joins them"),
        ({"network": NETWORK.replace("utm", "mut"), "geographic": True}, {}, "projParameter"),
        ({"network": NETWORK.replace('x="900"', 'x="9,0,0"')}, {}, "line 8: in this junction"),
        ({"network": NETWORK[:-9]}, {}, "cut off"),
        ({"network": sumo(poly(HOUSE))}, {}, "is not a SUMO network"),
        ({"buildings": NETWORK}, {}, "is not GeoJSON, nor"),
        ({"buildings": sumo(poly(HOUSE, 'type="water"'))}, {}, "1 of the type 'water'"),
        ({"buildings": sumo(poly(HOUSE[:2]))}, {}, "no building is usable"),
        ({"buildings": sumo("<a>" * 200)}, {}, "nested deeper"),
        ({"buildings": geojson(feature(HOUSE))[:-5]}, {}, "line 1: not valid JSON"),
    ],
    ids=range(22),
)
def test_mistakes_are_named(tmp_path, files, changes, message):
    with pytest.raises(ScenarioError, match=message):
        laid_out(town(tmp_path, **{"buildings": None} | files) | changes)


@pytest.mark.parametrize(
    ("house", "note"),
    [
        (HOUSE + np.array([80, 0]), "50% of the traffic"),
        (HOUSE - [20, 0], "RSUs (0) stand inside"),
        (HOUSE + 400, "None of"),
    ],
)
def test_buildings_that_do_not_fit_are_noted(tmp_path, house, note):
    scenario = load_scenario(town(tmp_path, sumo(poly(house))))
    (found,) = map_notes(scenario, layout_of(scenario))
    assert note in found


def test_a_far_maps_extent_is_shown_as_its_file_has_it(tmp_path):
    with pytest.raises(ScenarioError, match=r"covers x: \[70, 90\], y: \[-5, 5\]"):
        laid_out(town(tmp_path, geojson(feature(HOUSE + np.array([60, 0]))), geographic=True))


@pytest.mark.parametrize(("north_m", "notes"), [(-20, []), (-30, ["100% of the traffic in range is more than 25 m"])])
def test_traffic_beside_the_networks_roads_is_noted(tmp_path, north_m, notes):
    settings = town(tmp_path, None) | write_trace(tmp_path, {"car": [(t, 10 * t, north_m) for t in range(1, 50)]})
    scenario = load_scenario(settings)
    assert [note[:46] for note in map_notes(scenario, layout_of(scenario))] == notes


def test_many_polygons_without_a_type_are_not_left_out_in_silence(tmp_path):
    shapes = geojson(feature(HOUSE, building="yes"), feature(HOUSE + 50, building=None), feature(HOUSE + 90))
    (note,) = laid_out(town(tmp_path, shapes)).town.notes
    assert "left out 2 polygons that have no type" in note


def test_a_sweep_over_buildings_says_that_it_moves_the_noise(tmp_path):
    def warnings(more):
        results = simulate(tmp_path, SMALL_CITY | {"tasks.count": 20} | more, over={"map.buildings": [None, "blocks"]})
        return [warning for warning in results.warnings if "noise" in warning]

    (warning,) = warnings({})
    assert "-172 dBm at map.buildings=none but -95 dBm at map.buildings=blocks" in warning
    assert not warnings({"radio.noise_dbm": -95})


def test_blocks_leave_the_streets_free_and_bring_real_noise():
    scenario = load_scenario(SMALL_CITY | {"map.buildings": "blocks"})
    layout = layout_of(scenario)
    assert shapely.area(layout.town.buildings).tolist() == [130 * 130] * (16 * 6)
    assert not layout.buildings.indoors(*sample_traffic(layout.trace, 3000)).any()
    assert (scenario.radio.noise_dbm, scenario.radio.has_dead_spots) == (-95, True)
    assert load_scenario(scenario, {"map.buildings": None}).radio == load_scenario(SMALL_CITY).radio


def test_an_own_path_loss_is_told_the_walls(tmp_path):
    (tmp_path / "loss.py").write_text("def loss(link):\n    return 50 + link.walls + link.indoors_m\n")
    watcher, settings = spy(context=[{"signal": [-100, 0]}]), town(tmp_path, sumo(poly(HOUSE)))
    simulate(tmp_path, settings | {"tasks.count": 20, "radio.model": f"{tmp_path / 'loss.py'}:loss"}, watcher)
    assert {round(100 * offer.context.item() - 100) for offer in watcher.told(Offer)} == {30 - 72, 30 - 50}


def test_an_edited_map_is_another_experiment(tmp_path):
    def run(house):
        return simulate(tmp_path, town(tmp_path, sumo(poly(house))) | {"tasks.count": 5})

    first, second = run(HOUSE), run(HOUSE + np.array([0, 50]))
    assert first.manifest["identity"]["map.buildings"] != second.manifest["identity"]["map.buildings"]
    assert (
        first.replicas.uplink_s + first.replicas.upload_s > second.replicas.uplink_s + second.replicas.upload_s
    ).all()


@pytest.mark.parametrize(
    ("changes", "is_noted"), [({}, True), ({"trace.start": 90}, False), ({"tasks.warm_up_s": 90}, False)]
)
def test_a_start_in_sumos_empty_network_is_noted(tmp_path, changes, is_noted):
    """A car sets out every 10 s, until there are ten."""
    cars = ("".join(f'<vehicle id="c{n}" x="{n}" y="9"/>' for n in range(min(t // 10 + 1, 10))) for t in range(300))
    steps = "".join(f'<timestep time="{t}">{present}</timestep>' for t, present in enumerate(cars))
    (tmp_path / "fcd.xml").write_text(f"<fcd-export>{steps}</fcd-export>")
    settings = {"trace": {"path": tmp_path / "fcd.xml", "coordinates": "planar"}, "rsus.at": [[0, 0]], "repeats": 1}
    warnings = simulate(tmp_path, settings | {"tasks.count": 5} | changes).warnings
    assert any("empty network" in text and "usually 10. Set trace.start to 81" in text for text in warnings) == is_noted


@pytest.mark.real_data
def test_the_links_of_erlangen(real_data):
    folder = real_data / "erlangen"
    links = pd.read_csv(folder / "links.csv")
    rsu, junctions = pd.factorize(links.junction)
    files = {"network": folder / "erlangen.net.xml.gz", "buildings": folder / "erlangen.poly.xml"}
    layout = laid_out({"trace.path": folder / "fcd.xml.gz", "map": files, "rsus.junctions": junctions.tolist()})
    x, y, site_x, site_y = links.x.to_numpy(), links.y.to_numpy(), layout.sites.x[rsu], layout.sites.y[rsu]
    assert (site_x.tolist(), site_y.tolist()) == (links.rsu_x.tolist(), links.rsu_y.tolist())
    assert (len(layout.town.buildings), layout.town.notes) == (743, [])
    for far_end in (rsu, np.full(len(rsu), -1)):
        walls, metres = layout.buildings.crossings(
            Paths(far_end, x, y, site_x, site_y, np.hypot(x - site_x, y - site_y))
        )
        assert walls.tolist() == links.walls.tolist()
        assert metres == pytest.approx(links.inside_m.to_numpy(), abs=0.006)
