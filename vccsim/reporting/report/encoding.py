"""Columns as short JSON values."""

import sys
from typing import Any

import numpy as np
import pandas as pd


def rounded(values: Any, decimals: int = 6) -> list[Any]:
    """NaN becomes null in the page, so infinity, which JSON lacks too, becomes the largest number."""
    return list(np.minimum(np.round(np.asarray(values, float), decimals), sys.float_info.max).tolist())


def band(rows: pd.DataFrame, decimals: int = 6) -> dict[str, list[Any]]:
    """Means and their intervals' half-widths, from rows with `mean` and `high`."""
    return {"mean": rounded(rows["mean"], decimals), "half": rounded(rows["high"] - rows["mean"], decimals)}
