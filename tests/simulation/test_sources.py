"""Load that follows the traffic, and learners in the vehicles."""

import pandas as pd
import pytest
from scipy import stats

from tests.support import parked, simulate, spy, write_trace
from vccsim import Offer, ScenarioError, load_scenario
from vccsim.simulation.workload import task_source

PER_VEHICLE = {"rsus": {"at": [[0, 0], [400, 0]], "serving": [0]}, "tasks.rate_per": "vehicle", "tasks.budget": 0}


def test_each_vehicle_is_a_poisson_source_while_it_is_at_a_serving_rsu(tmp_path, monkeypatch):
    stays = {"always": (0, 400, 10), "early": (0, 100, 20), "late": (200, 400, 30), "elsewhere": (0, 400, 250)}
    trace = write_trace(tmp_path, {name: [(a, x, 0), (b, x, 0)] for name, (a, b, x) in stays.items()})
    settings = trace | PER_VEHICLE | {"tasks.duration_s": 400, "tasks.rate_per_s": 3}
    results = simulate(tmp_path, settings)
    born = results.tasks.groupby("task_vehicle").time
    assert set(born.groups) == {"always", "early", "late"} and results.summary.empty_arrivals[0] == 0
    for name, times in born:
        assert stays[name][0] < times.min() and times.max() < stays[name][1]
        assert stats.kstest(times.diff().dropna(), "expon", args=(0, 1 / 3)).pvalue > 0.001
        assert len(times) == pytest.approx(3 * (stays[name][1] - stays[name][0]), rel=0.2)
    monkeypatch.setattr(task_source, "BLOCK_TASKS", 300)
    pd.testing.assert_frame_equal(simulate(tmp_path, settings).tasks, results.tasks)


def test_a_vehicle_that_drives_through_several_cells_has_its_tasks_at_the_nearest_rsu(tmp_path):
    """It begins and ends in the first RSU's cell, and the ranges all overlap."""
    trace = write_trace(tmp_path, {"car": [(0, -50, 0), (30, 250, 0), (60, -50, 0)]})
    rsus = {"at": [[0, 0], [100, 0], [200, 0]], "serving": "all"}
    tasks = simulate(
        tmp_path, trace | PER_VEHICLE | {"rsus": rsus, "tasks.duration_s": 60, "tasks.rate_per_s": 20}
    ).tasks
    x = 250 - 10 * (tasks.time - 30).abs()
    assert tasks.rsu.tolist() == (x / 100).round().clip(0, 2).tolist()
    assert len(tasks) == pytest.approx(1200, rel=0.1)


def test_a_share_are_sources_and_each_keeps_its_class_and_that_class_its_rate(tmp_path):
    classes = [{"name": "busy", "rate_per_s": 0.8, "deadline_s": 1}, {"name": "calm", "weight": 3, "deadline_s": 2}]
    settings = parked(tmp_path, **{f"v{n}": (n / 2, 0) for n in range(120)}) | PER_VEHICLE | {"tasks.classes": classes}
    settings |= {
        "tasks.duration_s": 150,
        "tasks.rate_per_s": 0.2,
        "tasks.class_per": "vehicle",
        "tasks.source_share": 0.5,
    }
    tasks = simulate(tmp_path, settings | {"servers.share": 0}).tasks
    vehicles = tasks.groupby(["task_class", "deadline_s", "task_vehicle"]).size()
    assert len(vehicles) == tasks.task_vehicle.nunique() == 60
    assert stats.binomtest(len(vehicles["busy"]), len(vehicles), 0.25).pvalue > 0.001
    assert (vehicles["busy", 1].mean(), vehicles["calm", 2].mean()) == pytest.approx((120, 30), rel=0.1)


def test_a_class_with_a_rate_needs_lasting_classes():
    with pytest.raises(ScenarioError, match=r"classes.*rate_per_s: a class has a rate of its own only with"):
        load_scenario({"tasks.classes": [{"name": "a", "rate_per_s": 1}]})


def test_a_learner_in_each_task_vehicle_sees_only_its_own_tasks(tmp_path):
    class Own(spy()):
        def select(self, offer):
            self.vehicles = {offer.task_vehicle, *getattr(self, "vehicles", ())}
            return super().select(offer)

    settings = parked(tmp_path, a=(1, 0), b=(2, 0), c=(3, 0)) | {"rsus": {"at": [[0, 0]], "learner": "per_vehicle"}}
    simulate(tmp_path, settings | {"tasks.count": 90}, Own, "date-v")
    assert sorted(map(tuple, (learner.vehicles for learner in Own.instances))) == [("a",), ("b",), ("c",)]
    assert {learner.setup.horizon for learner in Own.instances} == {30} and len(Own.told(Offer)) == 90
