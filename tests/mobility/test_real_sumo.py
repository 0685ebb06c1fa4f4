"""Needs `pip install eclipse-sumo`. Run with `pytest -m sumo`."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

pytestmark = pytest.mark.sumo

INPUT = {
    "nodes.xml": '<nodes><node id="a" x="11.34" y="44.5"/><node id="b" x="11.345" y="44.501"/></nodes>',
    "edges.xml": '<edges><edge id="ab" from="a" to="b" speed="13"/></edges>',
    "routes.xml": '<routes><flow id="f" from="ab" to="ab" begin="2" end="20" number="3"/>'
    '<person id="p" depart="3"><walk edges="ab"/></person></routes>',
}


@pytest.fixture(scope="module")
def home():
    return Path(pytest.importorskip("sumo").SUMO_HOME)


@pytest.fixture(scope="module")
def simulate(home, saved):
    folder = saved(INPUT)

    def run(program, *options):
        subprocess.run([home / "bin" / program, *options], cwd=folder, check=True, capture_output=True)

    def fcd(name, *options):
        run("sumo", "-n", "net.xml", "-r", "routes.xml", "-e", "70", "--fcd-output", name, *options)
        return folder / name

    run("netconvert", "-n", "nodes.xml", "-e", "edges.xml", "--proj.utm", "-o", "net.xml")
    return fcd


@pytest.fixture(scope="module")
def truth(simulate):
    steps = ElementTree.parse(simulate("truth.xml")).getroot()
    fixes = [(v.get("id"), step.get("time"), v.get("x"), v.get("y")) for step in steps for v in step.iter("vehicle")]
    return np.array([fix[1:] for fix in sorted(fixes, key=lambda fix: fix[0])], float).T


@pytest.mark.parametrize("name", ["fcd.xml", "fcd.xml.gz", "fcd.csv", "fcd.parquet"])
@pytest.mark.parametrize("options", ["", "--fcd-output.geo", "-H --write-metadata --output.column-header plain"])
def test_floating_car_data(load, simulate, truth, name, options):
    trace = load(simulate(name, *options.split()))
    assert (trace.info.format, trace.vehicle_ids) == ("sumo", ("f.0", "f.1", "f.2"))
    assert trace.info.coordinates == ("geographic" if "geo" in options else "planar")
    assert trace.time.tolist() == truth[0].tolist()
    from_first = np.hypot(trace.x - trace.x[0], trace.y - trace.y[0])
    np.testing.assert_allclose(from_first, np.hypot(*(truth[1:] - truth[1:, :1])), atol=0.5)


def test_ns2_export_follows_the_vehicles_one_step_behind(load, simulate, truth, home):
    fcd = simulate("export.xml")
    script = fcd.with_suffix(".tcl")
    command = [sys.executable, home / "tools/traceExporter.py", "--fcd-input", fcd, "--ns2mobility-output", script]
    subprocess.run(command, check=True, capture_output=True)
    trace = load(script)
    time, x, _ = truth[:, : np.flatnonzero(np.diff(truth[0]) < 0)[0] + 1]
    first = trace.vehicle == 0
    assert (trace.info.vehicles, trace.time[0]) == (3, time[0])
    np.testing.assert_allclose(np.interp(time + 1, trace.time[first], trace.x[first]), x, atol=0.5)
