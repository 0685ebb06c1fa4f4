"""The plot that every result folder gets: learning curves for a run, or metrics against the swept key."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vccsim.experiments.comparison import show_value
from vccsim.experiments.results import Results
from vccsim.experiments.statistics import mean_intervals
from vccsim.reporting import style

_MAX_ROWS = 12
_SWEEP_METRICS = {
    "mean_reward": "Reward per task",
    "regret": "Cumulative regret",
    "completion_rate": "Share of tasks completed",
}


def write_overview(results: Results) -> Path:
    path = results.folder / ("sweep.png" if results.swept_keys else "reward_and_regret.png")
    (_draw_sweep if results.swept_keys else _draw_run)(results, path)
    return path


def common_curves(curves: pd.DataFrame) -> pd.DataFrame:
    """The checkpoints that every repeat reached; a mean over changing repeats would show false steps."""
    reached = curves.groupby(["policy", "tasks"])["repeat"].transform("size")
    common: pd.DataFrame = curves[reached == curves["repeat"].nunique()]
    return common


def _caption(results: Results) -> str:
    repeats = results.summary["repeat"].nunique()
    method = f"means and 95% intervals over {repeats} repeats" if repeats > 1 else "one repeat"
    return f"{style.shortened(results.name, 60)} on {results.trace_name}: {method}"


def _draw_run(results: Results, path: Path) -> None:
    curves, looks = common_curves(results.curves), style.looks(results.policies)
    curves = curves.assign(average=curves["reward"] / curves["tasks"])
    with style.drawing(path, size=(9, 4)) as figure:
        panels = {"average": "Reward per task so far", "regret": "Cumulative regret"}
        for axes, (metric, name) in zip(figure.subplots(1, 2), panels.items(), strict=True):
            means = mean_intervals(curves, ["policy", "tasks"], metric)
            for label, rows in means.groupby("policy", sort=False):
                style.band(axes, rows["tasks"], rows, looks[str(label)])
            # The first checkpoints' wide intervals would flatten every curve.
            if (margin := 0.05 * (means["mean"].max() - means["mean"].min())) > 0:
                last = means[means["tasks"] == means["tasks"].max()]
                shown = pd.concat([means["mean"], last["low"], last["high"]])
                axes.set_ylim(shown.min() - margin, shown.max() + margin)
            axes.set(xlabel="Tasks", ylabel=name)
        style.title(figure, _caption(results))
        style.legend(figure, looks, markers=False)


def horizontal_key(summary: pd.DataFrame, keys: list[str]) -> str:
    """The swept key for the x axis: a numeric one if there is one, and of those the one with most values."""
    return max(
        keys,
        key=lambda key: (
            summary[key].dtype.kind in "if" and summary[key].nunique() > 1,
            summary[key].nunique(),
        ),
    )


def _draw_sweep(results: Results, path: Path) -> None:
    summary, looks = results.summary, style.looks(results.policies)
    key = horizontal_key(summary, results.swept_keys)
    others = [other for other in results.swept_keys if other != key]
    if len(looks) == 1 and others:  # with one policy, the curves can compare a second key instead
        second = horizontal_key(summary, others)
        others.remove(second)
        summary = summary.assign(policy=[f"{second} = {show_value(value)}" for value in summary[second].tolist()])
        looks = style.looks(list(summary["policy"].unique()))
    groups: list[Any] = list(summary.groupby(others, sort=False)) if others else [((), summary)]
    shown = groups[:_MAX_ROWS]
    with style.drawing(path, size=(10.5, 1 + 2.6 * len(shown))) as figure:
        grid = figure.subplots(len(shown), len(_SWEEP_METRICS), squeeze=False, sharey="col")
        for row, (values, part) in zip(grid, shown, strict=True):
            for axes, (metric, name) in zip(row, _SWEEP_METRICS.items(), strict=True):
                _against(axes, mean_intervals(part, [key, "policy"], metric), key, looks)
                axes.set(xlabel=style.shortened(key), ylabel=name)
            fixed = (style.shortened(f"{k} = {show_value(v)}", 50) for k, v in zip(others, values, strict=True))
            row[1].set_title("\n".join(fixed))
        omitted = f" (the first {len(shown)} of {len(groups)} rows)" if len(groups) > len(shown) else ""
        style.title(figure, _caption(results) + omitted)
        style.legend(figure, looks)


def _against(axes: Axes, means: pd.DataFrame, key: str, looks: dict[str, style.Look]) -> None:
    values = means[key]
    if values.dtype.kind in "if":
        means = means.assign(x=values).sort_values("x", kind="stable")
        if values.min() > 0 and values.max() / values.min() >= 30:
            style.plain_log_axis(axes)
        elif values.nunique() <= 10 and values.dtype.kind == "i":
            axes.set_xticks(values.unique())
    else:
        codes, names = pd.factorize(values)
        means = means.assign(x=codes)
        labels = [style.shortened(show_value(name), 24) for name in names.tolist()]
        axes.set_xticks(range(len(names)), labels, rotation=0 if len("".join(labels)) < 30 else 30)
        axes.set_xlim(-0.5, len(names) - 0.5)
    for label, rows in means.groupby("policy", sort=False):
        style.points_with_bars(axes, rows["x"], rows, looks[str(label)])
