"""The life of a task and of each of its replicas, as SimPy processes."""

import math
from collections.abc import Sequence

import numpy as np
import simpy

from vccsim.policies.checker.selection import WHOLE, Choice
from vccsim.scenario.servers import VEHICLE, Queueing
from vccsim.simulation.engine.clock import ROUNDING_S, Process
from vccsim.simulation.engine.cpus import BookedCpu, Queue, QueuedCpu, ReservingCpu
from vccsim.simulation.engine.feedback import Reporter
from vccsim.simulation.engine.links import Links
from vccsim.simulation.engine.radio import Radio
from vccsim.simulation.engine.routes import BUILT_IN, Route
from vccsim.simulation.engine.servers import Servers
from vccsim.simulation.engine.task import Failure, Lost, Replica, Task, Transfer, share_of
from vccsim.simulation.legs import AFTER
from vccsim.simulation.outcomes import DROPPED, LATE_RESULT, LATE_UPLOAD, SUCCESS, UNDER_WAY, UNFINISHED, WITHDRAWN
from vccsim.simulation.own_routes import OwnRoutes
from vccsim.simulation.world.world import World

Backups = Sequence[tuple[float, Sequence[Choice]]]
"""Each wait after the decision, with the candidates that get a replica then."""


class Lives:
    def __init__(self, env: simpy.Environment, world: World, reporter: Reporter) -> None:
        self.env, self.reporter, scenario = env, reporter, world.scenario
        self.cancels, self.signal_s = scenario.cancellation.enabled, scenario.cancellation.delay_s
        self._multicasts, self._by_arrival = scenario.radio.multicast, scenario.contention is not None
        is_booked = scenario.has_queues and not (self._by_arrival or self.cancels)
        self.timetable = np.zeros((len(world.vehicle_ids), 2)) if is_booked else None
        """While turns are known when they are given: when each server has a free core, and until when it is full."""
        self.links, self.radio, self.servers = Links(env, world), Radio(world), Servers(world, self._cpu)
        built_in = [route(self.links, self.radio, self.servers) for route in BUILT_IN]
        self.routes = OwnRoutes(env, world, built_in, self._ask_for_upload)

    def start(self, task: Task, chosen: Sequence[Choice], backups: Backups) -> None:
        self.env.process(self.task(task, chosen, backups))

    def task(self, task: Task, chosen: Sequence[Choice], backups: Backups) -> Process:
        """From the policy's decision to the task's record."""
        env, task.completed = self.env, self.env.event()
        self.send(task, chosen)
        pending = [env.process(self.backup(task, later, after_s)) for after_s, later in backups]
        deadline = self.at(task, task.deadline_s + ROUNDING_S)  # a result at the very deadline is in time
        if not chosen:  # all are backups, which may find their servers gone
            yield task.completed | env.all_of(pending)
            if not task.replicas:
                return self.reporter.close(task, env.now)
        yield task.completed | deadline

        if self.cancels:
            pending.append(env.process(self.cancellation(task)))
        if task.completed.triggered:
            self.reporter.settle(task, task.born + task.completed_s)
            for replica in task.replicas:
                if replica.outcome == UNDER_WAY:
                    yield replica.process | deadline

        # The RSU hears of a success when the result arrives, and of a failure only from the deadline.
        if failed := [replica for replica in task.replicas if math.isnan(replica.answered_at)]:
            yield deadline
            for replica in sorted(failed, key=failed_s):
                if not (self.cancels and replica.at_deadline == UNFINISHED):  # servers go on until they hear
                    _interrupt(replica, replica.at_deadline, "deadline")
                self.reporter.answer(replica, task.born + task.deadline_s)
        self.reporter.settle(task, task.born + task.deadline_s)

        yield from pending + [replica.process for replica in failed]
        self.reporter.close(task, env.now)

    def replica(self, replica: Replica) -> Process:
        task, cpu = replica.parent, self.servers.cpu(replica.server_number)
        cpu.expect(replica)
        try:
            yield from journey(self.routes.of(replica), replica)
            yield from replica.catch_up()
            task.take_result(replica)
        except Lost as failure:
            replica.outcome = failure.outcome
        except simpy.Interrupt:
            pass  # it came with its outcome
        cpu.release(replica)

        if replica.outcome == WITHDRAWN:
            self.reporter.answer(replica, self.env.now)
        elif replica.outcome == SUCCESS:
            self.reporter.answer(replica, task.born + replica.age_s)
            if task.completed_s < math.inf and not task.completed.triggered:
                task.completed.succeed()

    def backup(self, task: Task, chosen: Sequence[Choice], after_s: float) -> Process:
        yield self.at(task, task.decided_s + after_s)
        if task.completed_s > task.decided_s + after_s:
            self.send(task, chosen, after_s)

    def cancellation(self, task: Task) -> Process:
        yield self.at(task, heard_s := min(task.completed_s, task.deadline_s) + self.signal_s)
        for replica in task.replicas:
            if heard_s >= task.deadline_s:  # it has failed anyway, and that much is known
                _interrupt(replica, UNFINISHED, "deadline")
            elif replica.withdrawable_for:
                _interrupt(replica, WITHDRAWN, "cancellation")

    def send(self, task: Task, chosen: Sequence[Choice], after_s: float = 0.0) -> None:
        for replica in self.new_replicas(task, chosen, after_s):
            replica.withdrawable_for = math.inf if self.cancels else 0
            replica.process = self.env.process(self.replica(replica))

    def new_replicas(self, task: Task, chosen: Sequence[Choice], after_s: float) -> list[Replica]:
        """A backup is left out if its server is out of reach by then."""
        replicas = []
        for choice in chosen:
            replica = Replica(self.env, task, choice)
            if after_s:
                replica.count(AFTER, after_s)
            if not after_s or self.radio.reach(replica):
                replicas.append(replica)
        if task.upload_s:
            self.routes.mark_bypasses(task.replicas, replicas)
            replicas = self._with_uploads(task, replicas, after_s)
        if self._multicasts:
            _join_in_multicasts([replica for replica in replicas if task.candidates.kind[replica.row] == VEHICLE])
        task.replicas += replicas
        return replicas

    def _with_uploads(self, task: Task, replicas: list[Replica], after_s: float) -> list[Replica]:
        """What goes through the RSU is uploaded once, and together."""
        relayed = [r for r in replicas if task.candidates.upload_s[r.row] and not r.may_bypass_rsu]
        before = [replica for replica in task.replicas if replica.uploads]
        if (share := share_of(before + relayed) - share_of(before)) > 1 - WHOLE:
            if (seconds := self.radio.upload_s(task, self.env.now) if after_s else task.upload_s) == math.inf:
                return [replica for replica in replicas if replica not in relayed]
            task.uploads += (Transfer(share * seconds),)
        for replica in relayed:
            replica.uploads = task.uploads
        return replicas

    def _ask_for_upload(self, replica: Replica) -> Process:
        """A user's route takes this replica through the RSU after all. Those that ask at one moment go up together."""
        task, replica.may_bypass_rsu = replica.parent, False
        yield self.env.timeout(0)
        waiting = [other for other in task.replicas if not other.uploads]
        if not replica.uploads and replica not in self._with_uploads(task, waiting, replica.took_s[AFTER]):
            raise Failure(LATE_UPLOAD)

    def at(self, task: Task, age_s: float) -> simpy.Timeout:
        return simpy.Timeout(self.env, max(task.born + age_s - self.env.now, 0.0))

    def _cpu(self, server: int, settings: Queueing) -> Queue:
        if self.timetable is None or self.cancels:
            return (QueuedCpu if self._by_arrival else ReservingCpu)(self.env, settings)
        return BookedCpu(settings, self.timetable[server])


def journey(route: Route, replica: Replica) -> Process:
    """It ends well only if the result is back in time."""
    task = replica.parent
    yield from route.out(replica)
    yield from route.compute(replica)
    if replica.age_s > task.deadline_s:  # a result that is computed too late is never sent
        raise Failure(UNFINISHED)
    if replica.draws.dropped[replica.row]:
        raise Failure(DROPPED)
    yield from route.back(replica)
    if replica.age_s > task.deadline_s:
        raise Failure(LATE_RESULT)


def failed_s(replica: Replica) -> float:
    """Orders the failures of which a policy hears at once."""
    return replica.computed_s if replica.computed_s <= replica.parent.deadline_s else 0.0


def _join_in_multicasts(receivers: list[Replica]) -> None:
    """One for each piece, at its slowest receiver's rate."""
    multicasts = {r.piece: Transfer(r.downlink_s) for r in sorted(receivers, key=lambda r: r.downlink_s)}
    for replica in receivers:
        replica.multicast = multicasts[replica.piece]


def _interrupt(replica: Replica, outcome: int, cause: str) -> None:
    if replica.outcome == UNDER_WAY:
        replica.outcome = outcome
        replica.process.interrupt(cause)
