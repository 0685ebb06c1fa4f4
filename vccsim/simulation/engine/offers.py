"""A block's tasks as the engine's objects, each with what its policy is offered while all is idle."""

from collections.abc import Iterator

from vccsim.arrays import Floats
from vccsim.policies.base import Offer
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.engine.log import BATCH, BlockLog
from vccsim.simulation.engine.task import Task

_CANDIDATES_AT_ONCE = 1500  # more offers would push the engine's own objects out of the processor's cache


def offers(log: BlockLog, agent: Agent, is_finished: bool) -> Iterator[tuple[Task, Offer]]:
    """In the order of their decisions."""
    prepared, candidates, draws = log.prepared, log.prepared.candidates, log.prepared.draws
    rows, servers, kinds, groups = prepared.task_rows, log.server_ids, log.kinds, prepared.groups
    context, learners, per_vehicle = log.context, agent.learners, agent.learns_per_vehicle
    size = min(BATCH, _CANDIDATES_AT_ONCE * len(rows) // (len(context) + 1) + 1)
    for start in range(0, len(rows), size):
        batch = []
        for row in rows[start : start + size]:
            t = Task(log, candidates, draws, is_finished, [], *row)
            if (first := t.first) < (stop := t.stop):
                t.policy = learners[t.vehicle if per_vehicle else t.rsu]
            t.context = sealed(context[first:stop])
            offer = Offer(
                t.born + t.decided_s, t.number, t.rsu, t.budget, t.deadline_s, t.vehicle, servers[first:stop],
                t.context, t.input_mbit, t.task_class, kinds[first:stop], groups[first:stop],
            )  # fmt: skip
            batch.append((t, offer))
        yield from batch


def sealed(context: Floats) -> Floats:
    """A read-only copy. A view's base would show the policy the tasks to come."""
    copy = context.copy()
    copy.setflags(write=False)
    return copy
