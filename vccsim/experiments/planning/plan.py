"""An experiment's points, all checked before the first one runs, and what identifies them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from vccsim import waiting
from vccsim.errors import PolicyError
from vccsim.experiments.cautions.no_effect import Case, learns, offered_kinds, settings_without_effect
from vccsim.experiments.planning.identity import (
    PolicyIdentity,
    digest_of,
    point_identity,
    policy_identity,
    swept_prefixes,
    unswept,
)
from vccsim.experiments.planning.option_files import content_digest
from vccsim.policies.base import Policy
from vccsim.policies.loader.registry import PolicySource
from vccsim.scenario.code_file import CodeFile
from vccsim.scenario.data_file import BY_CONTENT
from vccsim.scenario.grid import CASE, Cell, SweepPoint
from vccsim.scenario.overrides import key_path
from vccsim.scenario.reward import Reward
from vccsim.scenario.settings import Scenario
from vccsim.simulation.agents import AgentFactory
from vccsim.simulation.engine.routes import Route
from vccsim.simulation.world.layout import Layout, layout_of
from vccsim.simulation.world.stretch import earliest_start, own_neighbour_warning, seeks_busy_start
from vccsim.simulation.world.trace_notes import trace_notes

_ROAD_FIXES = 40_000
_ROAD_MARGIN_M = 700


@dataclass(frozen=True)
class Point:
    """One combination of swept values, ready to be run."""

    values: dict[str, Cell]
    scenario: Scenario
    sources: tuple[PolicySource, ...]
    identity: dict[str, Any]
    """By dotted key, what decides the results of all its policies."""
    policies: dict[str, PolicyIdentity]
    """By label, in the scenario's order."""
    code: tuple[str, ...]
    """The digest of each source."""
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
    """For each layout, a sample of fixes that shows the streets, and the lines of any map."""
    policy_code: dict[str, str]
    no_effect: dict[str, str]
    """The settings that can have no effect at any point, each with the reason."""

    @property
    def swept(self) -> dict[str, str]:
        """Each swept key with the type of its column."""
        return {key: type(value).__name__ for key, value in self.points[0].values.items()}

    @property
    def identity(self) -> dict[str, Any]:
        """What the points have in common, which any further point in the same folder must share."""
        identity, prefixes = self.points[0].identity, swept_prefixes(self.scenario, self.swept)
        if self.scenario.cases:  # what they start from, so that a case with other keys can be added
            digest = "" if any(key.startswith("trace.") for key in prefixes) else identity.get("trace.path", "")
            identity, prefixes = point_identity(self.scenario, digest), swept_prefixes(self.scenario, self.swept, False)
        shared = unswept(identity, prefixes)
        return shared | {f"type of {key}": kind for key, kind in self.swept.items()}


@waiting.step("placing the RSUs and checking the scenario")
def make_plan(scenario: Scenario, points: Sequence[SweepPoint], classes: Mapping[str, type[Policy]]) -> Plan:
    """`classes` holds the policies that were given as classes, by the `use` that stands for each."""
    policies, swept = PolicyChecker(classes), swept_prefixes(scenario, points[0].values)
    factories = [policies.check(point.scenario) for point in points]  # cheap, so before any trace is read
    planned, roads, cases = [], {}, []
    for point, its_factories in zip(points, factories, strict=True):
        layout, entries = layout_of(point.scenario), point.scenario.policies
        details = _details(point, layout, its_factories, scenario.cases.get(str(point.values.get(CASE)), {}))
        if details["roads"] not in roads:
            roads[details["roads"]] = _road_fixes(point.scenario, layout)
        if layout.town and details["map"] not in roads:
            roads[details["map"]] = layout.town.lines_around(layout.sites, _ROAD_MARGIN_M)
        planned.append(
            Point(
                values=point.values,
                scenario=point.scenario,
                sources=tuple(policies.sources[entry.use] for entry in entries),
                identity=point_identity(point.scenario, layout.trace.info.digest),
                policies=policies.identities(point.scenario, swept),
                code=tuple(policies.digests[entry.use] for entry in entries),
                details=details,
            )
        )
        its_classes = [factory.policy_class for factory in its_factories]
        cases.append(
            Case(point.scenario, its_classes, layout.trace.info.format, len(layout.sites), len(layout.serving))
        )
    code = {Path(use).name: digest for use, digest in policies.digests.items()}
    return Plan(scenario, tuple(planned), roads, code, settings_without_effect(cases))


