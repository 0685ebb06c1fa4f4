"""The usual names of a trace's columns."""

import functools
import re
import unicodedata

_AROUND = "(?:gps|gnss|vehicle|veh|position|pos|location|loc|coordinates?|coords?|geo|decimal|wgs|84|utm)*"
_ID = "(?:id|identifier|no|nr|num|number|name|ref|code|key|label)?"

# For each role, the names from the surest to the least sure.
_NAMES = {
    "longitude": [f"{_AROUND}(?:longitude|longtitude|lon|lng|long|longitud|längengrad|经度){_AROUND}"],
    "latitude": [f"{_AROUND}(?:latitude|lattitude|lat|latitud|breitengrad|纬度){_AROUND}"],
    "x": [f"{_AROUND}(?:x|easting|east){_AROUND}"],
    "y": [f"{_AROUND}(?:y|northing|north){_AROUND}"],
    "point": ["geometry|geom|thegeom|wkt|point"],
    "time": [
        f"{_AROUND}(?:timestamp|datetime|datetimestamp|unixtime|unixtimestamp|epoch|epochtime|zeitstempel)",
        f"{_AROUND}(?:time|timeofday|timesteptime|zeit|uhrzeit|heure|hora|时间)",
        "t|ts|unix|utc|seconds|secs?|timestep|recordedat|.*(?:time|timestamp)|(?:time|timestamp)(?:local|unix)",
    ],
    "date": [f"{_AROUND}(?:date|datum|fecha|日期)", "day|localdate"],
    "vehicle": [
        f"(?:id)?(?:vehicle|veh|taxi|cab|car|bus|truck|fahrzeug|vehicule|véhicule|vehiculo){_ID}|vid|车辆{_ID}",
        f"(?:device|unit|node|tracker|object|obj|agent|user|driver|track|traj|trajectory|plate){_ID}"
        "|id|uid|name|imei|mmsi|licen[cs]eplate|车牌号?",
        f"(?:trip|order|journey|ride){_ID}",
    ],
    "measurement": [
        ".*(?:speed|velocity|heading|bearing|direction|course|angle|altitude|elevation|accuracy|status).*"
        "|z|v|vx|vy|alt|ele|height|slope|acceleration|distance|odometer|[hvp]dop|sats?|satellites"
        "|occupied|occupancy|passengers?|lane|edge|index|unnamed.*|"
    ],
}
_PATTERNS = {role: [re.compile(name) for name in names] for role, names in _NAMES.items()}
_UNIT_WORDS = {
    "ns": "ns nanos nanoseconds",
    "us": "us μs micros microseconds",
    "ms": "ms msec millis milliseconds",
    "s": "s sec secs seconds",
    "min": "min mins minutes",
    "h": "h hr hrs hours",
    "days": "days",
    "m": "m metres meters metre meter",
    "km": "km",
    "ft": "ft feet",
    "deg": "deg degree degrees dd",
    "": "utc gmt iso",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold().replace("°", " deg "))


def same_name(first: str, second: str) -> bool:
    return "".join(words(first)) == "".join(words(second)) != ""


def unit_word(text: str) -> str:
    """The unit that a cell such as `[ms]` names, or ''."""
    parts = words(text)
    return _UNITS.get(parts[-1], "") if 0 < len(parts) <= 2 else ""


@functools.lru_cache(maxsize=4096)
def split_unit(name: str) -> tuple[str, str]:
    """`Time (ms)` and `time_ms` both give ('time', 'ms')."""
    stem, *bracket = re.split(r"(?<=.)[(\[]", name[:200], maxsplit=1)
    parts, unit = words(stem), unit_word("".join(bracket))
    if len(parts) > 1 and parts[-1] in _UNITS:
        unit = _UNITS[parts.pop()] or unit
        if len(parts) > 1 and parts[-1] == "in":
            parts.pop()
    return "".join(parts), unit


def candidates(role: str, header: list[str]) -> list[list[int]]:
    """The columns whose names suit a role, in groups from the surest to the least sure."""
    keys = [split_unit(name)[0] for name in header]
    groups = ([i for i, key in enumerate(keys) if pattern.fullmatch(key)] for pattern in _PATTERNS[role])
    return [group for group in groups if group]
