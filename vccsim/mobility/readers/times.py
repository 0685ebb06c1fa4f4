"""A time column, with or without a date column, as seconds."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from vccsim.arrays import Floats
from vccsim.mobility.readers.clock_numbers import clock_seconds, is_clock
from vccsim.mobility.readers.dates import DAY_S, EXCEL_EPOCH_DAYS, Moments, parse_moments
from vccsim.mobility.readers.numbers import Ambiguity, parse_numbers
from vccsim.scenario.trace_source import TraceSource

_PER_SECOND = {"ns": 1e9, "us": 1e6, "ms": 1e3}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": DAY_S}
TIME_UNITS = (*_PER_SECOND, *_SECONDS)
_NUMERIC = re.compile(r"\s*[-+−]?[\d.,' \xa0\u202f]*\d\.?([eE][-+]?\d+)?\s*")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?")
_SHORT_COMPACT = re.compile(r"(\d\d)(0[1-9]|[12]\d|3[01])(\d\d)([01]\d|2[0-3])([0-5]\d)([0-5]\d)")
_SERIAL_DAYS = (30_000, 70_000)  # 1982 to 2091, as spreadsheets count


class TimeReader:
    def __init__(
        self,
        source: TraceSource,
        note: Callable[[str], None],
        unit: str | None = None,
        decimal_comma: bool = False,
    ) -> None:
        """`unit` is what the format or the column's name says about plain numbers."""
        self._source = source
        self._note = note
        self._unit = source.time_unit or unit
        self._decimal_comma = decimal_comma

    def seconds(self, time: pa.ChunkedArray, date: pa.ChunkedArray | None = None) -> Floats:
        """Unix time where there are dates. NaN where a cell cannot be read."""
        clock_s, offset_s, dated = self._moments(time, beside_date=date is not None)
        if date is not None and not dated:
            clock_s, dated = clock_s + self._midnights(date), True
        if not dated:
            return clock_s
        zoneless = np.isnan(offset_s)
        seconds: Floats = clock_s - np.where(zoneless, 0, offset_s)
        if self._source.time_zone and zoneless.any():
            seconds[zoneless] = _to_utc(clock_s[zoneless], self._source.time_zone)
        return seconds

    def _moments(self, column: pa.ChunkedArray, beside_date: bool) -> Moments:
        no_offset = np.broadcast_to(np.nan, len(column))
        if pa.types.is_duration(column.type):
            ticks = parse_numbers(column.cast(pa.int64()))
            return Moments(ticks / _PER_SECOND.get(column.type.unit, 1), no_offset, False)
        if not _is_numeric(column):
            moments = parse_moments(column, self._source.date_order)
            return moments if moments.dated or beside_date else self._past_midnight(moments)
        numbers = parse_numbers(column, self._source.decimal_mark, self._decimal_comma)
        sample = _sample(numbers)
        if not self._unit and len(sample) and all(_COMPACT.fullmatch(f"{n:.0f}") for n in sample[:200]):
            return parse_moments(pa.chunked_array([[f"{number:.0f}" for number in numbers]]), None)
        if not self._unit and _is_short_compact(sample):
            texts = [_SHORT_COMPACT.sub(r"\1-\2-\3 \4:\5:\6", f"{number:012.0f}") for number in numbers]
            return parse_moments(pa.chunked_array([texts]), self._source.date_order)
        if self._unit in ("hhmmss", "hhmm") or (not self._unit and is_clock(numbers, column, beside_date, self._note)):
            moments = Moments(clock_seconds(numbers * (100 if self._unit == "hhmm" else 1)), no_offset, False)
            return moments if beside_date else self._past_midnight(moments)
        unit = self._unit or self._likely_unit(numbers, sample, beside_date)
        if unit == "days" and _SERIAL_DAYS[0] < _typical(sample) < _SERIAL_DAYS[1]:
            return Moments(np.round((numbers - EXCEL_EPOCH_DAYS) * DAY_S, 3), no_offset, True)
        if unit == "s":
            seconds = numbers
        elif unit in _PER_SECOND:
            seconds = numbers / _PER_SECOND[unit]
        else:
            seconds = np.round(numbers * _SECONDS[unit], 3)
        # More than two days is no time of day, so a date beside it adds nothing.
        complete = beside_date and bool((seconds > 2 * DAY_S).any())
        return Moments(seconds, np.broadcast_to(0.0, len(column)) if complete else no_offset, complete)

    def _likely_unit(self, numbers: Floats, sample: Floats, beside_date: bool) -> str:
        size = _typical(sample)
        if size >= 1e11:  # as seconds, beyond the year 5000
            return "ns" if size >= 1e17 else "us" if size >= 1e14 else "ms"
        if size >= _SERIAL_DAYS[1] or np.allclose(sample * 1000, np.round(sample * 1000), rtol=0, atol=1e-4):
            return "s"
        known = numbers[np.isfinite(numbers)]
        within_a_day = known.min() >= 0 and known.max() <= 1
        serial = known.min() > _SERIAL_DAYS[0] and np.ptp(known) < 400
        if serial and np.ptp(known) > 2 and not _whole_seconds(sample * DAY_S):
            raise Ambiguity("", "may be seconds or a spreadsheet's days. Set trace.time_unit to s or days")
        if not (within_a_day or serial):
            return "s"
        if not beside_date:
            self._note("The times look like a spreadsheet's days and were read so. If not, set trace.time_unit.")
        return "days"

    def _midnights(self, date: pa.ChunkedArray) -> Floats:
        if pa.types.is_duration(date.type):
            return self._moments(date, beside_date=False).clock_s
        if _is_numeric(date):
            numbers = np.floor(parse_numbers(date))
            if not (numbers > _SERIAL_DAYS[1]).any():  # a spreadsheet's days, or day 1, 2, 3
                return np.where(numbers > _SERIAL_DAYS[0], numbers - EXCEL_EPOCH_DAYS, numbers) * DAY_S
            date = pa.chunked_array([[f"{number:.0f}" for number in numbers]])
        if pa.types.is_timestamp(date.type) and date.type.tz:
            date = pc.local_timestamp(date)
        if pa.types.is_string(date.type):
            date = pc.replace_substring_regex(date, r"[T ]\d\d?:\d\d.*", "")
        return parse_moments(date, self._source.date_order).clock_s // DAY_S * DAY_S

    def _past_midnight(self, moments: Moments) -> Moments:
        """Times of day from 23:50 to 00:10 are twenty minutes, not both ends of one day."""
        clock_s = moments.clock_s
        times = np.unique(clock_s[np.isfinite(clock_s)])
        if len(times) < 2 or times[-1] >= DAY_S:
            return moments
        pauses = np.diff(times)
        if times[0] + DAY_S - times[-1] > 3600 or pauses.max() < 6 * 3600:
            return moments
        self._note("The times have no date and were taken to run past midnight.")
        return moments._replace(clock_s=clock_s + DAY_S * (clock_s <= times[pauses.argmax()]))


