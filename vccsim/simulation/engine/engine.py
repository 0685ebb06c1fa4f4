"""One policy's run: the steps of each task's life, in a SimPy environment of its own.

Events at the same moment run in the order in which they were scheduled.
"""

from collections import deque
from collections.abc import Generator, Iterator
from itertools import groupby
from operator import attrgetter
from typing import Any

import simpy

from vccsim.errors import PolicyError
from vccsim.policies.base import InformedPolicy, Later, Offer
from vccsim.policies.checker.selection import checked_selection, policy_failure
from vccsim.scenario.servers import VEHICLE
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.engine.clock import Clock, Timer
from vccsim.simulation.engine.feedback import Reporter
from vccsim.simulation.engine.links import Links
from vccsim.simulation.engine.log import BlockLog
from vccsim.simulation.engine.observer import Observer, sees_load
from vccsim.simulation.engine.offers import offers
from vccsim.simulation.engine.radio import Radio
from vccsim.simulation.engine.routes import Routes
from vccsim.simulation.engine.servers import Servers
from vccsim.simulation.engine.supervisor import Supervisor
from vccsim.simulation.engine.task import Failure, Replica, Task, Transfer
from vccsim.simulation.legs import AFTER
from vccsim.simulation.prepared import PreparedBlock
from vccsim.simulation.world.world import World

Process = Generator[simpy.Event, Any, None]