class PolicyChecker:
    """Loads each policy once, and checks every entry's options and features."""

    def __init__(self, classes: Mapping[str, type[Policy]]) -> None:
        self._given = classes
        self._classes: dict[str, type[Policy]] = {}
        self.sources: dict[str, PolicySource] = {}
        self.digests: dict[str, str] = {}
        self._content_digest = cache(content_digest)

    def check(self, scenario: Scenario) -> list[AgentFactory]:
        factories = []
        for index, entry in enumerate(scenario.policies):
            if entry.use not in self._classes:
                try:
                    source = self.sources[entry.use] = PolicySource.find(self._given.get(entry.use, entry.use))
                    self._classes[entry.use], self.digests[entry.use] = source.load(), source.digest()
                except PolicyError as error:
                    raise scenario.problem(str(error), "policies", index) from None
            factories.append(AgentFactory(scenario, index, self._classes[entry.use]))
            factories[-1].check()
        for route in scenario.routes:
            route.find(Route)
        self._refuse_clashes(scenario)
        return factories

    def identities(self, scenario: Scenario, swept: tuple[str, ...]) -> dict[str, PolicyIdentity]:
        """By label, for a scenario that has been checked."""
        identities = {}
        for index, entry in enumerate(scenario.policies):
            origin, bases = self.sources[entry.use].origin, [Path.cwd(), scenario._origin.folder or Path.cwd()]
            bases += [origin.path.parent] if isinstance(origin, CodeFile) else []
            content_of = partial(self._content_digest, bases=tuple(bases))
            identities[entry.label] = policy_identity(scenario, index, swept, self.digests[entry.use], content_of)
        return identities

    def _refuse_clashes(self, scenario: Scenario) -> None:
        origins = (self.sources[entry.use].origin for entry in scenario.policies)
        for one, other in combinations([origin for origin in origins if isinstance(origin, CodeFile)], 2):
            if clash := one.clash_with(other):
                raise scenario.problem(
                    f"{one.path} and {other.path} each have their own {clash}, and Python keeps one module of a "
                    "name. Import it at the top of the files instead of inside a function, or rename one",
                    "policies",
                )


def _details(point: SweepPoint, layout: Layout, factories: list[AgentFactory], case: dict[str, Any]) -> dict[str, Any]:
    trace, sites = layout.trace, layout.sites
    rsus = {
        "x_m": sites.x.tolist(),
        "y_m": sites.y.tolist(),
        "radius_m": sites.radius_m,
        "serving": layout.serving,
    }
    start, profile = earliest_start(point.scenario, layout), point.scenario.tasks.rate_profile
    notes, reward = trace_notes(point.scenario, layout, start), point.scenario.reward
    warnings = [own_neighbour_warning(point.scenario, layout), *map(_unnamed_features, factories)]
    offered = offered_kinds(point.scenario)
    return {
        "values": point.values,
        "automatic": _automatic_choices(point.scenario, layout, start),
        "trace": {**asdict(trace.info), "synthetic": trace.info.synthetic, "notes": notes},
        "projection_centre": [trace.projection.longitude, trace.projection.latitude] if trace.projection else None,
        "earliest_start": start,
        "nominal_tasks_per_s": layout.arrivals_per_s(point.scenario.tasks),
        "rate_cycle_s": profile and len(profile.factors) * profile.step_s,
        "warnings": [*point.scenario._origin.warnings, *filter(None, warnings)],
        "case_keys": {".".join(key_path(key)): str(value) for key, value in case.items()},
        "weighs_energy": not isinstance(reward, Reward) or reward.per_joule > 0,
        "offers_vehicles": bool(point.scenario.servers.share and offered & {"vehicle", "direct"}),
        "learners": [factory.label for factory in factories if learns(factory.policy_class)],
        "learner": point.scenario.rsus.learner,
        "sources": point.scenario.tasks.sources,
        "rsus": rsus,
        "roads": digest_of([trace.info.digest, len(trace.time), rsus["x_m"], rsus["y_m"]])[:12],
        "map": layout.town
        and digest_of([point.scenario.map.model_dump(context=BY_CONTENT), trace.info.digest, rsus])[:12],
        "features": {factory.label: [asdict(axis) for axis in factory.axes()] for factory in factories},
    }


def _unnamed_features(factory: AgentFactory) -> str | None:
    """An agent that was trained elsewhere cannot tell that its columns have changed their meaning."""
    named = factory.scenario.policies[factory.index].context or factory.policy_class.default_context
    if named or not getattr(factory.policy_class, "trained_beforehand", False):
        return None
    features = ", ".join(f"{axis.name} ({axis.low:g} to {axis.high:g})" for axis in factory.axes())
    return (
        f"'{factory.label}' names no features, so it gets the scenario's: {features}. They must be those of its "
        "training; name these in its default_context"
    )


def _automatic_choices(scenario: Scenario, layout: Layout, start: float) -> dict[str, Any]:
    rsus, sites, chosen = scenario.rsus, layout.sites, dict[str, Any]()
    if not rsus.placed_by:
        chosen["rsu_count"] = rsus.count
    if rsus.serving is None and len(sites) > 1:
        chosen["serving_site"] = [float(sites.x[layout.serving[0]]), float(sites.y[layout.serving[0]])]
    if seeks_busy_start(scenario):
        chosen["start"] = start
    if "noise_dbm" not in scenario.radio.model_fields_set:
        chosen["thermal_noise" if scenario.radio.has_dead_spots else "papers_noise"] = scenario.radio.noise_floor_dbm
    return chosen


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
