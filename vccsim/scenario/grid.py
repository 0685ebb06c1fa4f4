"""The points of a sweep: every combination of the swept values, each validated."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vccsim.errors import ScenarioError
from vccsim.scenario.origin import KeyPath
from vccsim.scenario.overrides import key_path, lookup, numbered_path, override, plain
from vccsim.scenario.settings import Scenario

MAX_POINTS = 10_000
MAX_UNITS = 1_000_000
_NOT_SWEPT = ("version", "repeats", "sweep", "output")
_ALSO_COLUMNS = ("tasks", "trace")  # of summary.csv, so a sweep of the whole section needs another heading

Cell = bool | int | float | str


@dataclass(frozen=True)
class SweepPoint:
    values: dict[str, Cell]
    """Each swept key's value as it stands in the result tables."""
    scenario: Scenario


def sweep_points(scenario: Scenario, over: Mapping[str, Any], place: str = "over") -> list[SweepPoint]:
    """The grid of the scenario's `sweep` block and `over`, which wins for a key in both."""
    axes: dict[str, tuple[list[Any], str, Path | None]] = {}
    for key, values in scenario.sweep.items():
        axes[".".join(key_path(key))] = (
            values,
            scenario._origin.describe(("sweep", key)),
            scenario._origin.folder,
        )
    for key, values in over.items():
        axes[".".join(key_path(key))] = plain(values), place, None
    _check_axes(scenario, axes)

    single = override(scenario, {"sweep": {}})
    paths = {key: _numbered(single, key, where) for key, (_, where, _) in axes.items()}
    combinations, scenarios = list(itertools.product(*(values for values, _, _ in axes.values()))), []
    for combination in combinations:
        point = single
        for (key, (_, where, folder)), value in zip(axes.items(), combination, strict=True):
            point = override(point, {".".join(paths[key]): value}, where, folder)
        scenarios.append(point)
    columns = {key: _column(paths[key], scenarios, [c[axis] for c in combinations]) for axis, key in enumerate(axes)}
    headings = {key: f"{key}.*" if key in _ALSO_COLUMNS else key for key in axes}
    points = [SweepPoint({headings[key]: columns[key][i] for key in axes}, s) for i, s in enumerate(scenarios)]
    for key, (values, where, _) in axes.items():
        if len(set(columns[key])) < len(values):
            raise ScenarioError(f"{where}: {key}: the same value is listed twice")
    return points


def _check_axes(scenario: Scenario, axes: Mapping[str, tuple[Any, str, Any]]) -> None:
    for key, (values, where, _) in axes.items():
        if not isinstance(values, list) or not values:
            raise ScenarioError(f"{where}: {key}: expected a list of one or more values")
        if key_path(key)[0] in _NOT_SWEPT:
            raise ScenarioError(f"{where}: {key}: this key cannot be swept")
        if key.startswith("trace.synthetic") and scenario.trace.path:
            raise ScenarioError(f"{where}: {key}: the traffic is not synthetic; it comes from {scenario.trace.path}")
        if any(other.startswith(f"{key}.") for other in axes):
            raise ScenarioError(f"{where}: {key}: a key inside it is swept too; sweep only one of them")
    points = math.prod(len(values) for values, _, _ in axes.values())
    if points > MAX_POINTS:
        raise scenario.problem(f"{points:,} points are above the limit of {MAX_POINTS:,}", "sweep")
    if points * scenario.repeats > MAX_UNITS:
        raise scenario.problem(f"points times repeats is above the limit of {MAX_UNITS:,}", "repeats")


def _numbered(scenario: Scenario, key: str, where: str) -> KeyPath:
    """Resolved once, since a swept value may change the very label that the key goes by."""
    try:
        return numbered_path(scenario.model_dump(mode="json"), key_path(key))
    except LookupError as error:
        raise ScenarioError(f"{where}: {key}: {error.args[0]}") from None


def _column(path: KeyPath, scenarios: list[Scenario], given: list[Any]) -> list[Cell]:
    """One type for the whole column, so that every unit's Parquet file has the same schema."""
    try:
        values = [lookup(s.model_dump(mode="json", include={path[0]}), path) for s in scenarios]
    except (LookupError, TypeError):  # validation has respelled it, as [2, 2] becomes 2
        values = given
    if path == ("rsus", "serving"):
        values = [v[0] if isinstance(v, list) and len(v) == 1 else v for v in values]
    kinds = {type(value) for value in values}
    # A policy's option has no declared type, and 0.5 may follow 1 and 2 when the sweep is extended.
    if kinds == {int, float} or (kinds == {int} and path[0] == "policies"):
        return [float(value) for value in values]
    if kinds in ({bool}, {int}, {float}):
        return values
    return [_as_text(value) for value in values]


def _as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, list):
        return f"[{', '.join(map(_as_text, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{k}: {_as_text(v)}' for k, v in value.items() if v is not None)}}}"
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value)
