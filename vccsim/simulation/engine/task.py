"""A task and its replicas while they are under way."""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from vccsim.arrays import Floats
from vccsim.network.sites import NO_RSU
from vccsim.policies.base import Policy
from vccsim.simulation.engine.clock import ROUNDING_S, Clock, Timer
from vccsim.simulation.engine.schedulers import Job
from vccsim.simulation.legs import AFTER, BACKHAUL, COMPUTE, DELIVERY, DOWNLINK, UPLINK, UPLOAD, WAIT
from vccsim.simulation.outcomes import DROPPED, LATE_RESULT, SUCCESS, UNDER_WAY, UNFINISHED

if TYPE_CHECKING:
    from vccsim.simulation.engine.cpus import Cpu
    from vccsim.simulation.engine.log import BlockLog

Steps: TypeAlias = Iterable[None]
"""A stage yields wherever the replica has to wait, having seen to it that `Replica.resume` will be called.
A stage that no later task can affect never does."""
NO_WAIT: Steps = iter(())


class Failure(Exception):
    """Ends a replica. Its argument is the outcome."""


@dataclass(slots=True, eq=False)
class Transfer:
    """One transmission that several replicas may depend on. The first of them to reach it begins it."""

    seconds: float
    """On a link of its own."""
    began_s: float | None = None
    joined: list["Replica"] | None = None
    """While it is on a shared link: the other replicas that wait for it."""


@dataclass(slots=True, eq=False)
class Task:
    """A name that ends in `_s` holds seconds since the task's birth."""

    log: "BlockLog"
    candidates: Any
    draws: Any
    """The block's columns, for single look-ups by a replica's row."""
    is_finished: bool
    """Its outcome has been told, or nobody needs it."""
    number: int
    born: float
    decided_s: float
    upload_s: float
    """The airtime of the upload that is still to come, for the servers that need one."""
    deadline_s: float
    rsu: int
    budget: int
    input_mbit: float
    result_mbit: float
    task_class: str
    priority: float
    vehicle: str
    segment: int
    first: int
    stop: int
    """Its candidates are the block's rows from `first` up to `stop`."""
    replicas: list["Replica"] = field(default_factory=list)
    upload: Transfer | None = None
    first_result_s: float = math.inf
    """Known as soon as a replica's clock has got there, which may be before the simulation's has."""
    pending: int = 0
    """Things that have yet to happen: a backup, a withdrawal, a process's end or a feedback."""
    has_deadline_timer: bool = False
    awaits_signal: bool = False
    """Its replicas live in simulated time, and its first result or its deadline will withdraw them."""
    policy: Policy = field(init=False)
    context: Floats = field(init=False)


class Replica:
    """It carries its own clock, `age_s`, which runs ahead of the simulation's through stages that nothing can disturb.

    Links and CPUs resume its `process` themselves. A `simpy.Process` would take a second event for every stage.
    """

    __slots__ = (
        "abandoned_leg", "age_s", "airtime_s", "answered_at", "at_cpu", "backlog_s", "computed_s", "cpu", "downlink",
        "job", "outcome", "process", "row", "server_rsu", "task", "task_rsu", "took_s", "unsent_s",
    )  # fmt: skip

    def __init__(self, task: Task, row: int, cpu: "Cpu") -> None:
        self.task, self.row, self.cpu = task, row, cpu
        self.age_s = task.decided_s
        self.downlink: Transfer | None = None
        """Set where it is not the transfer that was prepared: for a multicast, and for a backup."""
        self.took_s = [task.decided_s, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        self.airtime_s = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        """Both by leg: the time spent, and the time that its transfer needs on a link of its own."""
        self.abandoned_leg, self.unsent_s = UPLOAD, 0.0
        self.outcome, self.answered_at = UNDER_WAY, math.nan
        self.computed_s, self.backlog_s = math.inf, 0.0
        """Its age when its computing ends unless it is withdrawn, and the work that it found at the server."""
        self.server_rsu = self.task_rsu = NO_RSU
        self.process: Generator[None, None, None] | None = None
        """While it lives in simulated time."""
        self.job: Job | None = None
        self.at_cpu = False

    def resume(self, _: Timer | None = None) -> None:
        """Go on until it has to wait again, or has ended."""
        if self.process:
            next(self.process, None)

    def interrupt(self, outcome: int) -> None:
        """End it where it is waiting."""
        if self.process:
            try:  # noqa: SIM105 (suppress would add three calls)
                self.process.throw(Failure(outcome))
            except StopIteration:
                pass

    def catch_up(self, env: Clock) -> Steps:
        """Wait until the simulation has reached this replica's clock."""
        time = self.task.born + self.age_s
        if (ahead_s := time - env.now) <= ROUNDING_S or env.skip_to(time):
            return NO_WAIT
        Timer(env, ahead_s, self.resume)
        return (None,)

    def spend(self, leg: int, seconds: float) -> None:
        self.took_s[leg] += seconds
        self.age_s += seconds

    def spend_until(self, leg: int, now: float) -> None:
        if (seconds := now - self.task.born - self.age_s) > 0.0:
            self.took_s[leg] += seconds
            self.age_s += seconds

    def check_result(self) -> None:
        """A result that is computed too late is never sent, and an unreliable server may drop one."""
        if self.age_s > self.task.deadline_s:
            raise Failure(UNFINISHED)
        if self.task.draws.dropped[self.row]:
            raise Failure(DROPPED)

    def arrive(self) -> None:
        """Its result has reached the task vehicle."""
        task, age_s = self.task, self.age_s
        if age_s > task.deadline_s:
            self.outcome = LATE_RESULT
        else:
            self.outcome = SUCCESS
            if age_s < task.first_result_s:
                task.first_result_s = age_s

    def computes_after(self, age_s: float) -> bool:
        """Whether it has been given a turn at the server that lasts beyond this moment."""
        took_s = self.took_s
        return self.computed_s < math.inf and sum(took_s[: COMPUTE + 1]) > age_s + ROUNDING_S

    def take_back(self, age_s: float) -> None:
        """Undo what it has done ahead of time after this moment. A transfer that had begun goes on."""
        took_s, airtime_s = self.took_s, self.airtime_s
        left_s = age_s - took_s[UPLOAD] - took_s[AFTER]
        if left_s <= 0:
            took_s[DOWNLINK] = airtime_s[DOWNLINK] = 0.0
        left_s -= took_s[DOWNLINK]
        took_s[COMPUTE] = max(left_s - took_s[WAIT], 0.0)
        took_s[WAIT] = max(min(took_s[WAIT], left_s), 0.0)
        for leg in (UPLINK, BACKHAUL, DELIVERY):
            took_s[leg] = airtime_s[leg] = 0.0
        self.server_rsu = self.task_rsu = NO_RSU
