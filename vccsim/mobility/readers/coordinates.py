"""Whether positions are degrees or metres."""

import numpy as np

from vccsim.arrays import Bools, Floats
from vccsim.errors import TraceError
from vccsim.mobility.fixes import Coordinates, Fixes, Tally

_METRES_PER_DEGREE = 111_000


def settle(label: str, fixes: Fixes, stated: Coordinates | None, tally: Tally) -> Coordinates:
    """`stated` is what the format or the column names say. It stands unless the values rule it out."""
    stride = max(1, len(fixes.x) // 100_000)
    x, y = fixes.x[::stride], fixes.y[::stride]
    x, y = x[(x != 0) | (y != 0)], y[(x != 0) | (y != 0)]
    if stated == "planar" or not len(x):
        return stated or "planar"
    could_be_degrees = np.mean((abs(x) <= 180) & (abs(y) <= 90)) >= 0.5
    spread = max(_spread(x), _spread(y))
    fine = bool(np.mean(_has_decimals(x, 3) | _has_decimals(y, 3)) > 0.3)
    if not could_be_degrees:
        _refuse_disguised_degrees(label, x, y, stated, spread, fine)
    # As degrees, a few metres would be hundreds of kilometres.
    if not could_be_degrees or (spread > 3 and _typical_speed(fixes) * _METRES_PER_DEGREE > 2000):
        if stated:
            tally.note("The longitudes and latitudes cannot be degrees, and were read as metres.")
        return "planar"
    if stated:
        return stated
    if fine and spread < 1:
        tally.note("x and y were read as longitude and latitude. If they are metres, set trace.coordinates=planar.")
        return "geographic"
    whole = not (_has_decimals(x, 0) | _has_decimals(y, 0)).any()
    if whole or (not fine and not 0 < spread < 1) or (spread > 3 and not _typical_speed(fixes)):
        return "planar"
    raise TraceError(
        f"{label}: positions such as x={x[0]:.8g}, y={y[0]:.8g} could be degrees or metres. "
        "Set trace.coordinates to geographic or planar."
    )


def _refuse_disguised_degrees(
    label: str, x: Floats, y: Floats, stated: Coordinates | None, spread: float, fine: bool
) -> None:
    middle_x, middle_y = np.median(x), np.median(y)
    example = f"{label}: positions such as x={middle_x:.9g}, y={middle_y:.9g}"
    if abs(middle_x) <= 90 < abs(middle_y) <= 180 and ((stated and spread < 3) or (fine and spread < 1)):
        raise TraceError(
            f"{example} look like latitude and longitude, swapped. Name the longitude in trace.columns.x "
            "and the latitude in trace.columns.y, or set trace.coordinates=planar if they are metres."
        )
    if 180 < middle_x <= 360 and abs(middle_y) <= 90 and fine and spread < 1:
        raise TraceError(
            f"{example} look like longitudes from 0 to 360. Subtract 360 from those above 180, "
            "or set trace.coordinates=planar if they are metres."
        )
    if stated and max(abs(middle_x), abs(middle_y)) > 2.1e7:
        raise TraceError(
            f"{example} are too large for degrees or metres. If they are degrees times a power of ten, "
            "divide them; if they are metres, set trace.coordinates=planar."
        )


def _spread(values: Floats) -> float:
    low, high = np.quantile(values, [0.05, 0.95], method="nearest")
    return float(high - low)


def _has_decimals(values: Floats, more_than: int) -> Bools:
    """Allows for numbers that were stored with single precision."""
    return np.asarray(abs(values - np.round(values, more_than)) > 1e-7 * abs(values) + 1e-9)


def _typical_speed(fixes: Fixes) -> float:
    """The lower quartile of the steps that move, which outliers leave alone. In the file's units a second."""
    first = fixes.select(slice(200_000))
    lengths, waits = first.step_lengths(), np.diff(first.time)
    moving = first.same_vehicle() & (lengths > 0) & (waits > 0)
    return float(np.quantile(lengths[moving] / waits[moving], 0.25, method="lower")) if moving.any() else 0.0
