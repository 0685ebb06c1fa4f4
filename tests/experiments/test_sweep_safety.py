"""Ways in which a sweep could show stale, merged or misleading numbers."""

import pandas as pd
import pytest

import vccsim
from tests.support import SMALL_CITY, parked, simulate, spy, write_trace
from vccsim import PolicyError, ResultsError, ScenarioError

TINY = SMALL_CITY | {"tasks.count": 60}
CAPPED = """\
from vccsim import Policy
{imports}
class Capped(Policy):
    def __init__(self, cap=1):
        self.cap = cap
    def select(self, offer):
        {late}
        return list(range(min(REPLICAS, len(offer.vehicles))))
"""


def write_policy(folder, replicas, late=False):
    (folder / "labtools").mkdir(parents=True, exist_ok=True)
    (folder / "labtools/conf.py").write_text(f"REPLICAS = {replicas}\n")
    line = "from labtools.conf import REPLICAS"
    (folder / "capped.py").write_text(CAPPED.format(imports="" if late else line, late=line if late else ""))
    return f"{folder}/capped.py:Capped"


def test_sweeping_a_whole_section_keeps_the_points_apart(tmp_path):
    results = simulate(tmp_path, TINY, over={"tasks": [{"count": 60, "budget": 1}, {"count": 60, "budget": 2}]})
    assert results.intervals("replicas_per_task")["mean"].round().tolist() == [1, 2]


def test_a_counter_cannot_replace_a_swept_column(tmp_path):
    watcher = spy()
    watcher.counters = lambda self: {"seed": 7}
    with pytest.raises(PolicyError, match="name of a column"):
        simulate(tmp_path, TINY, watcher, over={"seed": iter([1, 2])})


def test_a_null_option_and_an_imported_package_are_part_of_the_experiment(tmp_path):
    use, options = write_policy(tmp_path, 1), {"out": tmp_path / "out", "jobs": 1}
    vccsim.sweep(TINY, {"policies": [[use]]}, **options)
    write_policy(tmp_path, 2)
    with pytest.raises(ResultsError, match=r"the code of capped\.py"):
        vccsim.sweep(TINY, {"policies": [[use, "random"]]}, **options)
    vccsim.run(TINY, policies=[use], out=tmp_path / "other")
    with pytest.raises(ResultsError, match=r"policies\.0\.cap"):
        vccsim.run(TINY, policies=[{"use": use, "cap": None}], out=tmp_path / "other")


def test_two_files_keep_their_own_helpers_or_are_refused(tmp_path):
    def entries(late):
        return [{"use": write_policy(tmp_path / f"v{n}", n, late), "label": f"v{n}"} for n in (1, 2)]

    assert simulate(tmp_path, TINY, *entries(late=False)).summary.replicas_per_task.round().tolist() == [1, 2]
    with pytest.raises(ScenarioError, match="each have their own labtools/conf"):
        simulate(tmp_path, TINY, *entries(late=True))


def test_overrides_reach_policies_given_from_python_and_a_default_label_follows_use(tmp_path):
    overrides = {"policies.random.replicas": 1, "policies.ucb.use": "oracle"}
    summary = vccsim.run(TINY, policies=["random", "ucb"], overrides=overrides, out=tmp_path).summary
    assert summary.policy.tolist() == ["random", "oracle"] and summary.replicas_per_task[0] <= 1
    swept = simulate(tmp_path, TINY, "ucb", over={"policies.ucb.use": ["random", "oracle"]})
    assert swept.summary.policy.tolist() == ["random", "oracle"]


def test_learners_and_the_context_oracle_are_sized_for_the_tasks_that_the_trace_allows(tmp_path):
    short = {"trace.synthetic.duration_s": 300, "repeats": 1, "tasks.rate_per_s": 5}
    exact, endless = (
        simulate(tmp_path, short | {"tasks.count": count}, "date-v", "context-oracle").summary for count in (1600, 1e9)
    )
    pd.testing.assert_frame_equal(exact, endless)


@pytest.mark.parametrize(
    ("over", "warning"),
    [
        ({"servers.queue_limit": [0, 9]}, "changed no result"),
        ({"rsus.radius_m": [100, 400]}, "automatically chosen serving RSU differs"),
        ({"rsus.count": [500]}, "room for only"),
        ({"tasks.input_mbit": [5000]}, "still uploading"),
    ],
)
def test_a_misleading_sweep_warns(tmp_path, over, warning):
    assert any(warning in message for message in simulate(tmp_path, TINY, over=over).warnings)


def test_an_ordinary_sweep_does_not_warn(tmp_path):
    assert simulate(tmp_path, TINY, over={"tasks.budget": [1, 2], "tasks.deadline_s.1": [1, 3]}).warnings == []


def test_losses_at_the_traces_end_are_pointed_out(tmp_path):
    cars = write_trace(tmp_path, {f"car{n}": [(0, n, 0), (10, n, 0)] for n in range(6)}) | {"rsus.at": [[0, 0]]}
    tasks = {"count": 190, "rate_per_s": 20, "megacycles": 4000, "deadline_s": 10}
    assert "only because the trace ended" in " ".join(simulate(tmp_path, cars | {"tasks": tasks}).warnings)


def test_copies_that_a_loop_makes_identical_are_refused(tmp_path):
    cars = parked(tmp_path, a=(0, 0), b=(9, 0)) | {"trace.loop": True, "trace.overlay": {"copies": 3, "period_s": 5e5}}
    with pytest.raises(ScenarioError, match="copies identical"):
        simulate(tmp_path, cars)


def test_each_row_of_a_sweep_over_traces_names_its_own(tmp_path):
    trace = parked(tmp_path, a=(0, 0), b=(9, 0))["trace"]
    results = simulate(tmp_path, TINY, over={"trace": [trace, {"synthetic": {"duration_s": 300}}]})
    assert set(pd.read_csv(results.folder / "comparison.csv").trace) == {"trace.csv", "synthetic street traffic"}
    assert results.manifest["trace"]["synthetic"]
