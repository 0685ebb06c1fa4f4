"""How a task ends: by its first result, its deadline or cancellation, with one answer for each replica."""

import math
from collections.abc import Callable
from typing import Any

from vccsim.scenario.settings import Scenario
from vccsim.simulation.engine.clock import ROUNDING_S, Clock, Timer
from vccsim.simulation.engine.feedback import Reporter
from vccsim.simulation.engine.task import Replica, Task
from vccsim.simulation.outcomes import CUT_OFF, SUCCESS, UNFINISHED, WITHDRAWN


class Supervisor:
    def __init__(self, env: Clock, scenario: Scenario, reporter: Reporter) -> None:
        self._env, self.reporter = env, reporter
        self._immediate = scenario.feedback == "immediate"
        self._cancels, self._signal_s = scenario.cancellation.enabled, scenario.cancellation.delay_s

    def ran_ahead(self, task: Task, replicas: list[Replica], now: float) -> None:
        """These replicas have just been sent and have run to their ends, so all that follows is known already."""
        if self._cancels:
            self._withdraw(task, min(task.first_result_s, task.deadline_s) + self._signal_s)
        for replica in replicas:
            if self._immediate:
                self._answer(replica, now)
            elif not (self.reporter.is_heard or self._cancels):
                replica.answered_at = task.born + (replica.age_s if replica.outcome == SUCCESS else task.deadline_s)
                self.tick_off(task, now)
            elif replica.outcome == SUCCESS:
                Timer(self._env, task.born + replica.age_s - now, self._result_arrives, replica)
            elif replica.outcome != WITHDRAWN:
                self._await_deadline(task)

    def set_out(self, task: Task, replicas: list[Replica]) -> None:
        """These replicas are about to live in simulated time."""
        task.pending, task.awaits_signal = task.pending + len(replicas), self._cancels
        self._await_deadline(task)

    def ended(self, replica: Replica) -> None:
        """One of those has ended, perhaps ahead of time."""
        env, task = self._env, replica.task
        if replica.outcome == SUCCESS:
            time = task.born + replica.age_s
            if time - env.now <= ROUNDING_S or env.skip_to(time):
                self._hear_result(replica)
            else:
                Timer(env, time - env.now, self._result_arrives, replica)
        self.tick_off(task, env.now)

    def tick_off(self, task: Task, now: float) -> None:
        """One of the things that the task was waiting for has happened."""
        task.pending -= 1
        if not task.pending:
            self.close(task, now)

    def close(self, task: Task, now: float) -> None:
        if not task.is_finished:
            self.reporter.finish(task, now)
        task.log.add(task.replicas)
        task.replicas = []  # they refer to the task, and a cycle would keep the block in memory

    def at(self, task: Task, age_s: float, callback: Callable[[Timer], None], about: Any) -> None:
        Timer(self._env, task.born + age_s - self._env.now, callback, about)

    def _await_deadline(self, task: Task) -> None:
        """The RSU hears of a success when the result arrives, and of a failure only from the deadline."""
        if not task.has_deadline_timer:
            task.has_deadline_timer = True
            # A moment later, since a result at the very deadline is in time.
            self.at(task, task.deadline_s + ROUNDING_S, self._deadline_passes, task)

    def _result_arrives(self, timer: Timer) -> None:
        if timer.about.outcome == SUCCESS:  # a backup's result may have withdrawn it since it ran ahead
            self._hear_result(timer.about)

    def _hear_result(self, replica: Replica) -> None:
        task = replica.task
        if task.awaits_signal:
            self._signal_withdrawal(task, replica.age_s)
        now = task.born + replica.age_s
        self.reporter.answer(replica, now)
        task.pending -= 1
        if not task.pending:
            self.close(task, now)
        elif not task.is_finished:
            self.reporter.finish(task, now)

    def _deadline_passes(self, timer: Timer) -> None:
        task: Task = timer.about
        if not task.pending:
            return
        if task.awaits_signal:
            self._signal_withdrawal(task, task.deadline_s)
        for replica in task.replicas:
            if replica.process and not (replica.at_cpu and self._cancels):
                replica.interrupt(UNFINISHED if replica.at_cpu else CUT_OFF)
        due, unanswered = task.born + task.deadline_s, [r for r in task.replicas if math.isnan(r.answered_at)]
        if len(unanswered) > 1:
            unanswered.sort(key=lambda r: r.computed_s if r.computed_s <= task.deadline_s else 0.0)
        for replica in unanswered:
            self._answer(replica, due)
        self.reporter.finish(task, due)

    def _signal_withdrawal(self, task: Task, age_s: float) -> None:
        task.awaits_signal = False
        task.pending += 1
        self.at(task, age_s + self._signal_s, self._signal_arrives, (task, age_s + self._signal_s))

    def _signal_arrives(self, timer: Timer) -> None:
        task, age_s = timer.about
        self._withdraw(task, age_s)
        self.tick_off(task, task.born + age_s)

    def _withdraw(self, task: Task, age_s: float) -> None:
        """End the replicas that are at their servers or on a shared link then, which may be ahead of time."""
        # Past the deadline a replica has failed anyway, and that much is known.
        outcome = WITHDRAWN if age_s < task.deadline_s else UNFINISHED
        for replica in task.replicas:
            if is_ahead := replica.computes_after(age_s):
                replica.cpu.withdraw(replica, task.born + age_s)
                replica.take_back(age_s)
            if replica.process:
                replica.interrupt(outcome)
            elif not is_ahead:
                continue
            replica.outcome = outcome
            if outcome == WITHDRAWN and not self._immediate:
                self.at(task, age_s, self._withdrawal_is_known, (replica, task.born + age_s))

    def _withdrawal_is_known(self, timer: Timer) -> None:
        replica, now = timer.about
        if math.isnan(replica.answered_at):
            self._answer(replica, now)

    def _answer(self, replica: Replica, now: float) -> None:
        self.reporter.answer(replica, now)
        self.tick_off(replica.task, now)
