"""Parquet files, and DataFrames by way of them."""

import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def frame_to_parquet(frame: "pd.DataFrame") -> bytes:
    content = io.BytesIO()
    frame.to_parquet(content)
    return content.getvalue()
