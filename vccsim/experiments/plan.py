"""An experiment's points, all checked before the first one runs, and what identifies them."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import vccsim.version
from vccsim.errors import PolicyError
from vccsim.policies.base import Policy
from vccsim.policies.registry import PolicySource
from vccsim.scenario.grid import Cell, SweepPoint
from vccsim.scenario.overrides import ALTERNATIVES, key_path, numbered_path
from vccsim.scenario.settings import Scenario
from vccsim.simulation.layout import Layout, layout_of
from vccsim.simulation.players import Entrant
from vccsim.simulation.stretch import earliest_start

_RESULT_LIBRARIES = ("numpy", "simpy", "pyproj", "shapely")
_RESULT_PACKAGES = ("scenario", "mobility", "network", "policies", "simulation", "experiments")
_ROAD_FIXES = 40_000
_ROAD_MARGIN_M = 700


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def _installed() -> dict[str, str]:
    root = Path(vccsim.version.__file__).parent
    files = sorted(file for package in _RESULT_PACKAGES for file in (root / package).rglob("*.py"))
    # The version number alone would miss edits in a checkout.
    code = hashlib.sha256(b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()
    return {"vccsim_code": code[:16], **{name: version(name) for name in _RESULT_LIBRARIES}}


def package_versions() -> dict[str, str]:
    """Of everything whose change could change a result."""
    return {"vccsim": vccsim.version.__version__, **_installed()}


@dataclass(frozen=True)
class Point:
    """One combination of swept values, ready to be run."""

    values: dict[str, Cell]
    scenario: Scenario
    sources: tuple[PolicySource, ...]
    identity: dict[str, Any]
    """By dotted key, all that decides its results: settings, and digests in place of paths."""
    details: dict[str, Any]
    """Its entry in the manifest."""

    @property
    def id(self) -> str:
        return digest_of(self.values)[:12]


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    points: tuple[Point, ...]
    roads: dict[str, dict[str, Any]]
    """For each layout, a sample of fixes that shows the streets."""

    @property
    def swept(self) -> dict[str, str]:
        """Each swept key with the type of its column."""
        return {key: type(value).__name__ for key, value in self.points[0].values.items()}

    @property
    def identity(self) -> dict[str, Any]:
        """What the points have in common, which any further point in the same folder must share."""
        scenario = self.points[0].scenario
        decided = tuple(f"{part}." for key in self.swept for part in _decided_by(key, scenario))
        shared = {k: value for k, value in self.points[0].identity.items() if not f"{k}.".startswith(decided)}
        return shared | {f"swept.{key}": kind for key, kind in self.swept.items()}


def _decided_by(key: str, scenario: Scenario) -> list[str]:
    """The keys of a point's identity whose values a swept key sets."""
    path = numbered_path(scenario.model_dump(mode="json"), key_path(key))
    if path[0] == "policies" and path[2:] == ("use",):
        return [".".join(path), f"policies.{path[1]}.source"]
    alternative = [f"{path[0]}.{ALTERNATIVES[path[:2]]}"] if path[:2] in ALTERNATIVES else []
    return [".".join(path), *alternative]


def make_plan(scenario: Scenario, points: Sequence[SweepPoint], classes: Mapping[str, type[Policy]]) -> Plan:
    """`classes` holds the policies that were given as classes, by the `use` that stands for each."""
    policies = PolicyChecker(classes)
    entrants = [policies.check(point.scenario) for point in points]  # cheap, so before any trace is read
    planned, roads = [], {}
    for point, its_entrants in zip(points, entrants, strict=True):
        layout = layout_of(point.scenario)
        details = _details(point, layout, its_entrants)
        if details["roads"] not in roads:
            roads[details["roads"]] = _road_fixes(point.scenario, layout)
        sources = tuple(policies.sources[entry.use] for entry in point.scenario.policies)
        identity = _identity(point.scenario, layout, policies.digests)
        planned.append(Point(point.values, point.scenario, sources, identity, details))
    return Plan(scenario, tuple(planned), roads)


class PolicyChecker:
    """Loads each policy once, and checks every entry's options and features."""

    def __init__(self, classes: Mapping[str, type[Policy]]) -> None:
        self._given = classes
        self._classes: dict[str, type[Policy]] = {}
        self.sources: dict[str, PolicySource] = {}
        self.digests: dict[str, str] = {}

    def check(self, scenario: Scenario) -> list[Entrant]:
        entrants = []
        for index, entry in enumerate(scenario.policies):
            if entry.use not in self._classes:
                try:
                    source = self.sources[entry.use] = PolicySource.find(self._given.get(entry.use, entry.use))
                    self._classes[entry.use], self.digests[entry.use] = source.load(), source.digest()
                except PolicyError as error:
                    raise scenario.problem(str(error), "policies", index) from None
            entrants.append(Entrant(scenario, index, self._classes[entry.use]))
            entrants[-1].check()
        return entrants


def _identity(scenario: Scenario, layout: Layout, digests: Mapping[str, str]) -> dict[str, Any]:
    settings = scenario.model_dump(mode="json", exclude={"repeats", "sweep"})
    if scenario.trace.path:
        settings["trace"]["path"] = layout.trace.info.digest
    for entry in settings["policies"]:
        entry["source"], entry["use"] = digests[entry["use"]], Path(entry["use"]).name
    return dict(_flattened(settings | {"packages": package_versions()}, ""))


def _flattened(settings: dict[str, Any] | list[Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items() if isinstance(settings, dict) else enumerate(settings):
        if isinstance(value, dict | list):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            # 1 and 1.0 are the same setting.
            yield f"{prefix}{key}", int(value) if isinstance(value, float) and value.is_integer() else value


def _details(point: SweepPoint, layout: Layout, entrants: list[Entrant]) -> dict[str, Any]:
    trace, sites = layout.trace, layout.sites
    rsus = {
        "x_m": sites.x.tolist(),
        "y_m": sites.y.tolist(),
        "radius_m": sites.radius_m,
        "serving": layout.serving,
    }
    return {
        "values": point.values,
        "trace": {**asdict(trace.info), "synthetic": trace.info.synthetic},
        "projection_centre": [trace.projection.longitude, trace.projection.latitude] if trace.projection else None,
        "earliest_start": earliest_start(point.scenario, layout),
        "rsus": rsus,
        "roads": digest_of([trace.info.digest, len(trace.time), rsus["x_m"], rsus["y_m"]])[:12],
        "features": {entrant.label: [asdict(axis) for axis in entrant.axes()] for entrant in entrants},
    }


def _road_fixes(scenario: Scenario, layout: Layout) -> dict[str, Any]:
    """Fixes of moving vehicles lie on the streets; the straight lines between them do not."""
    trace, sites = layout.trace, layout.sites
    shown = np.append((trace.x[1:] != trace.x[:-1]) | (trace.y[1:] != trace.y[:-1]), True)
    if not scenario.trace.area:
        reach = sites.radius_m + _ROAD_MARGIN_M
        for values, centres in ((trace.x, sites.x), (trace.y, sites.y)):
            shown &= (values >= centres.min() - reach) & (values <= centres.max() + reach)
    fixes = np.flatnonzero(shown)
    fixes = fixes[:: len(fixes) // _ROAD_FIXES + 1]
    return {"x_m": trace.x[fixes].astype(np.float32), "y_m": trace.y[fixes].astype(np.float32)}
