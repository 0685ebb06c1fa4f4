"""Where no later task can delay an earlier one, a replica's route is run to its end as soon as it is sent.

That is several times faster than its process. It also gives the task's future to the two modes that need it:
`feedback: immediate`, and exact probabilities under `fifo` with cancellation.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import simpy

from vccsim.network.sites import NO_RSU
from vccsim.policies.checker.selection import Choice
from vccsim.simulation.engine.clock import ROUNDING_S, Process, Steps, call_in
from vccsim.simulation.engine.cpus import BookedCpu
from vccsim.simulation.engine.feedback import Reporter
from vccsim.simulation.engine.life import Backups, Lives, failed_s, journey
from vccsim.simulation.engine.routes import BUILT_IN
from vccsim.simulation.engine.servers import Servers
from vccsim.simulation.engine.task import Failure, Replica, Task
from vccsim.simulation.legs import AFTER, BACKHAUL, COMPUTE, DELIVERY, DOWNLINK, UPLINK, UPLOAD, WAIT
from vccsim.simulation.outcomes import LATE_UPLOAD, REJECTED, SUCCESS, UNFINISHED, WITHDRAWN
from vccsim.simulation.world.world import World


class _ForeseenCpu(BookedCpu):
    """A turn is booked only once it is known whether the replica will be withdrawn."""

    def compute(self, replica: Replica) -> Steps:
        self.take_turn(replica)
        return ()


class ShortCut(Lives):
    def __init__(self, env: simpy.Environment, world: World, reporter: Reporter) -> None:
        super().__init__(env, world, reporter)
        self._immediate = world.scenario.feedback == "immediate"
        self._foresees, self._cpus = self.cancels and world.scenario.has_queues, self.servers
        if self._foresees:  # the CPUs that policies see must not know of withdrawals to come, so these are others
            self.timetable = timetable = np.zeros((len(world.vehicle_ids), 2))
            self._cpus = Servers(world, lambda server, settings: _ForeseenCpu(settings, timetable[server]))
        self._routes = [route(self.links, self.radio, self._cpus) for route in BUILT_IN]

    def start(self, task: Task, chosen: Sequence[Choice], backups: Backups) -> None:
        if backups and self._foresees:  # its result may withdraw a replica behind which later tasks have queued
            self.timetable = None
        if (backups and not self._immediate) or (self._foresees and self.timetable is None):
            super().start(task, chosen, backups)
        elif backups:
            self.env.process(self._with_backups(task, chosen, backups))
        elif self._immediate:
            self._run_and_answer(task, chosen, 0.0)
            self.reporter.close(task, task.born + task.decided_s)
        else:
            self._answer_in_time(task, self._run(task, chosen, 0.0))

    def _run(self, task: Task, chosen: Sequence[Choice], after_s: float) -> list[Replica]:
        replicas = self.new_replicas(task, chosen, after_s)
        for replica in replicas:
            try:
                for _ in journey(self._routes[task.candidates.kind[replica.row]], replica):
                    raise AssertionError("a stage that nothing can disturb made a replica wait")
                task.take_result(replica)
            except Failure as failure:
                replica.outcome = failure.outcome
        if self.cancels:
            for replica in replicas:
                self._cancel(replica, min(task.completed_s, task.deadline_s) + self.signal_s)
        return replicas

    def _run_and_answer(self, task: Task, chosen: Sequence[Choice], after_s: float) -> None:
        for replica in self._run(task, chosen, after_s):
            self.reporter.answer(replica, task.born + task.decided_s + after_s)

    def _with_backups(self, task: Task, chosen: Sequence[Choice], backups: Backups) -> Process:
        self._run_and_answer(task, chosen, 0.0)
        for after_s, later in backups:
            yield self.at(task, task.decided_s + after_s)
            if task.completed_s > task.decided_s + after_s:
                self._run_and_answer(task, later, after_s)
        self.reporter.close(task, self.env.now)

    def _answer_in_time(self, task: Task, replicas: list[Replica]) -> None:
        for replica in replicas:
            is_known = replica.outcome == SUCCESS or replica.outcome == WITHDRAWN
            replica.answered_at = task.born + (replica.age_s if is_known else task.deadline_s)
        if not self.reporter.is_heard:
            return self.reporter.close(task, task.born)
        if len(replicas) > 1:
            replicas.sort(key=lambda r: (r.answered_at, 0.0 if r.outcome in (SUCCESS, WITHDRAWN) else failed_s(r)))
        for replica in replicas:
            call_in(self.env, replica.answered_at - self.env.now, self._answer, (replica, replica is replicas[-1]))

    def _answer(self, timeout: Any) -> None:
        replica, is_last = timeout.value
        task, now = replica.parent, replica.answered_at
        self.reporter.answer(replica, now)
        if is_last:
            self.reporter.close(task, now)
        elif replica.age_s == task.completed_s:
            self.reporter.settle(task, now)

    def _cancel(self, replica: Replica, heard_s: float) -> None:
        task, server = replica.parent, replica.server_number
        leaves_s, is_rejected = sum(replica.took_s[: COMPUTE + 1]), replica.outcome == REJECTED
        in_time = heard_s < task.deadline_s
        if is_cancelled := leaves_s > heard_s + ROUNDING_S and (in_time or replica.outcome != LATE_UPLOAD):
            replica.outcome, leaves_s = WITHDRAWN if in_time else UNFINISHED, heard_s
            _take_back(replica, heard_s)
        if self._foresees and task.log.prepared.world.has_queue[server]:
            if not is_rejected:
                cast("BookedCpu", self._cpus.cpu(server)).book(task.born + leaves_s)
            (cpu := self.servers.cpu(server)).expect(replica)
            if is_cancelled or is_rejected:
                call_in(self.env, task.born + leaves_s - self.env.now, lambda _: cpu.release(replica))


def _take_back(replica: Replica, age_s: float) -> None:
    """Undo what it would have done after this moment. A transfer that had begun goes on."""
    took_s, airtime_s = replica.took_s, replica.airtime_s
    left_s = age_s - took_s[UPLOAD] - took_s[AFTER]
    if left_s <= 0:
        took_s[DOWNLINK] = airtime_s[DOWNLINK] = 0.0
    left_s -= took_s[DOWNLINK]
    took_s[COMPUTE] = max(left_s - took_s[WAIT], 0.0)
    took_s[WAIT] = max(min(took_s[WAIT], left_s), 0.0)
    for leg in (UPLINK, BACKHAUL, DELIVERY):
        took_s[leg] = airtime_s[leg] = 0.0
    replica.age_s, replica.server_rsu, replica.task_rsu = age_s, NO_RSU, NO_RSU
