"""The figures that follow the policies over time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vccsim.experiments.statistics import mean_intervals
from vccsim.reporting import style
from vccsim.reporting.figures import measures
from vccsim.reporting.figures.common import (
    CUMULATIVE_REWARD,
    LOOKS,
    column_intervals,
    draw_policies,
    policy_legend,
    stacked,
    thousands,
)
from vccsim.reporting.figures.study import HORIZON, Study

_WINDOWS = 25


def cumulative_reward(study: Study, figure: Figure) -> pd.DataFrame:
    means = mean_intervals(study.tables.curves, ["policy", "tasks"], "reward")
    axes = figure.subplots()
    draw_policies(axes, means, "tasks", as_bands=True)
    axes.set(xlabel="Tasks", ylabel=CUMULATIVE_REWARD, xlim=(0, means["tasks"].max()))
    axes.set_ylim(bottom=min(0, means["mean"].min()))
    thousands(axes)
    thousands(axes, which="x")
    policy_legend(figure, means["policy"], markers=False)
    return stacked(cumulative_reward=means)


def average_reward(study: Study, figure: Figure) -> pd.DataFrame:
    """The paper's average reward for each replication is the reward per task divided by the budget."""
    curves, budget = study.tables.curves, study.tables.budget
    marks = np.unique(curves["tasks"])
    step = max(len(marks) // _WINDOWS, 1)
    coarse = curves[curves["tasks"].isin(marks[step - 1 :: step])]
    gained = coarse[["tasks", "reward"]] - coarse.groupby(["policy", "repeat"])[["tasks", "reward"]].shift(fill_value=0)
    recent, so_far = (
        mean_intervals(coarse.assign(average=part["reward"] / part["tasks"] / budget), ["policy", "tasks"], "average")
        for part in (gained, coarse)
    )
    grid = figure.subplots(1, 2, sharey=True)
    titles = f"Over the latest {marks[step - 1]:,} tasks", "Over all tasks so far"
    for axes, means, title in zip(grid, (recent, so_far), titles, strict=True):
        draw_policies(axes, means, "tasks", as_bands=True)
        axes.set(xlabel="Tasks", title=title, xlim=(0, marks[-1]))
    grid[0].set_ylabel(f"Reward per task ÷ budget of {budget}")
    thousands(*grid, which="x")
    policy_legend(figure, curves["policy"], markers=False)
    return stacked(recent_reward_per_budget=recent, overall_reward_per_budget=so_far)


def regret(study: Study, figure: Figure) -> pd.DataFrame:
    regrets = measures.learning_regret(study.tables.sweeps["horizon"])
    means = column_intervals(regrets, HORIZON)
    exponents = measures.growth_exponents(regrets)
    fit = column_intervals(exponents.to_frame("exponent"), "fit").drop(columns="fit")
    exponent, low, high = fit.loc[0, ["mean", "low", "high"]]
    axes, horizons = figure.subplots(), means[HORIZON].to_numpy(float)
    style.points_with_bars(axes, horizons, means, LOOKS["date-v"] | {"linestyle": "", "label": "DATE-V", "zorder": 3})

    lines = {}
    if exponents.notna().all():
        centre = np.log(regrets.to_numpy(float)).mean()
        lines["fit"] = np.exp(centre + exponent * (np.log(horizons) - np.log(horizons).mean()))
        interval = "" if np.isnan(low) else f" [{low:.2f}, {high:.2f}]"
        axes.plot(
            horizons, lines["fit"], color=LOOKS["date-v"]["color"], label=f"Fit: exponent {exponent:.2f}{interval}"
        )
    # The bounds' constants are unknown or far above the data, so only their growth is shown.
    for name, growth, dashes, label in (
        ("linear", horizons, ":", "Linear"),
        ("proposition_2", _bound(horizons, measures.BOUND_EXPONENT), "--", "Proposition 2: T⁰·⁸ log T"),
        ("proposition_3", _bound(horizons, measures.DELAY_BOUND_EXPONENT), "-.", "Proposition 3's term: T⁰·⁴ log T"),
    ):
        lines[f"{name}_growth"] = means["mean"].iloc[0] * growth / growth[0]
        axes.plot(horizons, lines[f"{name}_growth"], dashes, color="#555555", linewidth=0.9, label=label)
    style.plain_log_axis(axes)
    if (means["mean"] > 0).all():
        style.plain_log_axis(axes, "y")
    axes.set(xlabel="Horizon T (tasks)", ylabel="Regret against the context oracle")
    handles, labels = axes.get_legend_handles_labels()
    axes.legend([handles[-1], *handles[:-1]], [labels[-1], *labels[:-1]], loc="upper left", fontsize=7)
    drawn = {name: pd.DataFrame({HORIZON: horizons, "mean": values}) for name, values in lines.items()}
    return stacked(regret=means, fitted_exponent=fit, **drawn)


def _bound(horizons: np.ndarray, exponent: float) -> np.ndarray:
    return np.asarray(horizons**exponent * np.log(horizons))
