"""The CPU of every vehicle, edge server and the cloud."""

from collections.abc import Iterable

import numpy as np

from vccsim.simulation.engine.booked_cpu import BookedCpu, Timetable, WatchedCpu
from vccsim.simulation.engine.clock import Clock
from vccsim.simulation.engine.cpus import Cpu, ReservingCpu, ScheduledCpu
from vccsim.simulation.engine.schedulers import Job
from vccsim.simulation.world.world import World

_UNLIMITED = Cpu()


class Servers:
    """By server number. A CPU is made when it is first sent a replica."""

    def __init__(self, env: Clock, world: World, backlog_is_watched: bool) -> None:
        self._env, self._world, scenario = env, world, world.scenario
        self._cancels = scenario.cancellation.enabled
        self._booked_cpu = WatchedCpu if self._cancels and backlog_is_watched else BookedCpu
        self._scheduled_cpu = ScheduledCpu
        self._has_queues = scenario.has_queues
        self._at_work: dict[int, Cpu] = {}
        self._idle: dict[int, Cpu] = {}
        self.timetable = Timetable(len(world.vehicle_ids)) if scenario.has_queues and not scenario.contention else None
        """There while turns can be fixed at sending."""
        self.has_queue = np.zeros(len(world.vehicle_ids), bool)
        self.has_queue[: world.vehicles] = scenario.servers.queue != "none"
        self.has_queue[world.vehicles : -1] = bool(scenario.edge and scenario.edge.queue != "none")

    def cpu(self, server: int) -> Cpu:
        """For a replica that is being sent there."""
        if not self._has_queues:
            return _UNLIMITED
        if server not in self._at_work:
            self._at_work[server] = self._idle.pop(server) if server in self._idle else self._make(server)
        return self._at_work[server]

    def busy_among(self, servers: Iterable[int], now: float) -> list[tuple[int, Cpu]]:
        """With their places in `servers`. CPUs that have run out of work are put aside, so that they cost no time."""
        at_work, busy = self._at_work, []
        for index, server in enumerate(servers):
            if server in at_work:
                if at_work[server].is_idle(now):
                    self._idle[server] = at_work.pop(server)
                else:
                    busy.append((index, at_work[server]))
        return busy

    def stop_booking(self) -> None:
        """Go on in simulated time, in the same order. Each core first works off the turns that it has given."""
        before, self._at_work, self._idle = self._at_work, {}, {}
        self.timetable, self._scheduled_cpu = None, ReservingCpu
        for server, old in before.items():
            if isinstance(old, BookedCpu) and isinstance(new := self.cpu(server), ScheduledCpu):
                for free_at in old.cores_free_at:
                    if free_at > self._env.now:
                        new.scheduler.add(Job(free_at - self._env.now))

    def _make(self, server: int) -> Cpu:
        scenario = self._world.scenario
        settings = scenario.servers if server < self._world.vehicles else scenario.edge
        if settings is None or not self.has_queue[server]:
            return _UNLIMITED
        if self.timetable:
            return self._booked_cpu(self.timetable, server, settings)
        return self._scheduled_cpu(self._env, settings, self._cancels)
