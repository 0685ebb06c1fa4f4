"""A unit of work: one repeat of one point, with the policies that it still lacks."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from vccsim.errors import PolicyError, ResultsError
from vccsim.experiments.planning.identity import package_versions
from vccsim.experiments.planning.plan import Point
from vccsim.experiments.running.recorder import PolicyRecorder, TrafficRecorder
from vccsim.experiments.storage.files import as_json
from vccsim.experiments.storage.tables import UnitTables
from vccsim.experiments.storage.unit_record import Record, unit_name
from vccsim.experiments.wording import at_point
from vccsim.network.coverage_map import CoverageMap
from vccsim.policies.loader.data_files import SHARED, Watch
from vccsim.policies.loader.registry import PolicySource
from vccsim.scenario.code_file import CodeFile
from vccsim.scenario.map import MapFile
from vccsim.simulation.agents import AgentFactory
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.measurement.coverage import coverage
from vccsim.simulation.repeat import play, task_source
from vccsim.simulation.workload.task_source import TaskSource
from vccsim.simulation.world.layout import Layout, layout_of
from vccsim.simulation.world.run_length import expected_arrivals, planned_tasks
from vccsim.simulation.world.world import World

RECORD = "unit.json"


@dataclass(frozen=True)
class Unit:
    point: Point
    repeat: int
    labels: tuple[str, ...]
    """The policies to run."""

    @property
    def name(self) -> str:
        return unit_name(self.point.id, self.repeat)

    def __str__(self) -> str:
        return f"repeat {self.repeat}{at_point(self.point.values)}"


def source_of(point: Point, label: str) -> PolicySource:
    return point.sources[list(point.policies).index(label)]


def home_of(point: Point, owner: str) -> Path:
    """The folder with which a policy's data files, or the SHARED ones, would be moved."""
    origin = None if owner == SHARED else source_of(point, owner).origin
    return origin.path.parent if isinstance(origin, CodeFile) else point.scenario._origin.folder or Path.cwd()


def run_unit(unit: Unit, folder: Path, on_progress: Callable[[float], None] | None = None) -> None:
    """Simulate the unit into a new folder: its tables and its record. A policy that fails is noted there."""
    point = unit.point
    layout = layout_of(point.scenario)
    _check_unchanged(point, layout)
    with Watch() as watch:
        record = _simulate(unit, layout, folder, watch, on_progress)
    for label, run in record["policies"].items():
        own, shared = (watch.files(owner, home_of(point, owner)) for owner in (label, SHARED))
        if own := source_of(point, label).read_on_import | own:
            run["data_files"] = own
        if shared:
            run["shared_data_files"] = shared
    (folder / RECORD).write_text(as_json(record), encoding="utf-8")


def _simulate(
    unit: Unit, layout: Layout, folder: Path, watch: Watch, on_progress: Callable[[float], None] | None
) -> Record:
    point, output = unit.point, unit.point.scenario.output
    world = World(point.scenario, layout, unit.repeat, point.details["earliest_start"])
    failures: dict[str, str] = {}
    agents = _agents(unit, world, watch, failures)
    detailed = unit.repeat < output.detail_repeats
    source, done, policies = task_source(world), 0, {}
    folder.mkdir()
    with _rare_garbage_collection(), ExitStack() as files:

        def tables(label: str | None) -> UnitTables:
            return files.enter_context(closing(UnitTables(folder, unit.name, label, point.values, world)))

        recorders, shared = [PolicyRecorder(world, agent, tables(agent.label)) for agent in agents], tables(None)
        traffic = TrafficRecorder(world.traffic, shared)
        for number, log in play(world, source, agents, lambda n, error: failures.update({agents[n].label: str(error)})):
            recorders[number].add(log)
            if detailed and output.stores_records(unit.repeat):
                traffic.add(log.block)
            done += len(log.block)
            if on_progress:
                on_progress(min(done / (world.horizon * len(agents)), 1))
        for agent, recorder in zip(agents, recorders, strict=True):
            if agent.label not in failures:
                with _noting_failure(agent.label, failures):
                    policies[agent.label] = recorder.finish(source, detailed)
        record: Record = {"policies": policies, "failures": failures}
        if policies:  # otherwise the repeat was not played to its end
            traffic.write()
            record |= _facts(world, source) | {
                "traffic_until_s": traffic.until_s - world.lead_s,
                "file_bytes": shared.close(),
            }
            if detailed and output.stores_records(unit.repeat) and (radio := point.scenario.radio).has_dead_spots:
                record["dead_spots"] = CoverageMap.of(radio, world.sites, world.channel).dead_spots()
    return record


def _agents(unit: Unit, world: World, watch: Watch, failures: dict[str, str]) -> list[Agent]:
    agents = []
    for index, (label, source) in enumerate(zip(unit.point.policies, unit.point.sources, strict=True)):
        if label in unit.labels:
            with _noting_failure(label, failures), watch.loading(label):
                watch.classes[label] = source.load()
                agents.append(AgentFactory(world.scenario, index, watch.classes[label]).agent(world))
    return agents


@contextmanager
def _noting_failure(label: str, failures: dict[str, str]) -> Iterator[None]:
    try:
        yield
    except PolicyError as error:
        failures[label] = str(error)


def _facts(world: World, source: TaskSource) -> Record:
    """What is the same for every policy."""
    tasks, trace, layout = world.scenario.tasks, world.scenario.trace, world.layout
    return {
        "trace_start": world.start,
        "duration_s": source.last_birth_s,
        "warm_up_s": tasks.warm_up_s,
        "measured_s": source.measured_s,
        "warm_up_tasks": source.warm_up_tasks,
        "ended_early": source.ended_early,
        "tasks": source.born,
        "planned_tasks": round(planned_tasks(tasks, layout)) if source.ended_early else source.born,
        "expected_arrivals": expected_arrivals(tasks, layout, tasks.warm_up_s, tasks.warm_up_s + source.measured_s),
        "coverage": coverage(world, source),
        "empty_arrivals": source.empty_arrivals,
        "is_listed": tasks.path is not None,
        "due_after_trace": source.due_after_trace,
        "trace_plays": trace.loop * trace.overlay.copies * source.last_birth_s / world.traffic.lap_s,
    }


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Events are freed by their reference counts, so Python's frequent search for cycles finds nothing."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _check_unchanged(point: Point, layout: Layout) -> None:
    """A worker may see another trace, module or installation than the one that was planned with."""
    found = {f"packages.{name}": version for name, version in package_versions().items()}
    if point.scenario.trace.path:
        found["trace.path"] = layout.trace.info.digest
    found |= {f"map.{key}": file.present_digest() for key, file in point.scenario.map if isinstance(file, MapFile)}
    planned = dict(point.identity)
    for index, source in enumerate(point.sources):
        if isinstance(source.origin, str):
            key = f"policies.{index}.use.code"
            found[key], planned[key] = source.digest(), point.code[index]
    for key, value in found.items():
        if value != planned[key]:
            raise ResultsError(
                f"{key} is {value[:16]} where the unit runs, but was {planned[key][:16]} when the "
                "experiment began. Every worker needs the same trace, map, policy code and package versions"
            )
