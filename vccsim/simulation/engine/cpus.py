"""CPUs, which compute replicas: all at once, or as a scheduler says."""

import math
from typing import cast

from vccsim.scenario.servers import Queueing
from vccsim.simulation.engine.clock import ROUNDING_S, Clock
from vccsim.simulation.engine.processor_sharing import ProcessorSharing
from vccsim.simulation.engine.schedulers import EarliestDeadlineFirst, Fifo, Job, Priority, Scheduler
from vccsim.simulation.engine.task import NO_WAIT, Failure, Replica, Steps, Task
from vccsim.simulation.legs import COMPUTE, WAIT
from vccsim.simulation.outcomes import REJECTED, UNFINISHED

SCHEDULERS: dict[str, type[Scheduler]] = {
    "fifo": Fifo,
    "edf": EarliestDeadlineFirst,
    "priority": Priority,
    "processor_sharing": ProcessorSharing,
}


class Cpu:
    """The paper's CPU: every replica has a core of its own."""

    def compute(self, replica: Replica) -> Steps:
        replica.took_s[COMPUTE] = work_s = replica.task.candidates.compute_s[replica.row]
        replica.computed_s = replica.age_s = replica.age_s + work_s
        return NO_WAIT

    def expect(self, replica: Replica) -> None:
        """A replica has been sent, and may have to wait on its way."""

    def forget(self, replica: Replica) -> None:
        """That replica has ended, perhaps before it got here."""

    def withdraw(self, replica: Replica, time: float) -> None:
        """A replica that has run through `compute` ahead of time leaves earlier than it was to."""

    def is_idle(self, now: float) -> bool:
        """Whether it has nothing to do and expects nothing."""
        return True

    def is_full(self, now: float) -> bool:
        return False

    def backlog_s(self, now: float) -> float:
        """Seconds until a core is free, with all that it has been sent."""
        return 0.0

    def wait_s(self, task: Task, work_s: float, now: float, travel_s: float) -> float:
        """The wait of a replica that arrives in `travel_s`, as far as it can be known now."""
        return 0.0


class ScheduledCpu(Cpu):
    """A later replica may overtake or slow an earlier one, so replicas wait here in simulated time."""

    def __init__(self, env: Clock, settings: Queueing, cancels: bool) -> None:
        self._env, self._cores, self._cancels = env, settings.cores, cancels
        self._places = math.inf if settings.queue_limit is None else settings.cores + settings.queue_limit
        self.scheduler = SCHEDULERS[settings.queue](env, settings.cores, settings.preemptive)
        self._coming: dict[Job, None] = {}  # in the order of sending
        self._coming_s = 0.0

    def is_idle(self, now: float) -> bool:
        return not (self._coming or self.scheduler.held)

    def is_full(self, now: float) -> bool:
        return self.scheduler.held >= self._places

    @property
    def busy_share(self) -> float:
        return self.scheduler.held / self._cores if self.scheduler.held < self._cores else 1.0

    def expect(self, replica: Replica) -> None:
        candidates, row = replica.task.candidates, replica.row
        replica.job = job = _job(replica.task, candidates.compute_s[row])
        job.ready_at = self._env.now + candidates.upload_s[row] + candidates.downlink_s[row]
        self._coming[job] = None
        self._coming_s += job.work_s

    def forget(self, replica: Replica) -> None:
        if replica.job in self._coming:
            del self._coming[replica.job]
            self._coming_s = self._coming_s - replica.job.work_s if self._coming else 0.0

    def compute(self, replica: Replica) -> Steps:
        job = cast("Job", replica.job)
        if self.scheduler.held or not self._env.is_quiet_until(replica.task.born + replica.age_s + job.work_s):
            return self._take_a_turn(replica, job)
        self.forget(replica)
        replica.spend(COMPUTE, job.work_s)
        return NO_WAIT

    def _take_a_turn(self, replica: Replica, job: Job) -> Steps:
        env, scheduler = self._env, self.scheduler
        served_s = work_s = job.work_s
        yield from self._join(replica, job)
        arrival, replica.at_cpu = env.now, True
        try:
            yield
        except Failure:
            served_s = work_s - scheduler.left_s(job)
            if self._cancels:
                scheduler.remove(job)
            raise
        finally:
            job.done, replica.at_cpu = None, False
            if (wait_s := env.now - arrival - served_s) > ROUNDING_S:
                replica.spend(WAIT, wait_s)
            # Without cancellation the server finishes even a replica that nobody waits for any more.
            replica.spend(COMPUTE, served_s if self._cancels else work_s)

    def backlog_s(self, now: float) -> float:
        return self.scheduler.free_in_s(self._coming, self._coming_s)

    def wait_s(self, task: Task, work_s: float, now: float, travel_s: float) -> float:
        return self.scheduler.wait_s(_job(task, work_s), self._coming, self._coming_s, travel_s)

    def _join(self, replica: Replica, job: Job) -> Steps:
        """Until it is at the server and has a place in the queue."""
        if replica.age_s > replica.task.deadline_s:
            raise Failure(UNFINISHED)
        yield from replica.catch_up(self._env)
        self.forget(replica)
        if self.is_full(self._env.now):
            raise Failure(REJECTED)
        job.done, job.ready_at = replica.resume, 0.0
        if self.scheduler.held:
            replica.backlog_s = self.scheduler.work_s() / self._cores
        self.scheduler.add(job)


class ReservingCpu(ScheduledCpu):
    """`fifo` in the order of sending, like a BookedCpu, for withdrawals that cannot be known in advance."""

    scheduler: Fifo

    def _join(self, replica: Replica, job: Job) -> Steps:
        self.forget(replica)
        job.done, job.ready_at, replica.at_cpu = replica.resume, replica.task.born + replica.age_s, True
        replica.backlog_s = self.scheduler.work_s() / self._cores
        self.scheduler.add(job)
        try:
            yield from replica.catch_up(self._env)
            if job.place and self.scheduler.ahead_of(job) >= self._places:
                raise Failure(REJECTED)
        except Failure:
            self.scheduler.remove(job)
            job.done = None
            raise


def _job(task: Task, work_s: float) -> Job:
    return Job(work_s, None, task.born + task.deadline_s, task.priority)
