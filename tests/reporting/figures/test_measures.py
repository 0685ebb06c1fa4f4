import numpy as np
import pandas as pd
import pytest

from vccsim.reporting.claims.verdicts import Estimate
from vccsim.reporting.figures import measures
from vccsim.reporting.figures.street_map import grid_counts
from vccsim.reporting.figures.study import HORIZON


def test_a_percentage_is_that_of_the_means():
    assert measures.percent_above(pd.Series([2.0, 4.0]), pd.Series([1.0, 3.0])).mean() == pytest.approx(50)
    assert measures.percent_above(pd.Series([0.0, -2.0]), pd.Series([-1.0, -3.0])).mean() == pytest.approx(50)
    assert measures.percent_above(pd.Series([1.0, 2.0]), pd.Series([0.0, 0.0])).isna().all()


def test_a_constant_ratio_has_no_spread():
    base = pd.Series([1.0, 2.0, 7.0])
    assert measures.percent_above(0.8 * base, base).tolist() == pytest.approx([-20] * 3)


def test_a_percentages_interval_covers_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(200):
        base = pd.Series(rng.normal(1, 0.2, 8))
        found = Estimate.of(measures.percent_above(0.5 * base + rng.normal(0, 0.05, 8), base))
        covered += found.low < -50 < found.high
    assert 0.9 < covered / 200 < 0.99


def test_regret_that_is_not_positive_has_no_exponent():
    regret = pd.DataFrame([[3, 30, 300], [5, 0, 20]], columns=[10, 1000, 100_000])
    assert measures.growth_exponents(regret).tolist() == pytest.approx([0.5, np.nan], nan_ok=True)


def test_a_run_that_was_cut_short_has_no_regret():
    rows = [
        (policy, horizon, tasks, regret, 0)
        for horizon, tasks in ((100, 100), (1000, 400))
        for policy, regret in (("date-v", 30.0), ("context-oracle", 10.0))
    ]
    summary = pd.DataFrame(rows, columns=["policy", HORIZON, "tasks", "regret", "repeat"])
    assert measures.learning_regret(summary).iloc[0].tolist() == pytest.approx([20, np.nan], nan_ok=True)


def test_a_map_holds_counts_and_no_positions():
    counts = grid_counts(np.array([1.0, -4.0, 26.0]), np.array([2.0, 3.0, -11.0]), 10)
    assert counts.to_numpy().tolist() == [[0, 0, 2], [30, -10, 1]]
