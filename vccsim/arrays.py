"""The NumPy array types used throughout, and idioms for dataclasses of columns."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Columns = TypeVar("Columns", bound=Any)


def expand_ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every (i, j) with first[i] <= j < stop[i], as two arrays in that order."""
    lengths = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(lengths) - lengths)).take(owner)


def take(columns: Columns, rows: Ints | Bools | slice) -> Columns:
    taken: Columns = type(columns)(*(getattr(columns, column.name)[rows] for column in fields(columns)))
    return taken


def joined(parts: Sequence[Columns], rows: Ints | None = None) -> Columns:
    """All their rows, or these."""
    columns = (np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(parts[0]))
    whole: Columns = type(parts[0])(*(column if rows is None else column.take(rows) for column in columns))
    return whole
