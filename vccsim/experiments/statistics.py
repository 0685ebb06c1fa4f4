"""Means with Student-t intervals. Repeats are independent; the tasks within one are not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

CONFIDENCE = 0.95


def mean_intervals(table: pd.DataFrame, by: Sequence[str], metric: str) -> pd.DataFrame:
    """For each group: `repeats`, `mean`, and the interval's `low` and `high`, which one repeat leaves missing."""
    groups = table.groupby(list(by), sort=False, dropna=False)[metric]
    rows = groups.agg(repeats="count", mean="mean", spread="std").reset_index()
    half_width = rows.pop("spread") / np.sqrt(rows["repeats"])
    if half_width.notna().any():
        from scipy.special import stdtrit  # a single repeat never pays for this import

        half_width *= stdtrit(rows["repeats"] - 1, (1 + CONFIDENCE) / 2)
    return rows.assign(low=rows["mean"] - half_width, high=rows["mean"] + half_width)


def paired_differences(summary: pd.DataFrame, keys: Sequence[str], metric: str) -> pd.DataFrame:
    """`policy` minus `baseline` for every ordered pair, differenced within each repeat, where tasks are the same."""
    on, columns = [*keys, "repeat"], [*keys, "repeat", "policy", metric]
    baselines = summary[columns].rename(columns={"policy": "baseline", metric: "subtracted"})
    pairs = summary[columns].merge(baselines, on=on)
    pairs = pairs[pairs["policy"] != pairs["baseline"]]
    return mean_intervals(pairs.assign(gap=pairs[metric] - pairs["subtracted"]), [*keys, "policy", "baseline"], "gap")
