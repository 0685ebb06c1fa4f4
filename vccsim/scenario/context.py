"""The names of the context features, and how a scenario selects them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from vccsim.errors import suggest
from vccsim.scenario.section import KeyProblem, fold

# name: (meaning, the default range that maps to 0..1)
FEATURES = {
    "distance": ("Metres between task vehicle and server.", "0 to twice the radius"),
    "deadline": ("The task's deadline in seconds.", "the deadlines' range"),
    "task_speed": ("The task vehicle's speed in m/s.", "0 to 30"),
    "server_speed": ("The server's speed in m/s.", "0 to 30"),
    "relative_speed": ("Length of the difference of the two velocities, in m/s.", "0 to 40"),
    "task_x": ("The task vehicle's metres east of the RSU.", "± the radius"),
    "task_y": ("The task vehicle's metres north of the RSU.", "± the radius"),
    "server_x": ("The server's metres east of the RSU.", "± the radius"),
    "server_y": ("The server's metres north of the RSU.", "± the radius"),
    "rsu_distance": ("Metres between RSU and server.", "0 to the radius"),
    "task_rsu_distance": ("Metres between RSU and task vehicle.", "0 to the radius"),
    "same_rsu": ("1 if both vehicles have the same nearest RSU now, else 0.", "0 to 1"),
    "cpu": ("The server's CPU speed in GHz.", "the CPU speeds' range"),
    "slack": (
        "The deadline less the delays that the RSU knows: upload, downlink, wait, computing and, "
        "at a fixed downlink rate, the result's delivery. In seconds.",
        "0 to the longest deadline",
    ),
    "backlog": ("Seconds until the server is free, as its queue stands now.", "0 to the longest deadline"),
    "input_size": ("The task's input in Mbit.", "the sizes' range"),
    "result_size": ("The task's result in Mbit.", "the sizes' range"),
    "cycles": ("The task's work in megacycles.", "the work's range"),
}
HIDDEN_IN_BLACK_BOX = ("cpu", "slack", "backlog")


@dataclass(frozen=True)
class Feature:
    name: str
    bounds: tuple[float, float] | None = None


Features = tuple[Feature, ...] | Literal["all"]


def _bounds(value: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in (value if isinstance(value, list | tuple) else ()))
    except (TypeError, ValueError):
        low = high = math.nan
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError(f"expected a range [low, high] of finite numbers, got {value!r}")
    if low >= high:
        raise ValueError(f"reversed or empty range [{low:g}, {high:g}]; write [low, high]")
    return low, high


def _feature(item: Any) -> Feature:
    if isinstance(item, Feature):
        return item
    name, bounds = item, None
    if isinstance(item, dict) and len(item) == 1:
        ((name, given),) = item.items()
        bounds = _bounds(given)
    if fold(name) not in FEATURES:
        raise ValueError(f"unknown context feature '{name}'. {suggest(fold(name), FEATURES)}")
    return Feature(fold(name), bounds)


def parse_features(value: Any) -> Features:
    """Accept `all`, or a list whose items are `name` or `{name: [low, high]}`."""
    if isinstance(value, str) and fold(value) == "all":
        return "all"
    items = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    if not items:
        raise ValueError("name at least one context feature")
    features: dict[str, Feature] = {}
    for index, item in enumerate(items):
        try:
            feature = _feature(item)
        except ValueError as error:
            raise KeyProblem(str(error), index) from None
        if features.setdefault(feature.name, feature) is not feature:
            raise KeyProblem(f"'{feature.name}' is listed twice", index)
    return tuple(features.values())


def _as_setting(features: Features) -> Any:
    if features == "all":
        return features
    return [{f.name: list(f.bounds)} if f.bounds else f.name for f in features]


_NAME = {"enum": list(FEATURES)}
_RANGED = {
    "type": "object",
    "propertyNames": _NAME,
    "additionalProperties": {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2},
    "maxProperties": 1,
}
CONTEXT_SCHEMA = {
    "anyOf": [{"const": "all"}, {"type": "array", "items": {"anyOf": [_NAME, _RANGED]}, "minItems": 1}],
    "x-type": "features, or `all`",
}
Context = Annotated[
    Features, PlainValidator(parse_features), PlainSerializer(_as_setting), WithJsonSchema(CONTEXT_SCHEMA)
]
