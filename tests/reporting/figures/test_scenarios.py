import pytest

from vccsim.errors import ScenarioError
from vccsim.reporting.figures.scenarios import paper_scenarios
from vccsim.scenario.loading import read_scenario

MAY_2008 = 1_211_018_404


def shuttle(path, longitude, latitude, start):
    """A cab that drives along a street for an hour, and again three weeks later."""
    rows = (
        f"cab,{start + day * 86400 + 30 * step},{longitude + 0.002 * abs(step % 10 - 5)},{latitude}"
        for day in (0, 21)
        for step in range(120)
    )
    path.write_text("\n".join(["vehicle,time,longitude,latitude", *rows]))
    return path


def test_the_papers_trace_gets_the_bundled_scenarios_unchanged(tmp_path):
    trace, said = shuttle(tmp_path / "cabs.csv", -122.416, 37.7483, MAY_2008), []
    for name, scenario in paper_scenarios(trace, {}, False, said.append).items():
        without_path = {"trace": {"path"}}
        assert scenario.model_dump(exclude=without_path) == read_scenario(f"paper-{name}").model_dump(
            exclude=without_path
        )
        assert scenario.trace.path == trace
    assert said == []


@pytest.mark.parametrize("place_and_time", [(12.5, 41.9, MAY_2008), (-122.416, 37.7483, 1_700_000_000)])
def test_another_trace_gets_its_own_rsus_and_is_told_so(tmp_path, place_and_time):
    said = []
    settings = {"rsus.count": 4, "trace.overlay.copies": 3}
    scenarios = paper_scenarios(shuttle(tmp_path / "cabs.csv", *place_and_time), settings, False, said.append)
    assert "not from the place and days" in said[0]
    for scenario in scenarios.values():
        assert (scenario.rsus.along, scenario.trace.area, scenario.trace.loop) == (None, None, True)
        assert scenario.trace.overlay.copies == 3
    assert scenarios["density"].sweep == {"trace.overlay.copies": [1, 2, 3, 4]}
    swept = scenarios["rsu"].sweep["rsus.serving"]
    assert max(swept) < 4
    assert scenarios["comparison"].rsus.serving[0] in swept
    assert scenarios["budget-slow"].tasks.replica_cost == 0.1


@pytest.mark.parametrize("key", ["tasks.budget", "policies", "trace.path"])
def test_the_model_cannot_be_changed_under_the_claims(key):
    with pytest.raises(ScenarioError, match=f"--set {key}"):
        paper_scenarios(None, {key: 2}, True, print)
