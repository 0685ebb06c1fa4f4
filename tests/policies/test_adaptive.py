"""`adaptive` against rules whose true probabilities are known, and its parts against direct calculation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.policies.bench import answer, make, offer, play
from tests.support import SMALL_CITY, simulate
from vccsim import load_scenario, run
from vccsim.policies.adaptive.memory import CAPACITY, Sample, thinned
from vccsim.policies.adaptive.model import Model, Outcomes, probability
from vccsim.policies.adaptive.terms import Basis, Ramp, inner_products
from vccsim.scenario.context import AllFeatures
from vccsim.simulation.workload.axes import chosen_features

FEATURES = ("a", "b", "c", "d")
RULES = {
    "a step": lambda x, task, vehicle: np.where(x[:, 1] > 0.7, 0.95, 0.2),
    "a bump": lambda x, task, vehicle: np.where(abs(x[:, 1] - 0.4) < 0.1, 0.95, 0.3),
    "an interaction": lambda x, task, vehicle: np.where((x[:, 0] > 0.5) ^ (x[:, 3] > 0.5), 0.95, 0.2),
    "unreliable vehicles": lambda x, task, vehicle: np.where(vehicle % 2, 0.98, 0.3),
    "no replica pays": lambda x, task, vehicle: np.full(len(x), 0.05),
    "three replicas pay": lambda x, task, vehicle: np.full(len(x), 0.3) + 0.05 * x[:, 0],
}


@pytest.mark.parametrize("rule", RULES)
def test_it_comes_close_to_the_oracle(rule):
    regrets = play(make("adaptive", FEATURES, cost=0.1), RULES[rule], 2000, fleet=60)
    assert regrets[-500:].mean() < 0.025


def test_it_finds_which_feature_matters_and_where():
    policy = make("adaptive", FEATURES)
    play(policy, RULES["a bump"], 2000)
    inside, below, above = policy.belief(np.array([[0.5, b, 0.5, 0.5] for b in (0.4, 0.1, 0.8)]))
    assert inside == pytest.approx(0.95, abs=0.05)
    assert max(below, above) < 0.6
    strongest = max(policy.state()["terms"][1:], key=lambda term: abs(term["coefficient"]))
    assert "b" in [ramp["feature"] for ramp in strongest["ramps"]]


def test_it_follows_a_reversal():
    policy = make("adaptive", FEATURES)
    regrets = play(policy, lambda x, task, vehicle: np.where((x[:, 1] > 0.5) ^ (task >= 1500), 0.97, 0.1), 2000)
    assert policy.counters()["detected_changes"] >= 1
    assert regrets[1500:].sum() < 45  # keeping to the old side would cost 0.87 a task


def test_it_returns_after_an_outage():
    def rule(x, task, vehicle):
        return np.where(x[:, 1] > 0.5, 0.95, 0.3) * (not 500 <= task < 1200)

    regrets = play(make("adaptive", FEATURES), rule, 2200)
    assert regrets[900:1200].mean() < 0.03
    assert regrets[-300:].mean() < 0.03


@pytest.mark.parametrize(("owners", "goes_on"), [(1, True), (100, False)])
def test_a_burst_that_fails_with_its_one_task_vehicle_does_not_make_it_give_up(owners, goes_on):
    policy = make("adaptive")
    burst = [replace(offer([0.5], n), time=n / 1000, task_vehicle=f"owner{n % owners}") for n in range(100)]
    for offered, chosen in [(offered, policy.select(offered)) for offered in burst]:
        answer(policy, offered, *chosen, None)
    assert (sum(len(policy.select(offer([0.5], n))) for n in range(100, 120)) > 10) == goes_on


def test_successes_that_are_heard_before_failures_do_not_make_it_hopeful():
    policy = make("adaptive", FEATURES)
    # When the run ends, 1,000 tasks are past their deadline and another 1,500 have reported successes only.
    play(policy, lambda x, task, vehicle: np.full(len(x), 0.5), 3000, gap_s=0.001, fleet=10**6)
    assert policy.belief(np.full((1, 4), 0.5))[0] == pytest.approx(0.5, abs=0.07)


def test_early_answers_guide_it_before_any_deadline_has_passed():
    regrets = play(make("adaptive", FEATURES), RULES["a step"], 1500, gap_s=0.001, fleet=10**6)
    assert regrets[800:].mean() < regrets[:500].mean() / 5  # the first success is heard at task 500


def test_it_does_not_swamp_good_vehicles_whose_queues_it_cannot_see(tmp_path):
    hidden = {"rsus.black_box": True, "servers": {"queue": "fifo", "cpu_per": "vehicle"}, "tasks.rate_per_s": 30}
    rival = {"use": "thompson", "context": ["same_rsu", "deadline"]}
    results = simulate(tmp_path, SMALL_CITY | hidden | {"tasks.count": 3000}, "adaptive", rival)
    ours, theirs = results.summary["mean_expected_reward"]
    assert ours > theirs + 0.01


def test_immediate_feedback_is_learnt_at_once():
    policy = make("adaptive")
    for task in range(5):
        offered = offer([0.5], task, deadline_s=1000, vehicles=[f"v{task}"])
        for index in policy.select(offered):
            answer(policy, offered, index, None)
    assert policy.belief(np.array([[0.5]]))[0] < 0.4


def test_it_uses_neither_the_horizon_nor_the_names_of_features():
    one, other = make("adaptive", FEATURES, horizon=10), make("adaptive", ("slack", "cpu", "x", "y"), horizon=10**9)
    assert play(one, RULES["a bump"], 400).tolist() == play(other, RULES["a bump"], 400).tolist()


@pytest.mark.parametrize(("black_box", "more"), [(False, {"delay", "signal"}), (True, {"signal"})])
def test_a_policy_can_ask_for_more_than_all_features_but_not_for_hidden_ones(black_box, more):
    scenario, declared = load_scenario("quickstart", {"rsus.black_box": black_box}), AllFeatures("delay", "signal")
    plain, asked = (chosen_features(scenario, None, each) for each in ("all", pickle.loads(pickle.dumps(declared))))
    assert {feature.name for feature in set(asked) ^ set(plain)} == more
    with pytest.raises(ValueError, match="Did you mean 'delay'"):
        AllFeatures("dealy")


def test_it_beats_the_grid_learners_in_a_simulation(tmp_path):
    results = simulate(tmp_path, SMALL_CITY | {"tasks.count": 3000, "repeats": 3}, "adaptive", "thompson", "date-v")
    regret = results.summary.groupby("policy")["regret"].mean()
    assert regret["adaptive"] < min(regret["thompson"] / 4, regret["date-v"] / 15)


@pytest.mark.real_data
def test_the_targets_on_the_cab_trace(tmp_path, real_data):
    narrow = {"use": "adaptive", "label": "narrow", "context": ["distance", "deadline"]}
    paper = load_scenario("paper", {"repeats": 3}, trace=real_data / "cabspottingdata.tar.gz")
    results = run(paper, policies=["oracle", "date-v", "adaptive", narrow], out=tmp_path / "out", jobs=1)
    means = results.summary.groupby("policy")[["mean_expected_reward", "regret"]].mean()
    assert means["mean_expected_reward"]["adaptive"] >= 0.985 * means["mean_expected_reward"]["oracle"]
    assert means["regret"]["adaptive"] <= means["regret"]["date-v"] / 15
    assert means["regret"]["narrow"] <= 0.4 * means["regret"]["date-v"]


def test_terms_are_products_of_ramps():
    rising, falling = Ramp(0, 0.2, 0.6), Ramp(1, 1.0, 0.5)
    inputs = np.array([[0.1, 0.0, 1], [0.3, 0.75, 1], [0.9, 0.6, 1]])
    expected = [[1, 1, 1], [0, 0.25, 1], [1, 0.5, 0.8], [0, 0.125, 0.8]]
    basis = Basis([(), (rising,), (falling,), (rising, falling)], 2)
    assert basis(inputs) == pytest.approx(np.array(expected))
    np.testing.assert_allclose(basis(np.tile(inputs, (9000, 1))), np.tile(expected, 9000), atol=1e-12)


def test_inner_products_in_pieces_equal_the_whole():
    left, right = np.random.default_rng(0).random((2, 40, 1000))
    np.testing.assert_allclose(inner_products(left, right), left @ right.T)


def drawn(count, rng, in_time=1):
    inputs = np.column_stack((rng.random((count, 2)), np.ones(count)))
    return inputs, rng.random(count) < probability(inputs @ [4, -2, 0.5]) * in_time


@pytest.mark.parametrize("least_in_time", [1, 0.5])
def test_the_fit_agrees_with_a_general_optimiser(least_in_time):
    in_time = np.linspace(least_in_time, 1, 40_000)
    (inputs, successes), model = drawn(40_000, np.random.default_rng(0), in_time), Model(2, {})
    outcomes = Outcomes(inputs, np.where(successes, 1, (1 - in_time) / (2 - in_time)), np.ones(40_000))
    for _ in range(4):  # each goes on from the last
        model.fit(outcomes, revise_terms=False)

    def loss(w):
        chance = in_time / (1 + np.exp(-inputs @ w))
        return -np.log(np.where(successes, chance, 1 - chance)).mean()

    assert model.coefficients == pytest.approx(minimize(loss, np.zeros(3)).x, abs=0.05)


def test_thinning_bounds_the_memory_and_keeps_its_totals():
    rng, totals = np.random.default_rng(0), []
    for _ in range(20):
        inputs, successes = drawn(3000, rng)
        whole = Sample(inputs, np.ones(3000), np.ones(3000), successes, np.ones(3000))
        kept = thinned(whole, successes - probability(inputs @ [4, -2, 0.5]), rng)
        assert len(kept) == CAPACITY
        totals.append([kept.weights.sum() / 3000, kept.weights @ ~kept.arrived / (~successes).sum()])
    assert np.mean(totals, axis=0) == pytest.approx([1, 1], abs=0.025)