class Engine:
    def __init__(self, world: World, agent: Agent) -> None:
        self.env, self.agent, scenario = Clock(), agent, world.scenario
        links, self._radio = Links(self.env, world), Radio(world)
        self._servers = Servers(self.env, world, sees_load(agent))
        self._routes = Routes(world, links, self._radio).by_kind
        self._observer = Observer(world, agent, links, self._servers)
        self._supervisor = Supervisor(self.env, scenario, Reporter(world, agent))
        self._immediate, self._multicast = scenario.feedback == "immediate", scenario.radio.multicast
        self._cancels = scenario.cancellation.enabled
        self._contended = scenario.contention is not None
        """Otherwise no stage makes a replica wait, and it runs to its end as soon as it is sent."""
        self._backups_contend = False
        self._logs: deque[BlockLog] = deque()

    @property
    def reporter(self) -> Reporter:
        return self._supervisor.reporter

    @reporter.setter
    def reporter(self, reporter: Reporter) -> None:
        self._supervisor.reporter = reporter

    def admit(self, prepared: PreparedBlock) -> simpy.Event:
        """Start a block's tasks. The event comes when the last of them is born."""
        log = BlockLog(prepared.only(self.agent.kinds), self.agent.axes)
        log.is_exact &= not self._backups_contend
        self._observer.prepare(log)
        self._logs.append(log)
        self.env.process(self._arrivals(log))
        return self.env.timeout(max(float(log.block.tasks.born[-1]) - self.env.now, 0))

    def closed_logs(self) -> Iterator[BlockLog]:
        """Hand over, in order, the blocks whose tasks have all ended."""
        while self._logs and not self._logs[0].open:
            yield self._logs.popleft()

    def _arrivals(self, log: BlockLog) -> Process:
        env, observer = self.env, self._observer
        for task, offer in offers(log, self.agent, is_finished=not self.reporter.needs_outcomes):
            if not env.skip_to(offer.time):
                gap_s = offer.time - env.now
                yield simpy.Timeout(env, gap_s if gap_s > 0.0 else 0.0)
            if task.first == task.stop:  # without candidates it fails
                self._supervisor.close(task, offer.time)
                continue
            if observer.has_work:
                offer.context = task.context = observer.look(task)
            self.decide(task, offer)

    def decide(self, task: Task, offer: Offer) -> None:
        policy, predictor = task.policy, self.agent.predictor
        try:
            if predictor and isinstance(policy, InformedPolicy):
                selection: Any = policy.select_informed(offer, predictor(task.log, task.first, task.stop).tolist())
            else:
                selection = policy.select(offer)
        except (Exception, SystemExit) as error:
            raise policy_failure(self.agent.label, f"in select, task {task.number}", error) from None
        self.dispatch(task, selection)

    def dispatch(self, task: Task, selection: Any) -> None:
        first, now = task.first, task.born + task.decided_s
        chosen, backups = checked_selection(selection, task.stop - first, task.budget, self.agent.label, task.number)
        if backups:
            self._plan_backups(task, backups)
        if chosen:
            for index in chosen:
                row = first + index
                task.replicas.append(Replica(task, row, self._servers.cpu(task.candidates.server[row])))
            self._send(task, task.replicas, now)
        elif not task.pending:
            self._supervisor.close(task, now)

    def _send(self, task: Task, replicas: list[Replica], now: float) -> None:
        task.pending += len(replicas)
        kind = task.candidates.kind
        if self._multicast:
            _join_in_a_multicast([replica for replica in replicas if kind[replica.row] == VEHICLE])
        if self._contended:
            self._supervisor.set_out(task, replicas)
            for replica in replicas:
                replica.cpu.expect(replica)
                replica.process = self._live(replica)
                self.env.ready.append(replica.resume)
        else:
            for replica in replicas:
                try:
                    for _ in self._routes[kind[replica.row]](replica):
                        raise AssertionError("an uncontended stage made a replica wait")
                    replica.arrive()
                except Failure as failure:
                    replica.outcome = failure.args[0]
            self._supervisor.ran_ahead(task, replicas, now)

    def _live(self, replica: Replica) -> Generator[None, None, None]:
        """A replica's life in simulated time."""
        try:
            yield from self._routes[replica.task.candidates.kind[replica.row]](replica)
            replica.arrive()
        except Failure as failure:
            replica.outcome = failure.args[0]
            replica.cpu.forget(replica)
        replica.process = None
        self._supervisor.ended(replica)

    def _plan_backups(self, task: Task, backups: list[Later]) -> None:
        if self._cancels and self._immediate:
            raise PolicyError(
                f"policy '{self.agent.label}', task {task.number}: returned a Later, whose result could withdraw a "
                "replica that immediate feedback has already told of. Use feedback: delayed, or no cancellation"
            )
        backups = [backup for backup in backups if task.decided_s + backup.after_s < task.deadline_s]
        if backups and self._cancels and self._servers.timetable:
            # A backup's result can withdraw a replica behind which later tasks have queued meanwhile.
            self._servers.stop_booking()
            self._contended = self._backups_contend = True
            for log in self._logs:
                log.is_exact = False
        by_time = attrgetter("after_s")
        for after_s, together in groupby(sorted(backups, key=by_time), by_time):
            task.pending += 1
            rows = [task.first + backup.index for backup in together]
            self._supervisor.at(task, task.decided_s + after_s, self._backups_come_due, (task, rows, after_s))

    def _backups_come_due(self, timer: Timer) -> None:
        task, rows, after_s = timer.about
        age_s = task.log.backup_due_s[task.number] = task.decided_s + after_s
        now, replicas = task.born + age_s, []
        for row in rows if task.first_result_s > age_s else ():
            if (downlink_s := self._radio.reach(task, row, now)) is not None:
                replicas.append(replica := Replica(task, row, self._servers.cpu(task.candidates.server[row])))
                replica.downlink = Transfer(downlink_s)
                replica.spend(AFTER, after_s)
        if replicas:
            task.replicas += replicas
            self._send(task, replicas, now)
        self._supervisor.tick_off(task, now)


def _join_in_a_multicast(receivers: list[Replica]) -> None:
    if receivers:
        alone_s = (r.downlink.seconds if r.downlink else r.task.candidates.downlink_s[r.row] for r in receivers)
        multicast = Transfer(max(alone_s))
        for replica in receivers:
            replica.downlink = multicast
