"""`adaptive` where replicas compete, are sent late, or are judged by more than completion."""

import numpy as np
import pytest
from scipy.stats import logistic

from tests.policies.bench import answer, make, offer
from tests.support import SMALL_CITY, parked, simulate
from vccsim import load_scenario, run
from vccsim.experiments.leaderboard import leaderboard_plans
from vccsim.policies.adaptive.features import Features
from vccsim.policies.adaptive.learner import Learner
from vccsim.policies.adaptive.policy import Adaptive
from vccsim.policies.adaptive.prospect import Prospect, Stakes
from vccsim.policies.base import Setup, create

SWAMPED = {
    "servers": {"queue": "fifo", "cpu_per": "vehicle"},
    "tasks.rate_per_s": 30,
    "tasks.megacycles": {"exponential": 1500},
    "tasks.deadline_s": [2, 5],
    "tasks.replica_cost": 0.02,
}


def car_park(folder, cars, **settings):
    """Every replica takes 0.6 s: 1/3 s down, 0.1 s of computing and 1/6 s back."""
    places = {f"car{number}": (10 * number, 5) for number in range(cars)}
    return parked(folder, **places) | {"rsus": {"at": [[0, 0]], "serving": [0]}, "servers.cpu_ghz": 2, **settings}


def test_on_swamped_cpus_it_gives_up_the_longest_tasks_and_passes_the_oracle(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | SWAMPED | {"tasks.count": 1000}, "adaptive", "oracle")
    ours, oracle = results.summary["mean_reward"]
    assert ours > oracle + 0.02
    sent = results.replicas[results.replicas["policy"] == "adaptive"]
    assert (sent["compute_s"] * sent["cpu_ghz"]).mean() < 0.85 * 1.5  # gigacycles


def test_on_a_full_link_it_admits_what_the_link_can_carry_whatever_the_budget(tmp_path):
    # A replica takes half a second of the downlink, so at most two of the four tasks a second can succeed.
    busy = {"radio.shared": True, "tasks": {"count": 600, "rate_per_s": 4, "replica_cost": 0.02}}
    one, three = simulate(tmp_path, car_park(tmp_path, 4) | busy, "adaptive", over={"tasks.budget": [1, 3]}).summary[
        "mean_reward"
    ]
    assert min(one, three) > 0.7 * 0.5
    assert three > one - 0.02


@pytest.mark.parametrize(
    ("deadline_s", "best", "backups"), [(2.5, 1 - 0.5**3 - 0.05 * 1.75, True), (1, 1 - 0.5**3 - 0.15, False)]
)
def test_it_sends_backups_where_there_is_time_and_replicas_at_once_where_there_is_none(
    tmp_path, deadline_s, best, backups
):
    coin = {"servers.unreliable": {"share": 1, "failure_probability": 0.5}}
    tasks = {"tasks": {"count": 700, "deadline_s": deadline_s, "replica_cost": 0.05}}
    results = simulate(tmp_path, car_park(tmp_path, 6) | coin | tasks, "adaptive")
    learnt, replicas = results.tasks[200:], results.replicas[results.replicas["task"] >= 200]
    assert learnt["expected_reward"].mean() == pytest.approx(best, abs=0.04)
    assert (replicas["after_s"] > 0).mean() == pytest.approx(0.75 / 1.75 if backups else 0, abs=0.07)
    assert (replicas["after_s"][replicas["after_s"] > 0] > 0.6).all()


def test_it_declines_tasks_that_cannot_be_in_time(tmp_path):
    tasks = simulate(tmp_path, car_park(tmp_path, 3, tasks={"count": 300, "deadline_s": [0.2, 1]}), "adaptive").tasks
    assert tasks["replicas"][tasks["deadline_s"] < 0.55].mean() < 0.1
    assert tasks["completed"][tasks["deadline_s"] > 0.65].all()


@pytest.mark.parametrize(
    ("reward", "black_box", "kind"),
    [
        ({"per_s": 0.5}, False, "local"),
        ({"per_s": 0.5, "per_joule": 0.5}, False, "edge"),
        ({"per_s": 0.5, "per_joule": 0.5}, True, "edge"),
        (
            "outcome.completed - 0.5 * (outcome.delay_s or 2) - 0.5 * outcome.energy_j - 0.18 * outcome.replicas",
            False,
            "edge",
        ),
    ],
)
def test_it_follows_the_weights_of_the_reward(tmp_path, reward, black_box, kind):
    # Locally a task takes 0.1 s and 0.8 J; at the edge 0.19 s and next to no energy; on another vehicle 0.6 s.
    if isinstance(reward, str):
        (tmp_path / "mine.py").write_text(f"def reward(outcome):\n    return {reward}\n")
        reward = f"{tmp_path}/mine.py:reward"
    tiers = {"local": {"cpu_ghz": 2}, "edge": {}, "reward": reward, "rsus.black_box": black_box, "tasks.count": 300}
    kinds = simulate(tmp_path, car_park(tmp_path, 3) | tiers, "adaptive").replicas["kind"]
    assert np.mean(kinds[100:] == kind) > 0.9


