"""The counts over a whole trace, their cache, and what a long set-up says."""

import queue

import numpy as np
import pytest

from tests.support import simulate, write_trace
from vccsim import load_scenario, waiting
from vccsim.simulation.world.census import Census
from vccsim.simulation.world.layout import layout_of


@pytest.fixture
def census(tmp_path):
    """Discs around 0, 150 and 9,000 m. A car at 10 m/s crosses the first two, and one is parked in the first."""
    trace = write_trace(tmp_path, {"car": [(0, -200, 0), (60, 400, 0)], "parked": [(0, -20, 0), (100, -20, 0)]})
    rsus = {"at": [[0, 0], [150, 0], [9000, 0]], "radius_m": 100, "serving": "all"}
    return layout_of(load_scenario(trace | {"rsus": rsus})).serving_traffic


def test_the_counts_by_hand(census):
    """The car is in range from 10 to 30 s and from 25 to 45 s."""
    assert census.vehicle_seconds(np.array([28, 0, 5, 200, 28.0])) == pytest.approx([49, 0, 5, 140, 49])
    assert (census.most_in_range, census.moving_speed_m_per_s) == (2, 10)
    assert census.mean_own_vehicles == pytest.approx(1.35, abs=0.01)
    assert Census(census.timeline, census.sites, [2, 1]).busiest == 1
    assert not Census(census.timeline, census.sites, [2]).has_own_vehicles


def test_the_counts_equal_those_of_a_fine_clock(tmp_path):
    rng, fixes = np.random.default_rng(0), np.arange(0, 201, 10)
    places = rng.normal(0, 60, (25, 2, len(fixes))).cumsum(axis=2)
    trace = write_trace(tmp_path, {f"v{n}": zip(fixes, *xy, strict=True) for n, xy in enumerate(places)})
    rsus = {"at": (sites := rng.uniform(-250, 250, (6, 2))).tolist(), "radius_m": 120, "serving": "all"}
    census = layout_of(load_scenario(trace | {"rsus": rsus})).serving_traffic

    clock = np.arange(0.005, 200, 0.01)
    at = np.array([np.interp(clock, fixes, x + 1j * y) for x, y in places])
    in_range = abs(at - (sites @ [1, 1j])[:, None, None]) <= 120
    seconds = census.vehicle_seconds(np.array([35.0, 200]), count_crowds=True)
    assert seconds == pytest.approx([in_range[..., :3500].sum() / 100, in_range.sum() / 100], rel=1e-4)
    assert census.most_in_range == in_range.sum(axis=1).max()
    assert census.mean_own_vehicles == pytest.approx(in_range.any(axis=0).sum(axis=0).mean(), rel=0.01)


def test_one_pass_finds_the_busiest_start_and_the_vehicles_that_have_tasks(tmp_path, monkeypatch):
    passes, stays = [], Census._stays
    monkeypatch.setattr(Census, "_stays", lambda self: passes.append(1) or stays(self))
    trace = write_trace(tmp_path, {name: [(0, 0, 0), (1000, 900, 0)] for name in "ab"})
    settings = {"rsus": {"count": 2, "serving": "all"}, "tasks": {"rate_per": "vehicle", "count": 20}}
    simulate(tmp_path, trace | settings)
    assert len(passes) == 2  # the first only looks for any vehicle, and stops there


def test_an_answer_is_cached_until_it_is_damaged(census, monkeypatch):
    passes, stays = [], Census._stays
    monkeypatch.setattr(Census, "_stays", lambda self: passes.append(1) or stays(self))
    before = set(census.timeline.trace.cache_entry.iterdir())

    def most_in_range():
        return Census(census.timeline, census.sites, census.rsus).most_in_range, len(passes)

    assert [most_in_range(), most_in_range()] == [(2, 1), (2, 1)]
    (file,) = set(census.timeline.trace.cache_entry.iterdir()) - before
    np.save(file, np.full((3, 3), 7.0))
    assert most_in_range() == (2, 2)


def test_only_a_long_set_up_says_what_it_does(monkeypatch):
    said = queue.Queue()
    with waiting.told_to(said.put):
        with waiting.step("something quick"):
            pass
        assert said.empty()
        monkeypatch.setattr(waiting, "PATIENCE_S", 0.01)
        with waiting.step("planning"), waiting.step("counting") as step:
            step.progress = "1 of 4"
            while not said.get(timeout=30).endswith(": counting (1 of 4)"):
                pass