def _sample(numbers: Floats) -> Floats:
    sample = numbers[:: max(1, len(numbers) // 100)]
    return sample[np.isfinite(sample)] if np.isfinite(sample).any() else numbers[np.isfinite(numbers)][:100]


def _typical(sample: Floats) -> float:
    return float(np.sort(sample)[len(sample) // 2]) if len(sample) else 0.0


def _is_numeric(column: pa.ChunkedArray) -> bool:
    if not pa.types.is_string(column.type):
        return not pa.types.is_temporal(column.type)
    cells = [cell[:60] for cell in column.drop_null()[:50].to_pylist() if any(map(str.isdigit, cell))]
    numeric = sum(bool(_NUMERIC.fullmatch(cell)) and not re.search(r"\d\.\d\d?\.\d|\d{8} ", cell) for cell in cells)
    return 2 * numeric >= len(cells)


def _whole_seconds(seconds: Floats) -> bool:
    return bool(np.mean(abs(seconds - np.round(seconds)) < 0.01) > 0.9)


def _is_short_compact(sample: Floats) -> bool:
    """Such as 240314080000, with a two-digit year. As milliseconds, these would lie before 2002."""
    if not 1e10 < _typical(sample) < 3.2e11:
        return False
    return all(_SHORT_COMPACT.fullmatch(f"{number:012.0f}") for number in sample[:200])


def _to_utc(clock_s: Floats, zone: str) -> Floats:
    """NaN for a time that the zone's clocks skip or show twice."""
    import pandas as pd

    minutes, index = np.unique(np.clip(np.nan_to_num(clock_s), -9e9, 9e9) // 60 * 60, return_inverse=True)
    local = pd.to_datetime(minutes, unit="s")
    utc = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
    seconds: Floats = clock_s - (local - utc).total_seconds().to_numpy()[index]
    return seconds
