"""A block with all that its policies share, each part computed once and only if it is needed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from vccsim.arrays import Floats, Ints, take
from vccsim.scenario.context import FEATURES
from vccsim.scenario.servers import KINDS
from vccsim.simulation.truth.probability import probability_after, success_probability
from vccsim.simulation.workload.attachment import Attachments, attachments, returns
from vccsim.simulation.workload.axes import Axis
from vccsim.simulation.workload.block import Block
from vccsim.simulation.workload.candidates import draws_for, transmission_gains
from vccsim.simulation.workload.features import idle_feature
from vccsim.simulation.workload.foresight import Foresight
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.world import World


@cache
def _slotted(columns: type) -> Any:
    return type(columns.__name__, (), {"__slots__": [column.name for column in fields(columns)]})


def scalars(columns: Any) -> Any:
    """A dataclass's arrays as memoryviews, which read single Python numbers several times faster."""
    views = _slotted(columns.__class__)()
    for name in views.__slots__:
        setattr(views, name, getattr(columns, name).data)
    return views


def _named(numbers: Ints, names: Sequence[str]) -> tuple[str, ...]:
    """Repeating one name is quicker than looking each up, and nearly all candidates are usually alike."""
    usual = int(np.bincount(numbers[:100], minlength=1).argmax())
    named, others = [names[usual]] * len(numbers), np.flatnonzero(numbers != usual)
    for row, number in zip(others.tolist(), numbers[others].tolist(), strict=True):
        named[row] = names[number]
    return tuple(named)


class PreparedBlock:
    def __init__(self, world: World, block: Block) -> None:
        self.world, self.block, self.foresight = world, block, Foresight(world, block)
        self.candidates, self.draws = scalars(block.candidates), scalars(block.draws)
        self._features: dict[str, Floats] = {}
        self._contexts: dict[tuple[Axis, ...], Floats] = {}
        self._parts: dict[tuple[str, ...], PreparedBlock] = {}

    def only(self, offered: tuple[str, ...] | None) -> "PreparedBlock":
        """For a policy that is offered these servers, or else all."""
        if offered is None:
            return self
        if offered not in self._parts:
            rows = self.world.is_named(offered, self.block.candidates.kind, self.block.candidates.server)
            self._parts[offered] = PreparedBlock(self.world, self.block.only(rows))
        return self._parts[offered]

    def own_draws(self, row: int, attempt: int, purpose: str = "route") -> np.random.Generator:
        """For one replica alone, and the same for every policy."""
        name = f"{purpose} {self.kinds[row]} {self.candidates.server[row]} {attempt}"
        streams = Streams(self.world.scenario.seed, self.world.repeat)
        return streams.fresh(name, self.block.first_task + self.candidates.task[row])

    def retry_draws(self, row: int, attempt: int) -> Any:
        """Like `draws`, but with that one row, and with a new gain for the way out."""
        rng, candidate = self.own_draws(row, attempt, "retry"), take(self.block.candidates, slice(row, row + 1))
        streams: dict[str, np.random.Generator] = defaultdict(lambda: rng)
        columns = vars(draws_for(self.world, streams, "", self.block.tasks, candidate))
        columns["downlink_gain"] = transmission_gains(self.world, streams, "downlink", 1)
        return SimpleNamespace(**{name: {row: column.item()} for name, column in columns.items()})

    def position(self, name: str, time: float) -> tuple[float, float] | None:
        world, vehicle = self.world, self.block.tracks.segments.vehicle
        if (server := world.server_numbers.get(name)) is None:
            raise ValueError(f"no vehicle or server has the id {name!r}")
        if world.vehicles <= server < world.first_cloud:
            return world.sites.x.item(server - world.vehicles), world.sites.y.item(server - world.vehicles)
        first = int(np.searchsorted(vehicle, server))
        if first == len(vehicle) or vehicle[first] != server or time < self.block.tracks.segments.start[first]:
            return None
        return self.block.tracks.follow_one(first, time)

    @cached_property
    def server_ids(self) -> tuple[str, ...]:
        return tuple(self.world.vehicle_ids.take(self.block.candidates.server).tolist())

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        return _named(self.block.candidates.kind, KINDS)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        return _named(self.world.group.take(self.block.candidates.server), self.world.group_names)

    @cached_property
    def queued_rows(self) -> tuple[Any, Any]:
        """Those of the candidates that have a queue, and where each task's begin among them."""
        rows = np.flatnonzero(self.world.has_queue[self.block.candidates.server])
        return rows.data, np.searchsorted(rows, self.block.first_candidate).data

    @cached_property
    def task_rows(self) -> list[tuple[Any, ...]]:
        """The arguments of each of the engine's tasks, in the order of their decisions."""
        block, tasks, settings = self.block, self.block.tasks, self.world.scenario.tasks
        columns = (
            block.first_task + np.arange(len(block)),
            tasks.born,
            tasks.decided_s,
            tasks.upload_s if self.world.scenario.decided_at_birth else np.zeros(len(block)),
            tasks.deadline_s,
            tasks.rsu,
            tasks.budget,
            tasks.input_mbit,
            tasks.result_mbit,
            np.array(settings.class_names, object)[tasks.task_class],
            np.array(settings.class_priorities)[tasks.task_class],
            self.world.vehicle_ids[tasks.vehicle],
            tasks.segment,
            block.first_candidate[:-1],
            block.first_candidate[1:],
        )
        order = np.argsort(tasks.born + tasks.decided_s, kind="stable")
        return list(zip(*(column[order].tolist() for column in columns), strict=True))

    def feature(self, name: str) -> Floats:
        if name not in self._features:
            self._features[name] = idle_feature(name, self.world, self.block, self.foresight)
        return self._features[name]

    def idle_context(self, axes: tuple[Axis, ...]) -> Floats:
        """The columns of users' features are 0; they are filled task by task."""
        if axes not in self._contexts:
            self._contexts[axes] = context = np.zeros((len(self.block.candidates.task), len(axes)))
            for column, axis in enumerate(axes):
                if axis.name in FEATURES:
                    context[:, column] = axis.scale(self.feature(axis.name))
        return self._contexts[axes]

    @cached_property
    def idle_arrival_s(self) -> Floats:
        """From each candidate's task's birth until the replica is at the server, on links of its own."""
        candidates = self.block.candidates
        return self.block.tasks.decided_s[candidates.task] + candidates.upload_s + candidates.downlink_s

    @cached_property
    def idle_attachments(self) -> Attachments:
        """At the end of computing, if nothing has to wait."""
        return attachments(self.world, self.block, slice(None), self.idle_arrival_s + self.block.candidates.compute_s)

    @cached_property
    def known_returns(self) -> Any:
        """For single look-ups, where `idle_attachments` are computed anyway and often apply."""
        world = self.world
        return None if world.scenario.contention else scalars(returns(world, self.block, self.idle_attachments))

    @cached_property
    def idle_probability(self) -> Floats:
        if self.world.scenario.has_slowdown:
            computed_s = self.idle_arrival_s + self.block.candidates.compute_s
            return probability_after(self.world, self.block, np.arange(len(computed_s)), computed_s)
        return success_probability(self.world, self.block, slice(None), self.idle_attachments)
