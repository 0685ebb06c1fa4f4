"""What the oracles are told."""

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.base import Setup, create
from vccsim.policies.oracle import ContextOracle
from vccsim.simulation.engine import Engine, Informant, Player
from vccsim.simulation.features import Axis
from vccsim.simulation.ledger import Ledger, sees_queues
from vccsim.simulation.prepared import PreparedBlock
from vccsim.simulation.regression_tree import RegressionTree
from vccsim.simulation.streams import Streams
from vccsim.simulation.task_source import TaskSource
from vccsim.simulation.world import World

SAMPLE_TASKS = 10_000


def tell_truth(ledger: Ledger, first: int, stop: int) -> Floats:
    return ledger.probability(first, stop)


def context_informant(world: World, axes: tuple[Axis, ...]) -> Informant:
    """Success probability given the context, fitted to the true probabilities of an independent sample.

    Waits depend on the policy. So under queueing a first fit, to idle servers, plays the sample through,
    and the final one is fitted to the queues which that produced.
    """
    sample = _Sample(world)
    contexts = [prepared.idle_context(axes) for prepared in sample.blocks]
    informant = _Fitted(axes, contexts, [prepared.idle_probability for prepared in sample.blocks], False)
    if world.scenario.servers.queue == "none":
        return informant
    ledgers = sample.play(axes, informant)
    probabilities = [ledger.probability(0, len(ledger.context)) for ledger in ledgers]
    return _Fitted(axes, [ledger.context for ledger in ledgers], probabilities, sees_queues(axes))


class _Fitted:
    def __init__(self, axes: tuple[Axis, ...], contexts: list[Floats], targets: list[Floats], live: bool) -> None:
        self._tree = RegressionTree(
            np.concatenate([np.empty((0, len(axes))), *contexts]), np.concatenate([[], *targets])
        )
        self._live = live  # contexts change with the queues, so a block's cannot be looked up ahead

    def __call__(self, ledger: Ledger, first: int, stop: int) -> Floats:
        if self._live:
            return self._tree.predict(ledger.context[first:stop])
        if ledger.estimates is None:
            ledger.estimates = self._tree.predict(ledger.prepared.idle_context(ledger.axes))
        return ledger.estimates[first:stop]


class _Sample:
    """Other tasks, with other draws, from the stretch of the trace that the repeat will cover."""

    def __init__(self, world: World) -> None:
        scenario, tasks = world.scenario, world.scenario.tasks
        if scenario.servers.queue == "none":
            changes = {"count": SAMPLE_TASKS, "rate_per_s": tasks.rate_per_s * SAMPLE_TASKS / tasks.count}
        else:  # the load matters, so the rate must stay
            changes = {"count": min(tasks.count, SAMPLE_TASKS)}
        scenario = scenario.model_copy(update={"tasks": tasks.model_copy(update=changes)})
        self._world = World(scenario, world.layout, world.repeat, world.earliest)
        self._streams = Streams(scenario.seed, world.repeat, "context oracle")
        self.blocks = [PreparedBlock(self._world, block) for block in TaskSource(self._world, self._streams)]

    def play(self, axes: tuple[Axis, ...], informant: Informant) -> list[Ledger]:
        tasks, names = self._world.scenario.tasks, tuple(axis.name for axis in axes)
        policy = create(ContextOracle, Setup(self._streams["policy"], tasks.count, tasks.replica_cost, names))
        learners = dict.fromkeys(self._world.layout.serving, policy)
        engine = Engine(self._world, Player("context-oracle", axes, learners, informant))
        for prepared in self.blocks:
            engine.env.run(engine.admit(prepared))
        engine.env.run()
        return list(engine.closed_ledgers())
