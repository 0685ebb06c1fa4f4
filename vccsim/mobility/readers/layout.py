"""What the readers of rows and columns share: a grid of cells, and a format's layout within it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import pyarrow as pa

from vccsim.arrays import Ints
from vccsim.mobility.fixes import Coordinates, Fixes, Tally
from vccsim.mobility.readers.rows import Rows

NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}[T ,]+\d{1,2}:\d\d.*")
ANYTHING = re.compile(".*")


class Row(NamedTuple):
    line: int
    """Counted from 1."""
    last_line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    """Where a format has what. The roles are vehicle, time, date, x, y, and any that `convert` knows."""

    format: str
    first_line: int
    names: Sequence[str]
    """Of all columns."""
    roles: dict[str, int]
    coordinates: Coordinates | None
    """What the format or the names say; None if they leave it open."""
    convert: Callable[[Rows], Fixes] = Rows.fixes
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Grid(Protocol):
    label: str
    unit: str
    """What messages call a row."""
    decimal_comma: bool
    """Whether the file shows that its commas are decimal marks."""

    def previews(self) -> Iterator[list[Row]]:
        """The first rows that are not blank, for each way of splitting them. `read` uses the latest way."""

    def read(self, layout: Layout, tally: Tally) -> tuple[dict[str, pa.ChunkedArray], Ints]:
        """Each role's cells, and each row's line."""


def headless(
    name: str,
    preview: list[Row],
    shape: dict[str, re.Pattern[str]],
    coordinates: Coordinates | None,
    convert: Callable[[Rows], Fixes] = Rows.fixes,
) -> Layout | None:
    """The layout of a format without a header, if most rows have its shape. `_name` is a column not read."""
    rows = preview[:30]
    # A damaged first row is data, to be counted or refused. A title or header is not.
    start = next((index for index, row in enumerate(rows) if _is_data(row.cells, shape)), len(rows))
    rows = rows[start : start + 12]
    fitting = [row for row in rows if _fits(row.cells, shape)]
    if not fitting or 2 * len(fitting) < len(rows):
        return None
    names = [role.strip("_") for role in shape]
    names += [""] * (len(fitting[0].cells) - len(names))
    roles = {role: index for index, role in enumerate(shape) if not role.startswith("_")}
    notes = (f"Passed over the text above the first row, such as {preview[0].cells[0][:40]!r}.",) * (start > 0)
    return Layout(name, rows[0].line, names, roles, coordinates, convert, notes=notes)


def _fits(cells: list[str], shape: dict[str, re.Pattern[str]]) -> bool:
    return not any(cells[len(shape) :]) and _matches(cells, shape) == len(shape)


def _is_data(cells: list[str], shape: dict[str, re.Pattern[str]]) -> bool:
    numbers = sum(bool(NUMBER.fullmatch(cell) or DATE.fullmatch(cell)) for cell in cells)
    return _matches(cells, shape) == len(shape) or (numbers >= 2 and 2 * numbers >= sum(map(bool, cells)))


def _matches(cells: list[str], shape: dict[str, re.Pattern[str]]) -> int:
    return sum(bool(pattern.fullmatch(cell)) for cell, pattern in zip(cells, shape.values(), strict=False))
