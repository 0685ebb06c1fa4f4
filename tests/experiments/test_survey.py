import numpy as np
import pytest

from vccsim.api import load_scenario
from vccsim.experiments.survey import survey


@pytest.fixture
def surveyed(tmp_path):
    """For 1,000 s one car is parked at the RSU, and another passes at 2 m/s: in range from 100 to 400 s."""
    rows = (f"parked,{t},0,10\npassing,{t},{2 * t - 500},0" for t in range(0, 1001, 10))
    trace = tmp_path / "road.csv"
    trace.write_text("\n".join(["vehicle,time,x,y", *rows]))
    settings = {"trace.coordinates": "planar", "rsus.at": [[0, 0]], "tasks.count": 50}
    return lambda changes: survey(load_scenario("quickstart", settings | changes, trace=trace))


def passing(time):
    return ((time > 100) & (time < 400)).astype(int)


def test_vehicles_in_range_follow_from_the_geometry(surveyed):
    found = surveyed({"trace.start": 120})
    assert found.in_range == pytest.approx(1 + passing(found.edges[:-1] + 1))
    assert (found.start, found.run_s) == (120, 10)


@pytest.mark.parametrize("loop", [False, True])
def test_copies_add_up_until_the_last_one_ends(surveyed, loop):
    found = surveyed({"trace.overlay": {"copies": 2, "period_s": 200}, "trace.loop": loop})
    time = found.edges[:-1] + 1
    both = 2 + passing(time) + passing((time + 200) % 1000)
    assert found.overlaid == pytest.approx(np.where(loop | (time < 800), both, np.nan), nan_ok=True)
