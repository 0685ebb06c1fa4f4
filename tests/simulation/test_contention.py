"""Links and CPUs that tasks compete for, in whole runs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.simulation.any_options import ANY_OPTIONS, two_rsus, with_backups
from tests.simulation.test_schedulers import erlang_c_wait
from tests.simulation.test_truth import OPTIONS
from tests.support import SMALL_CITY, parked, simulate, spy
from vccsim import Feedback, Offer, Outcome, ScenarioError, Withdrawal, load_scenario
from vccsim.simulation.prepared import PreparedBlock

LEGS = ["upload_s", "after_s", "downlink_s", "wait_s", "compute_s", "uplink_s", "backhaul_s", "delivery_s"]
TINY = 1e-6


def street(folder, servers=1, **tasks):
    """Only `asker` belongs to the serving RSU, so results come back over the backhaul from the other."""
    vehicles = parked(folder, asker=(100, 0), **{f"s{n}": (250, n) for n in range(servers)})
    return vehicles | {
        "rsus": {"at": [[0, 0], [400, 0]], "serving": [0]},
        "tasks": {"count": 20, "rate_per_s": 1e-3, "deadline_s": 500} | tasks,
        "servers": {"cpu_ghz": 2},
        "backhaul": {"rate_mbit_per_s": 1, "round_trip_s": 0.1},
    }


@pytest.mark.parametrize(
    ("option", "size", "alone_s"),
    [
        ({"radio.shared": True, "radio.downlink_mbit_per_s": 1}, "input_mbit", lambda r: r.downlink_s),
        (
            {"radio": {"shared": True, "uplink_mbit_per_s": 1, "downlink_mbit_per_s": 1e6}},
            "input_mbit",
            lambda r: r.upload_s,
        ),
        ({"backhaul.shared": True}, "result_mbit", lambda r: r.backhaul_s - 0.1),
        ({"servers": {"queue": "processor_sharing", "cpu_ghz": 1e-3}}, "megacycles", lambda r: r.wait_s + r.compute_s),
    ],
    ids=["downlink", "uplink", "backhaul", "cpu"],
)
def test_sharing_stretches_small_and_large_jobs_by_one_over_one_minus_the_load(tmp_path, option, size, alone_s):
    classes = [{"name": "small", "weight": 4, size: 0.1}, {"name": "large", size: 1.6}]
    tasks = {"count": 8000, "rate_per_s": 1.25, "input_mbit": TINY, "result_mbit": TINY, "classes": classes}
    results = simulate(tmp_path, street(tmp_path, **tasks) | option)
    took_s = alone_s(results.replicas).groupby(results.tasks.task_class).mean()
    assert (took_s.small / 0.1, took_s.large / 1.6) == pytest.approx((2, 2), rel=0.09)
    loads = results.summary.iloc[0][["downlink_load", "uplink_load", "backhaul_load", "utilisation"]]
    assert loads.max() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("queue", ["fifo", "edf"])
def test_several_cores_give_erlang_c(tmp_path, queue):
    busy = street(tmp_path, count=20_000, rate_per_s=20, megacycles={"exponential": 200})
    summary = simulate(tmp_path, busy | {"servers.queue": queue, "servers.cores": 3}).summary
    assert summary.mean_wait_s[0] == pytest.approx(erlang_c_wait(3, 20, 0.1), rel=0.12)
    assert summary.utilisation[0] == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.parametrize("queue", ["fifo", "edf", "priority", "processor_sharing"])
def test_every_queue_rejects_as_m_m_2_3_does(tmp_path, queue):
    busy = street(tmp_path, count=5000, rate_per_s=30, megacycles={"exponential": 200})
    summary = simulate(tmp_path, busy | {"servers.queue": queue, "servers.cores": 2, "servers.queue_limit": 1}).summary
    assert summary.failed_rejected[0] == pytest.approx(6.75 / (1 + 3 + 4.5 + 6.75), abs=0.025)


def test_backlog_is_the_time_until_a_core_is_free_whether_turns_are_booked_or_not(tmp_path):
    busy = street(tmp_path, count=300, rate_per_s=25, megacycles={"exponential": 200})
    busy |= {"servers.queue": "fifo", "servers.cores": 4, "servers.queue_limit": 99, "radio.downlink_mbit_per_s": 30}
    booked, scheduled = spy(context=["backlog"]), spy(context=["backlog"])
    simulate(tmp_path, busy, booked)
    simulate(tmp_path, busy | {"backhaul.shared": True}, scheduled)
    seen = [[offer.context[0, 0] * 500 for offer in watcher.told(Offer)] for watcher in (booked, scheduled)]
    assert seen[0] == pytest.approx(seen[1], abs=1e-9) and max(seen[0]) > 0.1


def test_a_preemptive_class_never_waits_for_a_lower_one_and_its_slack_knows(tmp_path):
    classes = [{"name": "alert", "priority": 1, "megacycles": TINY}, {"name": "map", "megacycles": 2000}]
    watcher, busy = spy(context=["slack", "backlog"]), street(tmp_path, count=400, rate_per_s=1.5, classes=classes)
    results = simulate(tmp_path, busy | {"servers.queue": "priority", "servers.preemptive": True}, watcher)
    alert, wait_s = results.tasks.task_class == "alert", results.replicas.wait_s
    assert wait_s[alert].max() == 0 and wait_s[~alert].mean() > 0.5
    slack_s, backlog_s = np.array([offer.context[0] * 500 for offer in watcher.told(Offer)]).T
    assert np.ptp(slack_s[alert]) < TINY and backlog_s[alert].mean() > 0.5
    # The RSU nearly always foresees a low task's wait exactly, since all that is ahead of it has been sent.
    assert np.isclose(slack_s[~alert].max() - slack_s[~alert], wait_s[~alert], atol=1e-5).mean() > 0.95


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("multicast", [False, True])
def test_three_replicas_on_one_downlink_by_hand(tmp_path, shared, multicast):
    results = simulate(tmp_path, street(tmp_path, 3) | {"radio": {"shared": shared, "multicast": multicast}})
    assert results.replicas.downlink_s.tolist() == pytest.approx([1 if shared and not multicast else 1 / 3] * 60)
    per_task = results.summary.iloc[0].filter(like="_load") * results.tasks.time.max() / 20
    assert per_task.downlink_load == pytest.approx((1 if multicast else 3) / 3 + 3 * 0.5 / 3)
    assert per_task.backhaul_load == pytest.approx(3 * 0.5)
    assert results.summary.regret.isna().all() == results.replicas.success_probability.isna().all() == shared


def test_a_multicast_goes_at_the_slowest_receivers_rate(tmp_path):
    far = street(tmp_path) | parked(tmp_path, asker=(100, 0), near=(201, 0), far=(299, 0))
    alone, together = (
        simulate(tmp_path, far | {"radio": {"downlink": "shannon", "multicast": multicast}}).replicas
        for multicast in (False, True)
    )
    assert alone.downlink_s.nunique() == 2 and set(together.downlink_s) == {alone.downlink_s.max()}
    assert together.success_probability.isna().all()


def test_a_transfer_is_cut_off_at_the_deadline_and_by_cancellation(tmp_path):
    shared = street(tmp_path, 3, deadline_s=0.9) | {"radio.shared": True}
    results = simulate(tmp_path, shared)
    assert results.summary.failed_cut_off[0] == 1
    assert (results.replicas.upload_s + results.replicas.downlink_s).tolist() == pytest.approx([0.9] * 60)

    shared = street(tmp_path, 3) | {"backhaul.shared": True, "servers.cpu_ghz": [1, 3], "tasks.result_mbit": 9}
    replicas = simulate(
        tmp_path, shared | {"cancellation": {"enabled": True, "delay_s": 0}, "radio.shared": True}
    ).replicas
    assert (replicas.groupby("task").outcome.agg(sorted).map(tuple) == ("success", "withdrawn", "withdrawn")).all()
    assert replicas.groupby("task").feedback_time.nunique().max() == 1


def test_completion_on_one_shared_downlink_matches_a_separate_model(tmp_path):
    """That model gave these at one task a second, with 65% of the replicas crossing the backhaul; here 10 of 16 do."""
    places = {f"own{n}": (0, 10 + n) for n in range(7)} | {f"far{n}": (200 * (-1) ** n, 10 + n) for n in range(10)}
    settings = parked(tmp_path, **places) | {"rsus": {"at": [[0, 0], [200, 0], [-200, 0]], "serving": [0]}}
    settings |= {"tasks.count": 1000, "servers.queue": "fifo", "radio.shared": True, "backhaul.shared": True}
    summary = simulate(tmp_path, settings, over={"radio.multicast": [False, True], "tasks.budget": [1, 3]}).summary
    assert summary.completion_rate.tolist() == pytest.approx([0.65, 0.09, 0.65, 0.65], abs=0.07)


def test_the_rsu_sees_the_transfers_on_its_links(tmp_path):
    names = ["downlink_transfers", "uplink_transfers", "backhaul_transfers"]
    busy = street(tmp_path, count=300, rate_per_s=1.5) | {"radio": {"shared": True, "uplink_mbit_per_s": 3}}
    watcher = spy(context=[{name: [0, 1000]} for name in names])
    results = simulate(tmp_path, busy | {"backhaul.shared": True}, watcher)
    born, ends = results.tasks.time.to_numpy(), results.replicas[LEGS].cumsum(axis=1).add(results.tasks.time, axis=0)

    def under_way(start, end):
        return ((start.to_numpy() < born[:, None]) & (born[:, None] < end.to_numpy())).sum(axis=1)

    downlink = under_way(ends.after_s, ends.downlink_s) + under_way(ends.backhaul_s, ends.delivery_s)
    expected = [downlink, under_way(results.tasks.time, ends.upload_s), under_way(ends.uplink_s, ends.backhaul_s - 0.1)]
    seen = np.array([offer.context[0] * 1000 for offer in watcher.told(Offer)]).T
    assert seen == pytest.approx(np.array(expected)) and seen.max(axis=1).min() >= 2


def test_sharing_changes_nothing_where_nothing_meets(tmp_path):
    quiet = (
        SMALL_CITY
        | OPTIONS["all radio"]
        | {"tasks": {"count": 150, "rate_per_s": 1e-3, "budget": 1}, "trace.loop": True}
    )
    quiet |= {"tasks.decided": "at_birth", "tasks.deadline_s": 5}
    results = simulate(tmp_path, quiet)
    alone, born = results.replicas, results.tasks.time
    apart = ~(born.diff() < 5) & ~(born.diff(-1) > -5)
    shared = simulate(
        tmp_path, quiet | {"radio.shared": True, "backhaul.shared": True, "servers.queue": "edf"}
    ).replicas
    columns = ["vehicle", *LEGS, "delay_s", "feedback_time", "server_rsu"]
    in_time = (alone.outcome == "success") & alone.task.map(apart)
    pd.testing.assert_frame_equal(alone[in_time][columns], shared[in_time][columns], rtol=0, atol=1e-8)
    assert in_time.sum() > 100 and (alone.success | ~shared.success).all()


def test_the_process_and_the_arrays_attach_alike(tmp_path, monkeypatch):
    varied = SMALL_CITY | OPTIONS["all radio"] | {"tasks.count": 500, "rsus.serving": "all", "rsus.count": 3}
    varied |= {"tasks.deadline_s": [1, 9], "servers.cpu_ghz": [0.03, 0.3], "servers.unreliable.share": 0.2}
    looked_up = simulate(tmp_path, varied).replicas
    monkeypatch.setattr(PreparedBlock, "known_returns", None)
    pd.testing.assert_frame_equal(simulate(tmp_path, varied).replicas, looked_up)
    assert looked_up.outcome.nunique() == 6


def test_the_oracle_avoids_the_load_that_it_sees(tmp_path):
    busy = SMALL_CITY | {"tasks": {"count": 600, "rate_per_s": 100, "budget": 1}, "servers.queue": "edf"}
    oracle, random = simulate(tmp_path, busy, "oracle", "random").summary.completion_rate
    assert oracle > random + 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio.shared": True, "feedback": "immediate"}, "feedback: with radio.shared a later task"),
        ({"servers.queue": "edf", "feedback": "immediate"}, "feedback: with servers.queue: edf"),
        ({"radio.shared": True, "tasks.decided": "after_upload"}, "tasks.decided: radio.shared needs at_birth"),
    ],
)
def test_options_that_cannot_go_together_are_refused(changes, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario("quickstart", changes)


@settings(max_examples=30)
@given(options=ANY_OPTIONS, after_s=st.sampled_from([0, 0.6]))
def test_each_replica_gets_one_answer_and_none_comes_early(tmp_path_factory, options, after_s):
    folder = tmp_path_factory.mktemp("run")
    watcher = spy(with_backups(after_s), "all")
    watcher.finished = watcher.observe
    results = simulate(folder, two_rsus(folder) | options, watcher)
    tasks = {task.task: task for task in results.tasks.itertuples()}
    replicas = {(r.task, r.vehicle, r.kind): r for r in results.replicas.itertuples()}

    times = np.array([event.time for event in watcher.events])
    assert np.diff(times).min() > -1e-8
    answers = watcher.told(Feedback | Withdrawal)
    assert sorted((answer.task, answer.vehicle, answer.kind) for answer in answers) == sorted(replicas)
    for answer in answers:
        replica, task = replicas[answer.task, answer.vehicle, answer.kind], tasks[answer.task]
        if isinstance(answer, Withdrawal):
            assert replica.outcome == "withdrawn"
            assert answer.time - task.time == pytest.approx(task.delay_s + options["cancellation.delay_s"])
        else:
            assert answer.success == (replica.outcome == "success") == (replica.delay_s <= task.deadline_s)
            assert answer.time - task.time == pytest.approx(replica.delay_s if answer.success else task.deadline_s)
    outcomes = watcher.told(Outcome)
    assert sorted(outcome.task for outcome in outcomes) == sorted(offer.task for offer in watcher.told(Offer))
    for outcome in outcomes:
        task = tasks[outcome.task]
        assert (outcome.reward, outcome.replicas) == pytest.approx((task.reward, task.replicas))
        assert outcome.time - task.time > (task.delay_s if task.completed else task.deadline_s) - 1e-8
    assert results.summary.completion_rate[0] + results.summary.filter(like="failed_").sum(axis=1)[0] == pytest.approx(
        1
    )
