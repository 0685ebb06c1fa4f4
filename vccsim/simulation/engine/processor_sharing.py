"""Equal shares for all, by virtual time: O(log n) a job, and one timer."""

import heapq
import math
from collections.abc import Collection

import simpy

from vccsim.simulation.engine.clock import call_in
from vccsim.simulation.engine.schedulers import MOST_OVERDUE_JOBS, Job


class ProcessorSharing:
    """Each of n jobs gets `cores / n` of a core, and at most a whole one.

    Virtual time is the service that a job would have had if it had always been there. A job's place is the
    virtual time at which it ends, which no other job changes.
    """

    def __init__(self, env: simpy.Environment, cores: int = 1, preemptive: bool = False) -> None:
        self._env, self._cores = env, cores
        self._arrivals = 0
        self._heap: list[tuple[float, int, Job]] = []  # also holds removed jobs, until they surface or are swept
        self._virtual = self._updated = self._ends_sum = 0.0
        self._timer: simpy.Event | None = None
        self._timer_at, self._sweep_at = math.inf, MOST_OVERDUE_JOBS
        self.held = 0

    def add(self, job: Job) -> None:
        self._arrivals = arrival = self._arrivals + 1
        job.place = (end := self._virtual_now() + job.work_s), arrival
        heapq.heappush(self._heap, (end, arrival, job))
        self.held += 1
        self._ends_sum += end - job.hidden_s
        if len(self._heap) > self._sweep_at:
            self._sweep()
        self._serve()
        if self._timer_at == self._updated + (end - self._virtual):
            job.timer = self._timer

    def left_s(self, job: Job) -> float:
        return max(job.place[0] - self._virtual_now(), 0.0) if job.place else 0.0

    def remove(self, job: Job) -> None:
        if job.place:
            self._virtual_now()
            self._release(job, job.place[0])
            self._serve()

    def work_s(self) -> float:
        return abs(self._ends_sum - self.held * self._virtual_now())

    def free_in_s(self, coming: Collection[Job], coming_s: float) -> float:
        return (self.work_s() + coming_s) / self._cores if self.held + len(coming) >= self._cores else 0.0

    def wait_s(self, job: Job, coming: Collection[Job], coming_s: float, travel_s: float) -> float:
        """As if the jobs that are there now stayed."""
        return job.work_s * max((self.held + 1) / self._cores - 1, 0.0)

    def _virtual_now(self) -> float:
        if (now := self._env.now) != self._updated:
            if held := self.held:
                self._virtual += (now - self._updated) * (self._cores / held if held > self._cores else 1.0)
            self._updated = now
        return self._virtual

    def _release(self, job: Job, end: float) -> None:
        job.place = None
        self.held -= job.count
        self._ends_sum -= end * job.count - job.hidden_s

    def _serve(self) -> None:
        """Finish the jobs that are due, and see that the timer rings no later than the next one is."""
        heap, now = self._heap, self._updated
        while heap:
            end, _, job = heap[0]
            if job.place:
                left_s = end - self._virtual
                if self.held > self._cores:
                    left_s *= self.held / self._cores
                if now + left_s * 0.25 > now:  # more than rounding
                    if now + left_s < self._timer_at:
                        self._timer_at, self._timer = now + left_s, call_in(self._env, left_s, self._ring)
                    return
                self._release(job, end)
                if job.done:
                    job.done.succeed()
            heapq.heappop(heap)
        self._virtual = self._ends_sum = 0.0

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._timer:
            self._timer_at = math.inf
            self._virtual_now()
            self._serve()

    def _sweep(self) -> None:
        """Drop the removed jobs, and merge overdue ones that end at about the same time."""
        awaited = [entry for entry in self._heap if entry[2].place and not entry[2].is_overdue]
        overdue = sorted(entry for entry in self._heap if entry[2].place and entry[2].is_overdue)
        if len(overdue) >= MOST_OVERDUE_JOBS:
            size = 2 * sum(job.count for _, _, job in overdue) / MOST_OVERDUE_JOBS
            singles, overdue = overdue, []
            for end, arrival, job in singles:
                if overdue and overdue[-1][2].count < size:
                    pool_end, _, pool = overdue.pop()
                    end = (end * job.count + pool_end * pool.count) / (job.count + pool.count)
                    job.count, job.place = job.count + pool.count, (end, arrival)
                    job.hidden_s += pool.hidden_s
                overdue.append((end, arrival, job))
        self._heap[:] = sorted(awaited + overdue)
        self._sweep_at = max(2 * len(self._heap), MOST_OVERDUE_JOBS)
