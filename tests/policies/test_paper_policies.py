import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vccsim import Feedback, Offer, Setup, greedy
from vccsim.policies.base import create
from vccsim.policies.date_v import DateV
from vccsim.policies.mlinucb import MLinUcb
from vccsim.policies.ucb import Ucb


def make(policy_class, features=1, horizon=10_000, seed=0, **options):
    return create(policy_class, Setup(np.random.default_rng(seed), horizon, 0.1, ("x",) * features), options)


def offer(contexts, budget, task=0, task_vehicle="t"):
    context = np.array(contexts, float).reshape(len(contexts), -1)
    return Offer(0, task, 0, budget, 1, task_vehicle, tuple(f"v{i}" for i in range(len(context))), context)


def answer(policy, offered, index, success):
    policy.observe(Feedback(0, offered.task, offered.vehicles[index], offered.context[index], success, None))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=7), st.integers(0, 8), st.floats(0, 1))
def test_greedy_equals_brute_force(probabilities, budget, cost):
    def value(chosen):
        return 1 - math.prod(1 - probabilities[i] for i in chosen) - cost * len(chosen)

    subsets = (c for size in range(budget + 1) for c in combinations(range(len(probabilities)), size))
    chosen = greedy(probabilities, budget, cost)
    assert len(set(chosen)) == len(chosen) <= budget
    assert value(chosen) == pytest.approx(max(map(value, subsets)), abs=1e-12)


@pytest.mark.parametrize(("horizon", "features", "h"), [(10_000, 2, 7), (100_000, 2, 10), (10_000, 5, 4), (1, 1, 1)])
def test_date_v_sizes_its_grid_as_the_paper_does(horizon, features, h):
    assert make(DateV, features, horizon).state()["h"] == h


def trained(means, seed=0):
    """DATE-V with K = 0 on 4 cells, of which those named have had ten outcomes with this mean."""
    policy = make(DateV, seed=seed, h=4, k_factor=0)
    for cell, mean in means.items():
        policy.select(sample := offer([(cell + 0.5) / 4], 1))
        for number in range(10):
            answer(policy, sample, 0, number < mean * 10)
    return policy


def test_date_v_explores_at_random_among_the_under_explored():
    contexts, seen = [0.1, 0.4, 0.6, 0.9, 0.95], set()
    for seed in range(40):
        seen.add(frozenset(trained({0: 1.0}, seed).select(offer(contexts, 2))))
    assert seen == set(map(frozenset, combinations([1, 2, 3, 4], 2)))


def test_date_v_exploits_greedily_and_stops_when_a_replica_no_longer_pays():
    # Gains: 0.8, then 0.2 · 0.6 = 0.12, then 0.08 · 0.5 = 0.04, against a cost of 0.1.
    assert trained({0: 0.5, 1: 0.8, 2: 0.6}).select(offer([0.1, 0.4, 0.6], 3)) == [1, 2]


def test_date_v_fills_the_budget_given_the_under_explored_replicas():
    assert trained({0: 0.5, 1: 0.8}).select(offer([0.1, 0.4, 0.9], 2)) == [2, 1]
    # An under-explored cell that has only ever succeeded leaves nothing for a second replica to gain.
    policy = trained({0: 0.5, 1: 0.8})
    answer(policy, offer([0.9], 1), 0, True)
    assert policy.select(offer([0.1, 0.4, 0.9], 2)) == [2]


def test_date_v_explores_by_selections_and_estimates_by_observations():
    policy, one, selections, explorations = make(DateV, h=1), offer([1.0], 1), 0, 0
    for t in range(1, 201):  # with no feedback at all, it selects only while C <= K(t) = sqrt(t) ln t
        explores = selections <= math.sqrt(t) * math.log(t)
        assert policy.select(one) == [0] * explores
        selections, explorations = selections + explores, explorations + explores
    assert policy.counters() == {"exploration_rounds": explorations, "mis_exploitation_rounds": 200 - explorations}
    for success in (True, True, True, False):
        answer(policy, one, 0, success)
    assert policy.state()["cells"] == [{"cell": [0], "selections": selections, "observations": 4, "successes": 3}]
    assert policy.belief(one.context) == [0.75]


@pytest.mark.parametrize("k_factor", [0, 0.1, 1])
def test_date_v_decides_for_a_crowd_as_it_would_candidate_by_candidate(monkeypatch, k_factor):
    def run(crowd):
        monkeypatch.setattr("vccsim.policies.date_v._CROWD", crowd)
        policy, rng, chosen = make(DateV, h=6, k_factor=k_factor), np.random.default_rng(0), []
        for _ in range(600):
            offered = offer(rng.random(rng.integers(1, 60)) ** 4, int(rng.integers(0, 5)))
            chosen.append(policy.select(offered))
            for index in chosen[-1][: rng.integers(5)]:
                answer(policy, offered, index, rng.random() < offered.context[index, 0] / 2 + 0.2)
        return chosen, policy.counters(), policy.state()

    assert run(0) == (plain := run(math.inf))
    assert 0 < plain[1]["exploration_rounds"] < 600


def test_date_v_stores_only_the_cells_it_meets():
    policy = make(DateV, features=18, h=100)
    policy.select(corner := offer([[1.0] * 17 + [0.0]], 1))
    answer(policy, corner, 0, True)
    assert policy.state()["cells"] == [{"cell": [99] * 17 + [0], "selections": 1, "observations": 1, "successes": 1}]


def test_ucb_tries_new_pairs_first_and_then_follows_the_index():
    policy = make(Ucb)
    first = offer([0, 0, 0], 2)
    assert policy.select(first) == [0, 1]
    answer(policy, first, 0, False)
    answer(policy, first, 1, True)
    assert policy.select(offer([0, 0, 0], 3, task=1)) == [2, 1, 0]
    assert policy.select(offer([0, 0, 0], 3, task=2, task_vehicle="other")) == [0, 1, 2]


@pytest.mark.parametrize("shared", [False, True])
def test_mlinucb_equals_ridge_regression_from_scratch(shared):
    policy, rng, seen = make(MLinUcb, features=2, shared=shared), np.random.default_rng(3), [[] for _ in range(5)]

    def index(arm, context):
        rows = np.array(seen[0 if shared else arm]).reshape(-1, 4)
        inverse, x = np.linalg.inv(np.eye(3) + rows[:, :3].T @ rows[:, :3]), np.append(context, 1)
        return x @ inverse @ rows[:, :3].T @ rows[:, 3] + math.sqrt(x @ inverse @ x)

    for task in range(60):
        offered = offer(rng.random((5, 2)), 2, task)
        chosen = policy.select(offered)
        assert chosen == np.argsort([-index(arm, offered.context[arm]) for arm in range(5)])[:2].tolist()
        for arm in chosen:
            success = bool(rng.random() < offered.context[arm, 0])
            answer(policy, offered, arm, success)
            seen[0 if shared else arm].append([*offered.context[arm], 1, success])
