"""The Cologne trace: lines `time id x y speed`, in seconds and metres."""

import math
import statistics
from dataclasses import replace

from vccsim.mobility.readers.layout import ANYTHING, NUMBER, Layout, Row, headless
from vccsim.scenario.trace_source import TraceSource

EXAMPLE = "3600 17_2 12000.5 9000.0 8.3"
_SHAPE = {"time": NUMBER, "vehicle": ANYTHING, "x": NUMBER, "y": NUMBER, "_speed": NUMBER}


def recognise(preview: list[Row], source: TraceSource) -> Layout | None:
    layout = headless("cologne", preview, _SHAPE, "planar")
    if layout is None:
        return None
    # Five bare numbers could as well begin with the id. The speeds tell which.
    if not source.format and _speed_misfit(preview, 1, 0) < min(0.3, _speed_misfit(preview, 0, 1)):
        return None
    return replace(layout, units={"time": "s"})


def _numbers(row: Row, columns: tuple[int, ...]) -> list[float] | None:
    try:
        return [float(row.cells[index].replace(",", ".")) for index in columns]
    except (ValueError, IndexError):
        return None


def _speed_misfit(preview: list[Row], time_column: int, id_column: int) -> float:
    """How far the speeds of the steps are from those stated, as a share of them."""
    latest: dict[str, list[float]] = {}
    misfits = []
    for row in preview:
        if fix := _numbers(row, (time_column, 2, 3, 4)):
            if (before := latest.get(row.cells[id_column])) and fix[0] > before[0] and fix[3] > 1:
                misfits.append(abs(math.dist(fix[1:3], before[1:3]) / (fix[0] - before[0]) / fix[3] - 1))
            latest[row.cells[id_column]] = fix
    return statistics.median(misfits) if misfits else math.inf
