import pandas as pd
import pytest

from tests.simulation.test_truth import OPTIONS
from tests.support import SMALL_CITY, simulate
from vccsim.network.channel import Channel, PowerLawChannel
from vccsim.simulation.workload import task_source


def records(results, policy):
    return [t[t.policy == policy].reset_index(drop=True) for t in (results.tasks, results.replicas)]


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("option", ["paper", "everything"])
def test_results_depend_neither_on_the_other_policies_nor_on_the_blocks(tmp_path, monkeypatch, option):
    settings = SMALL_CITY | OPTIONS[option] | {"tasks.count": 700}
    alone = simulate(tmp_path, settings, "date-v")
    assert_same(records(alone, "date-v"), records(simulate(tmp_path, settings, "random", "oracle", "date-v"), "date-v"))
    monkeypatch.setattr(task_source, "BLOCK_TASKS", 37)
    in_small_blocks = simulate(tmp_path, settings, "date-v")
    assert_same(records(alone, "date-v"), records(in_small_blocks, "date-v"))
    pd.testing.assert_frame_equal(alone.summary, in_small_blocks.summary)
    pd.testing.assert_frame_equal(alone.curves, in_small_blocks.curves)


@pytest.mark.parametrize("more", [{}, {"direct": {}, "tasks.sources": "all"}, {"tasks.warm_up_tasks": 100}])
def test_a_city_is_the_same_in_blocks_that_share_their_traffic(tmp_path, monkeypatch, more):
    city = {"rsus": {"count": 9, "spacing_m": 200, "serving": "all"}, "edge": {}, "radio.shared": True}
    settings = SMALL_CITY | city | {"tasks.rate_per": "vehicle", "tasks.rate_per_s": 1, "tasks.count": 600} | more

    def run():
        results = simulate(tmp_path, settings, "date-v")
        traffic = results.read("traffic").sort_values(["vehicle", "start"], ignore_index=True)
        return [*records(results, "date-v"), results.summary, traffic]

    whole = run()
    monkeypatch.setattr(task_source, "BLOCK_PAIRS", 150)
    monkeypatch.setattr("vccsim.experiments.storage.tables._TASKS_AT_ONCE", 70)
    monkeypatch.setattr("vccsim.experiments.running.recorder._SEGMENTS_AT_ONCE", 0)
    monkeypatch.setattr(PowerLawChannel, "rsu_all_along", Channel.rsu_all_along)
    for one, other in zip(whole, run(), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-9)


def test_policies_meet_the_same_tasks_and_the_same_luck(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | OPTIONS["rayleigh"] | {"tasks.count": 700}, "ucb", "random")
    (ucb_tasks, ucb), (random_tasks, random) = records(results, "ucb"), records(results, "random")
    given = ["time", "task_vehicle", "deadline_s", "candidates"]
    assert ucb_tasks[given].equals(random_tasks[given])
    both = ucb.merge(random, on=["task", "vehicle"]).dropna()
    assert 200 < len(both) < len(ucb) and (both.delay_s_x == both.delay_s_y).all()


def test_seeds_and_repeats_differ(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | {"tasks.count": 20, "repeats": 2}, over={"seed": [0, 1]})
    assert results.tasks.query("task == 0").time.nunique() == 4
