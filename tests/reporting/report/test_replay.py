"""The replayed stretch: which one it is, and that it holds the recorded run."""

import math

import pandas as pd
import pytest

from tests.reporting.report.pages import LEGS, Page
from tests.support import SMALL_CITY, simulate, write_trace
from vccsim import ResultsError
from vccsim.reporting.report import replay, stretch


def overlapping(tasks, start, end):
    return tasks[(tasks["time"] < end) & (tasks["time"] + tasks["deadline_s"] > start)]


def test_it_holds_exactly_the_records_of_the_stretch(busy):
    data = Page(busy, start_s=10, duration_s=15, repeat=1).data
    shown = data["replay"]
    outcomes = [outcome["key"] for outcome in data["outcomes"]]
    names = dict.fromkeys(("vehicle", "task_vehicle"), shown["vehicles"])
    names |= {"task_class": shown["classes"], "outcome": outcomes}
    assert (shown["start"], shown["end"], shown["note"]) == (10, 25, "")
    for policy in shown["policies"]:
        own = [("policy", "==", policy["label"]), ("repeat", "==", 1)]
        tasks = overlapping(pd.read_parquet(busy.folder / "tasks", filters=own), 10, 25)
        replicas = pd.read_parquet(busy.folder / "replicas", filters=own)
        replicas = replicas[replicas["task"].isin(tasks["task"])]
        assert tasks["time"].min() < 10
        assert {*LEGS, "feedback_time"} <= policy["replicas"].keys()
        for columns, records in ((shown["tasks"] | policy["tasks"], tasks), (policy["replicas"], replicas)):
            for column, values in columns.items():
                if column in names:
                    assert [names[column][code] for code in values] == records[column].tolist()
                else:
                    error = 1e-6 if column.endswith(("_s", "time")) else 5e-3
                    numbers = [math.nan if value is None else value for value in values]
                    assert numbers == pytest.approx(records[column].tolist(), abs=error, nan_ok=True)


def test_vehicles_are_where_the_trace_put_them(tmp_path):
    vehicles = {"still": [(0, 5, 7), (30_000, 5, 7)], "slow": [(0, 0, 0), (30_000, 200, -100)]}
    settings = write_trace(tmp_path, vehicles) | {"rsus.at": [[0, 0]], "tasks": {"count": 30, "rate_per_s": 0.002}}
    shown = Page(simulate(tmp_path, settings), start_s=9000, duration_s=1).data["replay"]
    rows = pd.DataFrame(shown["traffic"])
    places = {shown["vehicles"][row.vehicle]: (row.start, row.x, row.y) for row in rows.itertuples()}
    assert places == {"still": (9000, 5, 7), "slow": (9000, 60, -30)}
    assert shown["streets"] == []


def test_the_synthetic_streets_run_along_the_grid(busy):
    streets = Page(busy).data["replay"]["streets"]
    assert len(streets) > 100
    assert all(min(abs(x - x_end), abs(y - y_end)) <= 1 for x, y, x_end, y_end in streets)


def test_the_default_is_the_last_minute(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | {"tasks.count": 500})
    shown, last = Page(results).data["replay"], results.tasks.iloc[-1]
    assert shown["start"] == pytest.approx(last["time"] - 60)
    assert shown["end"] >= last["time"] + last["deadline_s"]
    short = Page(results, duration_s=10).data["replay"]
    assert [short["start"], short["end"]] == pytest.approx([last["time"] - 10, last["time"]])


def test_too_many_records_cut_the_stretch_and_leave_no_holes(busy, monkeypatch):
    monkeypatch.setattr(stretch, "MAX_RECORDS", 1500)
    shown = Page(busy, start_s=5, duration_s=30).data["replay"]
    records = sum(len(policy["tasks"]["reward"]) + len(policy["replicas"]["task"]) for policy in shown["policies"])
    assert 1480 < records <= 1500
    assert f"cut from 30.0 s to {shown['end'] - 5:.1f} s" in shown["note"]
    expected = overlapping(busy.read("tasks", repeat=0), 5, shown["end"])
    assert shown["tasks"]["task"] == sorted(set(expected["task"]))


def test_too_many_tasks_from_before_the_stretch_are_counted(busy, monkeypatch):
    monkeypatch.setattr(stretch, "MAX_RECORDS", 90)
    shown = Page(busy, start_s=5).data["replay"]
    under_way = overlapping(busy.read("tasks", repeat=0), 5, 5)["task"].nunique()
    kept = sum(time < 5 for time in shown["tasks"]["time"])
    assert (
        f"Of the {under_way} tasks that were already under way at the start, only the latest {kept} " in shown["note"]
    )


def test_too_many_movements_cut_the_stretch(busy, monkeypatch):
    monkeypatch.setattr(replay, "MAX_SEGMENTS", 40)
    shown = Page(busy, start_s=5, duration_s=30).data["replay"]
    assert sum(start > 5 for start in shown["traffic"]["start"]) == 40
    assert "40 movements" in shown["note"]
    assert max(shown["tasks"]["time"]) < shown["end"] < 35


def test_it_stays_within_the_stored_movements(busy, copy_of):
    shown = Page(copy_of(busy, lambda unit: unit | {"traffic_until_s": 20.0})).data["replay"]
    assert shown["end"] == 20
    assert "only the first 20 s" in shown["note"]


def test_a_run_without_details_gets_a_page_without_a_replay(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | {"tasks.count": 20, "output.detail_repeats": 0}, "date-v")
    data = Page(results).data
    assert data["replay"] is None
    assert "output.detail_repeats" in data["points"][0]["beliefs"]["note"]
    with pytest.raises(ResultsError, match=r"cannot be replayed.*output\.detail_repeats"):
        Page(results, start_s=1)


@pytest.mark.parametrize("conditions", [[4], ["4"], ["feedback=immediate", "tasks.budget = 1.0"]])
def test_a_point_is_chosen_by_number_or_values(grid, conditions):
    shown = Page(grid, point=conditions).data["replay"]
    assert shown["point_name"] == "feedback=immediate, tasks.budget=1"
    assert set(shown["tasks"]["budget"]) == {1}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"point": [6]}, r"no finished point matches 6.*0 \(feedback=delayed, tasks.budget=3\)"),
        ({"point": ["tasks.budget=9"]}, "no finished point matches tasks.budget=9"),
        ({"point": ["budget=1"]}, "Did you mean 'tasks.budget'"),
        ({"point": ["last"]}, "expected a point's number or KEY=VALUE"),
        ({"repeat": 1}, "repeat 1 cannot be replayed.*movements: 0"),
        ({"start_s": 1e5}, "--start: 100000 s is past the end"),
        ({"start_s": -1}, "--start: expected seconds from 0"),
        ({"start_s": math.nan}, "--start: expected seconds from 0"),
        ({"duration_s": 0}, "--duration: expected seconds above 0"),
    ],
)
def test_a_stretch_that_does_not_exist_is_refused(grid, choice, message):
    with pytest.raises(ResultsError, match=message):
        Page(grid, **choice)
