"""The CPU of every vehicle, edge server and cloud."""

from collections.abc import Callable

from vccsim.scenario.servers import Queueing
from vccsim.simulation.engine.cpus import Cpu, Queue
from vccsim.simulation.engine.task import Task
from vccsim.simulation.world.world import World

_UNLIMITED = Cpu()


class Servers:
    """By server number. A CPU with a queue is made when it is first sent a replica."""

    def __init__(self, world: World, make: Callable[[int, Queueing], Queue]) -> None:
        self._settings, self._make = world.queueing, make
        self._at_work: dict[int, Queue] = {}
        self._idle: dict[int, Queue] = {}

    def cpu(self, server: int) -> Cpu:
        if server not in self._at_work:
            if (settings := self._settings[server]).queue == "none":
                return _UNLIMITED
            self._at_work[server] = self._idle.pop(server) if server in self._idle else self._make(server, settings)
        return self._at_work[server]

    def busy_for(self, task: Task, now: float) -> list[tuple[int, Queue]]:
        """With their places in its offer. CPUs that have run out of work are put aside, so that they cost no time."""
        (queued, bounds), number = task.log.prepared.queued_rows, task.number - task.log.block.first_task
        at_work, busy, servers = self._at_work, [], task.candidates.server
        for row in queued[bounds[number] : bounds[number + 1]]:
            if (server := servers[row]) in at_work:
                if at_work[server].is_idle(now):
                    self._idle[server] = at_work.pop(server)
                else:
                    busy.append((row - task.first, at_work[server]))
        return busy