def test_it_stops_replicating_where_replicas_only_ever_fail_together():
    policy, rng, counts = make("adaptive", cost=0.1), np.random.default_rng(0), []
    for task in range(600):
        offered, delay_s = offer([0.5] * 4, 3 * task, 3, [f"{task}-{n}" for n in range(4)]), rng.choice([0.5, None])
        counts.append(len(chosen := policy.select(offered)))
        for index in chosen:
            answer(policy, offered, index, delay_s)
    assert np.mean(counts[300:]) < 1.15  # for independent coins, three replicas would pay


def test_after_a_jam_it_returns_to_the_cloud_and_beats_the_forecast(tmp_path):
    # Before anything is priced, the tasks of the first half second flood the cloud's link.
    (plan,) = leaderboard_plans(None, [], False, only=["tiers"], tasks=1500, repeats=2)
    results = run(load_scenario(plan.scenario, {"seed": 0}), policies=["adaptive", "earliest"], out=tmp_path, jobs=1)
    rewards = results.summary.pivot(index="repeat", columns="policy", values="mean_reward")
    assert (rewards["adaptive"] > rewards["earliest"] + 0.01).all()


def chances_by_deadline(delays_s, deadlines_s):
    """What it believes of the flags 0 and 1, after tasks whose delays come from `delays_s(flag, rng)`."""
    rng = np.random.default_rng(0)
    ranges = ((0.0, 1.0), (0.0, 4.0), (0.0, 4.0))
    policy = create(Adaptive, Setup(rng, 3000, 0.0, ("flag", "delay", "deadline"), ranges))
    for task in range(3000):
        flag, deadline_s = rng.integers(2), rng.uniform(0.8, 3.2)
        offered = offer([[flag, 1 / 4, deadline_s / 4]], 4 * task, vehicles=[f"v{task}"], deadline_s=deadline_s)
        delay_s = delays_s(flag, rng)
        for index in policy.select(offered):
            answer(policy, offered, index, delay_s if delay_s <= deadline_s else None)
    return [policy.belief(np.array([[flag, 1 / 4, each / 4] for each in deadlines_s])) for flag in (0, 1)]


def test_it_sees_through_deadlines_and_losses_to_a_wrong_forecast():
    def delays_s(flag, rng):
        return rng.logistic(1 + flag, 0.1 + 0.1 * flag) if rng.random() < 0.7 else np.inf

    deadlines_s = np.array([1, 1.2, 1.7, 2, 2.3, 3])
    for flag, believed in enumerate(chances_by_deadline(delays_s, deadlines_s)):
        assert believed == pytest.approx(0.7 * logistic.cdf(deadlines_s, 1 + flag, 0.1 + 0.1 * flag), abs=0.07)


def test_it_tells_results_that_are_held_up_from_those_that_are_lost():
    def delays_s(flag, rng):
        return rng.logistic(2.3, 0.1) if rng.random() < 0.1 + 0.2 * flag else 1.0

    rare, common = chances_by_deadline(delays_s, [1.3, 1.7, 3])
    assert rare == pytest.approx([0.9, 0.9, 1], abs=0.04)
    assert common == pytest.approx([0.7, 0.7, 1], abs=0.04)


def test_a_prospects_worth_equals_the_mean_of_its_drawn_rewards():
    rng, count = np.random.default_rng(0), 200_000
    prospect = Prospect(0, 0, 0, usual=0.6, median_s=1.2, scale_s=0.1, held=0.3, held_median_s=1.8, held_scale_s=0.2)
    fates = [rng.logistic(1.2, 0.1, count), rng.logistic(1.8, 0.2, count), np.inf]
    delay_s = rng.choice(3, count, p=[0.6, 0.3, 0.1]).choose(fates) + 0.3
    over_failing = 3 * (delay_s <= 2) + 0.5 * (2 - np.minimum(delay_s, 2))
    assert prospect.worth(Stakes(2, 3, 0.5, 4), later_s=0.3) == pytest.approx(over_failing.mean(), abs=0.01)


@pytest.mark.parametrize("stakes", [Stakes(2, 1, 0, 1), Stakes(2, 3, 0, 3), Stakes(2, 3, 0.5, 4)])
def test_all_candidates_at_once_are_worth_what_each_is_alone(stakes):
    rng = np.random.default_rng(0)
    predictor = Learner(Features(Setup(rng, 1, 0, ("delay", "distance"), ((0, 3), (0, 500)))), rng).predictor
    outlook = predictor.outlook(np.column_stack((rng.random((30, 5)), np.ones(30))), 2)
    alone = [predictor.prospect(outlook, row, 2, 0, 0).worth(stakes) for row in range(30)]
    assert np.ptp(alone) > 0.5
    assert predictor.worths(outlook, stakes) == pytest.approx(alone)


@pytest.mark.parametrize(("cost", "backlog", "replicas"), [(0.02, 0, 2), (0.3, 0, 1), (0.02, 0.01, 1)])
def test_its_first_task_is_replicated_only_if_replicas_are_cheap_and_servers_idle(cost, backlog, replicas):
    policy = create(Adaptive, Setup(np.random.default_rng(0), 1, cost, ("delay", "backlog"), ((0, 2), (0, 1))))
    assert len(policy.select(offer([[0.3, backlog]] * 4, budget=2, deadline_s=1))) == replicas
