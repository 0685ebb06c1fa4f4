"""First in, first out, where no later task can delay an earlier one.

The server works in the order of sending, so a replica's turn is fixed when it is sent. That keeps its success
probability exact, and a queue costs one number a core however long it is.
"""

import math
from bisect import insort
from dataclasses import dataclass

import numpy as np

from vccsim.scenario.servers import Queueing
from vccsim.simulation.engine.cpus import Cpu
from vccsim.simulation.engine.task import NO_WAIT, Failure, Replica, Steps, Task
from vccsim.simulation.legs import AFTER, COMPUTE, DOWNLINK, UPLOAD, WAIT
from vccsim.simulation.outcomes import REJECTED

_REVIEW_EVERY = 64


class Timetable:
    """By server: when a core is next free, and until when the queue is full. It knows of withdrawals to come."""

    def __init__(self, servers: int) -> None:
        self.free_at, self.full_until = np.zeros(servers), np.zeros(servers)


@dataclass(slots=True)
class Booking:
    arrival: float
    start: float
    work_s: float
    leave: float
    core: int
    core_was_free_at: float


class BookedCpu(Cpu):
    def __init__(self, timetable: Timetable, server: int, settings: Queueing) -> None:
        self._timetable, self._server = timetable, server
        self.cores_free_at = [0.0] * settings.cores
        self._places = None if settings.queue_limit is None else settings.cores + settings.queue_limit
        self._last_leaves: list[float] = []
        self._latest: Booking
        """The only one that can still be withdrawn, since a task's withdrawal is known when it is sent."""

    def compute(self, replica: Replica) -> Steps:
        took_s, cores = replica.took_s, self.cores_free_at
        start = arrival = replica.task.born + took_s[UPLOAD] + took_s[AFTER] + took_s[DOWNLINK]
        if self._places and self.is_full(arrival):
            raise Failure(REJECTED)
        if (free_at := min(cores)) > arrival:
            replica.backlog_s = free_at - arrival
            replica.spend(WAIT, free_at - arrival)
            start += took_s[WAIT]
        Cpu.compute(self, replica)
        self._book(Booking(arrival, start, took_s[COMPUTE], start + took_s[COMPUTE], cores.index(free_at), free_at))
        return NO_WAIT

    def withdraw(self, replica: Replica, time: float) -> None:
        booking, cores = self._latest, self.cores_free_at
        cores[booking.core] = max(booking.core_was_free_at, time)
        if booking.leave in self._last_leaves:
            self._last_leaves.remove(booking.leave)
            insort(self._last_leaves, time)
        booking.leave = time
        self._publish()

    def is_idle(self, now: float) -> bool:
        return max(self.cores_free_at) <= now

    def is_full(self, now: float) -> bool:
        places, leaves = self._places, self._last_leaves
        return places is not None and len(leaves) >= places and leaves[-places] > now

    def backlog_s(self, now: float) -> float:
        return max(min(self.cores_free_at) - now, 0.0)

    def wait_s(self, task: Task, work_s: float, now: float, travel_s: float) -> float:
        return max(self.backlog_s(now) - travel_s, 0.0)

    def _book(self, booking: Booking) -> None:
        self.cores_free_at[booking.core] = booking.leave
        if self._places:
            # The queue is full as long as all its places are taken, so the last few to leave decide.
            insort(self._last_leaves, booking.leave)
            del self._last_leaves[: -self._places - 1]  # with one to spare, should this one be withdrawn
        self._latest = booking
        self._publish()

    def _publish(self) -> None:
        self._timetable.free_at[self._server] = min(self.cores_free_at)
        if self._places and len(self._last_leaves) >= self._places:
            self._timetable.full_until[self._server] = self._last_leaves[-self._places]


class WatchedCpu(BookedCpu):
    """With cancellation, the backlog that a policy sees must not shrink before the withdrawal has happened."""

    def __init__(self, timetable: Timetable, server: int, settings: Queueing) -> None:
        super().__init__(timetable, server, settings)
        self._promised = [0.0] * settings.cores
        self._present: list[Booking] = []
        self._review_at = math.inf

    def withdraw(self, replica: Replica, time: float) -> None:
        super().withdraw(replica, time)
        self._review_at = min(self._review_at, time)

    def backlog_s(self, now: float) -> float:
        if self._review_at <= now:
            self._present = [booking for booking in self._present if booking.leave > now]
            self._promised = [now] * len(self._promised)
            for booking in self._present:
                self._promise(booking, booking.start <= now)
            withdrawals = (b.leave for b in self._present if b.leave < b.start + b.work_s)
            self._review_at = min(withdrawals, default=math.inf)
        return max(min(self._promised) - now, 0.0)

    def _book(self, booking: Booking) -> None:
        super()._book(booking)
        self._promise(booking, False)
        self._present.append(booking)
        if len(self._present) % _REVIEW_EVERY == 0:  # keeps finished bookings from piling up
            self._review_at = min(self._review_at, booking.leave)

    def _promise(self, booking: Booking, has_begun: bool) -> None:
        free_at = min(self._promised)
        start = booking.start if has_begun else max(free_at, booking.arrival)
        self._promised[self._promised.index(free_at)] = start + booking.work_s
