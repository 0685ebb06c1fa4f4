"""Quantities that the figures plot and the claims test, each with one value for each repeat."""

import numpy as np
import pandas as pd

from vccsim.arrays import Floats
from vccsim.reporting.figures.study import HORIZON, RATE

# DATE-V's regret bounds for α = 1 and the paper's D = 2 features; both are multiplied by log T.
BOUND_EXPONENT = (2 + 2) / (3 + 2)
DELAY_BOUND_EXPONENT = 2 / (3 + 2)


def by_policy(summary: pd.DataFrame, *keys: str, metric: str = "mean_reward") -> pd.DataFrame:
    """A column for each policy, and a row for each value of the keys and repeat."""
    return summary.pivot(index=[*keys, "repeat"], columns="policy", values=metric)


def percent_above(values: pd.Series, base: pd.Series) -> pd.Series:
    """By how much one mean exceeds the other, as paired values whose mean and spread are the ratio's.

    This is the delta method. A mean of the repeats' own ratios would be biased, and wild near a base of 0.
    """
    centre = float(base.mean()) or np.nan
    excess = float((values - base).mean()) / abs(centre)
    return 100 * (excess * (1 - base / centre) + (values - base) / abs(centre))


def reward_between(curves: pd.DataFrame, start: float, end: float) -> tuple[pd.DataFrame, int, int]:
    """Each policy's reward per task between two shares of the run, and the numbers of tasks at the two ends."""
    totals = by_policy(curves, "tasks", metric="reward")
    marks = np.append(0, np.unique(curves["tasks"]))
    first = int(marks[abs(marks[:-1] - start * marks[-1]).argmin()])
    later = marks[marks > first]
    last = int(later[abs(later - end * marks[-1]).argmin()])
    gained = pd.DataFrame(totals.xs(last) - (totals.xs(first) if first else 0))
    return gained / (last - first), first, last


def like_random_until(curves: pd.DataFrame, percent: float) -> int:
    """The last checkpoint at which DATE-V's mean cumulative reward is within this much of Random's, or 0."""
    means = by_policy(curves, "tasks", metric="reward").groupby("tasks").mean()
    alike = (means["date-v"] - means["random"]).abs() < percent / 100 * means["random"].abs()
    return int(max(means.index[alike], default=0))


def bound_growth(horizons: Floats, exponent: float) -> Floats:
    growth: Floats = horizons**exponent * np.log(horizons)
    return growth


def quality_slopes(candidates: pd.DataFrame) -> pd.DataFrame:
    """The least-squares plane through each repeat's success probabilities: its slope per metre and per second."""
    axes, slopes = ["distance_m", "deadline_s"], {}
    for repeat, rows in candidates.groupby("repeat"):
        centred = rows[axes] - rows[axes].mean()
        slopes[repeat] = np.linalg.lstsq(centred, rows["success_probability"])[0]
    return pd.DataFrame.from_dict(slopes, orient="index", columns=axes)


def delay_loss(rates: pd.DataFrame) -> pd.DataFrame:
    """The percentage of DATE-V's expected reward that delayed feedback costs, with a column for each rate."""
    reward = rates.pivot(index="repeat", columns=["feedback", RATE], values="mean_expected_reward")
    delayed, immediate = reward["delayed"], reward["immediate"]
    return pd.DataFrame({rate: -percent_above(delayed[rate], immediate[rate]) for rate in sorted(set(rates[RATE]))})


def learning_regret(horizons: pd.DataFrame) -> pd.DataFrame:
    """DATE-V's cumulative regret against context-oracle, with a column for each horizon.

    A run that the trace's end cut short has none, since it would make the regret look flatter than it is.
    """
    whole = horizons.assign(regret=horizons["regret"].where(horizons["tasks"] == horizons[HORIZON]))
    regret = by_policy(whole, HORIZON, metric="regret")
    return (regret["date-v"] - regret["context-oracle"]).unstack(HORIZON)


def growth_exponents(regret: pd.DataFrame) -> pd.Series:
    """Each row's least-squares slope of log regret on log horizon. A row that is not all positive has none."""
    x = np.log(regret.columns.to_numpy(float))
    weights = (x - x.mean()) / ((x - x.mean()) ** 2).sum()
    return pd.Series(np.log(regret.where(regret > 0).to_numpy(float)) @ weights, regret.index)
