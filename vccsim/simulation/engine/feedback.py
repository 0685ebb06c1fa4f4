"""Step 9 of a task's life: what its policy is told."""

from vccsim.policies.base import Feedback, Outcome, Policy, Withdrawal
from vccsim.policies.checker.selection import policy_failure
from vccsim.simulation.energy import EnergyModel
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.engine.task import Replica, Task
from vccsim.simulation.legs import COMPUTE
from vccsim.simulation.outcomes import SUCCESS, WITHDRAWN
from vccsim.simulation.reward import RewardRule
from vccsim.simulation.world.world import World


def _overrides(agent: Agent, hook: str) -> bool:
    """Learners that are made for each vehicle do not exist yet, so they may."""
    hooks = (getattr(policy, hook) for policy in agent.learners.values())
    return agent.learns_per_vehicle or any(getattr(h, "__func__", h) is not getattr(Policy, hook) for h in hooks)


class Reporter:
    def __init__(self, world: World, agent: Agent) -> None:
        self._label, self._reward, self._energy = agent.label, RewardRule(world.scenario), EnergyModel(world.scenario)
        self._waits_for_energy = self._reward.needs_energy
        self.needs_outcomes = self._reward.weights is None or _overrides(agent, "finished")
        self.is_heard = self.needs_outcomes or _overrides(agent, "observe")
        """Otherwise the moment of an answer matters only for the records."""

    def answer(self, replica: Replica, now: float) -> None:
        """The one answer that each replica gets."""
        task, row, outcome = replica.task, replica.row, replica.outcome
        replica.answered_at = now
        log, context = task.log, task.context[row - task.first]
        server, kind = log.server_ids[row], log.kinds[row]
        try:
            if outcome == SUCCESS:
                task.policy.observe(Feedback(now, task.number, server, context, True, replica.age_s, kind))
            elif outcome == WITHDRAWN:
                task.policy.withdrawn(Withdrawal(now, task.number, server, context, kind))
            else:
                task.policy.observe(Feedback(now, task.number, server, context, False, None, kind))
        except (Exception, SystemExit) as error:
            raise policy_failure(self._label, f"on feedback of task {task.number}", error) from None

    def finish(self, task: Task, now: float) -> None:
        """The task's result or its deadline has come, or nothing more will. The reward is told once it is known."""
        if task.is_finished or (task.pending and self._waits_for_energy):
            return
        task.is_finished = True
        if self._reward.weights is None:
            outcome = self.outcome(task, now)
            task.log.rewards[task.number] = outcome.reward
            self.tell(task, outcome)
        elif self.listens(task):
            self.tell(task, self.outcome(task, now))

    def listens(self, task: Task) -> bool:
        return task.first < task.stop and type(task.policy).finished is not Policy.finished

    def tell(self, task: Task, outcome: Outcome) -> None:
        try:
            if self.listens(task):
                task.policy.finished(outcome)
        except (Exception, SystemExit) as error:
            raise policy_failure(self._label, f"in finished, task {task.number}", error) from None

    def outcome(self, task: Task, now: float) -> Outcome:
        delay_s = task.first_result_s if task.first_result_s <= task.deadline_s else None
        outcome = Outcome(
            now, task.number, delay_s is not None, delay_s, task.deadline_s, len(task.replicas), task.task_class
        )
        if self._waits_for_energy:
            outcome.energy_j, outcome.server_energy_j = self._joules(task)
        outcome.reward = self._reward(outcome)
        return outcome

    def _joules(self, task: Task) -> tuple[float, float]:
        block, candidates = task.log.block, task.candidates
        own_j, servers_j = self._energy.sending_j(block.tasks.uploaded_s.item(task.number - block.first_task)), 0.0
        for replica in task.replicas:
            kind, cpu_ghz = candidates.kind[replica.row], candidates.cpu_ghz[replica.row]
            airtime_s = [*replica.airtime_s]
            airtime_s[replica.abandoned_leg] -= replica.unsent_s
            airtime_s = [min(seconds, task.deadline_s) for seconds in airtime_s]
            joules = self._energy.of_replica(kind, cpu_ghz, replica.took_s[COMPUTE], airtime_s)
            own_j, servers_j = own_j + joules[0], servers_j + joules[1]
        return own_j, servers_j
