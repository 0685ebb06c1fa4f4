"""What the oracles are told."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from vccsim.arrays import Floats
from vccsim.errors import ScenarioError
from vccsim.policies.base import Setup, create
from vccsim.policies.oracle import ContextOracle
from vccsim.simulation.engine import Informant, Player
from vccsim.simulation.features import Axis
from vccsim.simulation.ledger import Ledger, sees_queues
from vccsim.simulation.prepared import PreparedBlock
from vccsim.simulation.regression_tree import RegressionTree
from vccsim.simulation.repeat import play
from vccsim.simulation.streams import Streams
from vccsim.simulation.task_source import TaskSource
from vccsim.simulation.world import World

SAMPLE_TASKS = 10_000
_MAX_SAMPLE_RUNS = 20

Sample = Iterable[tuple[Floats, Floats]]
"""Candidates' contexts with their true probabilities, block by block."""


def tell_truth(ledger: Ledger, first: int, stop: int) -> Floats:
    return ledger.probability(first, stop)


def context_informant(world: World, axes: tuple[Axis, ...]) -> Informant:
    """Success probability given the context, fitted to the true probabilities of an independent sample.

    Waits depend on the policy. So under queueing a first fit, to idle servers, plays independent runs,
    and the final one is fitted to the queues which that produced.
    """
    informant = _Fitted(axes, _idle_sample(world, axes), live=False)
    if world.scenario.servers.queue == "none":
        return informant
    return _Fitted(axes, _queued_sample(world, axes, informant), live=sees_queues(axes))


class _Fitted:
    def __init__(self, axes: tuple[Axis, ...], sample: Sample, live: bool) -> None:
        contexts, targets = zip((np.empty((0, len(axes))), np.empty(0)), *sample, strict=True)
        self._tree = RegressionTree(np.concatenate(contexts), np.concatenate(targets))
        self._live = live  # contexts change with the queues, so a block's cannot be looked up ahead

    def __call__(self, ledger: Ledger, first: int, stop: int) -> Floats:
        if self._live:
            return self._tree.predict(ledger.context[first:stop])
        if ledger.estimates is None:
            ledger.estimates = self._tree.predict(ledger.prepared.idle_context(ledger.axes))
        return ledger.estimates[first:stop]


def _idle_sample(world: World, axes: tuple[Axis, ...]) -> Iterator[tuple[Floats, Floats]]:
    """Tasks spread over the stretch that the repeat will cover; one lap of a looped trace shows all of it."""
    tasks = world.scenario.tasks
    tasks_per_lap = world.layout.arrivals_per_s(tasks) * world.traffic.lap_s
    rate = tasks.rate_per_s * SAMPLE_TASKS / min(world.expected_tasks, tasks_per_lap)
    other = _with_tasks(world, count=SAMPLE_TASKS, rate_per_s=rate)
    for block in TaskSource(other, Streams(world.scenario.seed, world.repeat, "context oracle")):
        prepared = PreparedBlock(other, block)
        yield prepared.idle_context(axes), prepared.idle_probability


def _queued_sample(world: World, axes: tuple[Axis, ...], informant: Informant) -> Iterator[tuple[Floats, Floats]]:
    """The load matters, so the rate stays, and a short run is played several times over."""
    count = min(world.expected_tasks, SAMPLE_TASKS)
    other, names = _with_tasks(world, count=count), tuple(axis.name for axis in axes)
    for run in range(min(math.ceil(SAMPLE_TASKS / count), _MAX_SAMPLE_RUNS)):
        streams = Streams(world.scenario.seed, world.repeat, f"context oracle with queues {run}")
        policy = create(ContextOracle, Setup(streams["policy"], count, world.scenario.tasks.replica_cost, names))
        player = Player("context-oracle", axes, dict.fromkeys(world.layout.serving, policy), informant)
        with suppress(ScenarioError):  # by chance, a very short run may have no task
            for _, ledger in play(other, TaskSource(other, streams), [player]):
                yield ledger.context, ledger.probability(0, len(ledger.context))


def _with_tasks(world: World, **changes: Any) -> World:
    scenario = world.scenario.model_copy(update={"tasks": world.scenario.tasks.model_copy(update=changes)})
    return World(scenario, world.layout, world.repeat, world.earliest)
