"""The CPU of every vehicle, edge server and the cloud."""

from collections.abc import Sequence
from itertools import compress, count

import numpy as np
import simpy

from vccsim.simulation.engine.booked_cpu import BookedCpu, Timetable, WatchedCpu
from vccsim.simulation.engine.cpus import Cpu, ReservingCpu, ScheduledCpu
from vccsim.simulation.engine.schedulers import Job
from vccsim.simulation.world.world import World

_UNLIMITED = Cpu()


class Servers(dict[int, Cpu]):
    """By server number, the CPUs that may be at work. One is made when it is first sent a replica."""

    def __init__(self, env: simpy.Environment, world: World, backlog_is_watched: bool) -> None:
        super().__init__()
        self._env, self._world, scenario = env, world, world.scenario
        self._cancels = scenario.cancellation.enabled
        self._booked_cpu = WatchedCpu if self._cancels and backlog_is_watched else BookedCpu
        self._scheduled_cpu = ScheduledCpu
        self._idle: dict[int, Cpu] = {}
        self.timetable = Timetable(len(world.vehicle_ids)) if scenario.has_queues and not scenario.contention else None
        """There while turns can be fixed at sending."""
        self.has_queue = np.zeros(len(world.vehicle_ids), bool)
        self.has_queue[: world.vehicles] = scenario.servers.queue != "none"
        self.has_queue[world.vehicles : -1] = bool(scenario.edge and scenario.edge.queue != "none")

    def __missing__(self, server: int) -> Cpu:
        self[server] = cpu = self._idle.pop(server, None) or self._make(server)
        return cpu

    def busy_among(self, servers: Sequence[int], now: float) -> list[tuple[int, Cpu]]:
        """With their places in `servers`. CPUs that have run out of work are put aside, so that they cost no time."""
        busy = []
        for index in compress(count(), map(self.__contains__, servers)):
            if (cpu := self[servers[index]]).is_idle(now):
                self._idle[servers[index]] = self.pop(servers[index])
            else:
                busy.append((index, cpu))
        return busy

    def stop_booking(self) -> None:
        """Go on in simulated time, in the same order. Each core first works off the turns that it has given."""
        booked = {server: cpu for server, cpu in self.items() if isinstance(cpu, BookedCpu)}
        self.timetable, self._scheduled_cpu, self._idle = None, ReservingCpu, {}
        for server, old in booked.items():
            del self[server]
            if isinstance(new := self[server], ScheduledCpu):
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
