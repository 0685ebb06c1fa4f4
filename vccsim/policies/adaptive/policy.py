"""The `adaptive` policy."""

from operator import add, sub
from typing import Any

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.adaptive import fleet
from vccsim.policies.adaptive.appraisal import Appraisal
from vccsim.policies.adaptive.chances import Chances
from vccsim.policies.adaptive.congestion import Congestion
from vccsim.policies.adaptive.delays import DelayModel
from vccsim.policies.adaptive.features import AllWithDelay, Features
from vccsim.policies.adaptive.outstanding import Outstanding, Replica
from vccsim.policies.adaptive.prices import Prices
from vccsim.policies.adaptive.prospect import Prospect, Stakes
from vccsim.policies.adaptive.replication import further_replicas
from vccsim.policies.adaptive.rescues import Rescues
from vccsim.policies.adaptive.rewards import Joules, Rewards
from vccsim.policies.base import Feedback, Later, Offer, Outcome, Policy, Withdrawal
from vccsim.scenario.servers import KINDS

_KIND_NUMBERS: dict[str, int] = {kind: number for number, kind in enumerate(KINDS)}


class Adaptive(Policy):
    """Learns what each replica is worth and what it takes from other tasks, and sends those that pay; needs no tuning.

    A result returns with the chance q, a Bayesian logistic model that grows its own terms in the manner of multivariate
    adaptive regression splines. Its delay has the distribution F, a censored regression about the RSU's forecast. With
    A(t) = q · F(t) and the deadline D, the first replica goes to the largest surplus, if that is positive:

        completed · A(D) + per_s · ∫ A(t) dt - per_joule · energy - replica_cost - tolls.

    The tolls are congestion prices for CPU time and airtime, from the surplus that tasks lose as the load grows.
    Further replicas are added greedily, each at once or as a backup, at the time at which it adds most.
    docs/reference/policies.md describes the parts.
    """

    default_context = AllWithDelay("all")

    def __init__(self) -> None:
        self._features, self._names = Features(self.setup), (*self.setup.context_names, *fleet.INPUTS)
        self._chances = Chances(len(self._names), self._features, self.setup)
        self._delays, self._rescues = DelayModel(len(self._names)), Rescues()
        self._congestion, self._prices = Congestion(self._features), Prices()
        self._rewards, self._joules = Rewards(self.setup), Joules(self._features)
        self._fleet, self._outstanding = fleet.Fleet(), Outstanding()
        self._offers = self._finished = 0
        self._mean_deadline_s = 1.0

    def select(self, offer: Offer) -> list[int | Later]:
        self._offers += 1
        self._mean_deadline_s += (offer.deadline_s - self._mean_deadline_s) / self._offers
        self._learn(offer.time)
        if not offer.budget:
            return []
        task = self._appraise(offer)
        if task.load:
            self._prices.offered(task.load, task)
        if not (first := self._chances.choose(task, self._offers)):
            return []
        backups = self.setup.backups_allowed and self._finished > 0  # before that, nothing says how long to wait
        extras = further_replicas(task, first, self._rescues, self._chances.learnt, backups)
        self._joules.sent(offer, task.kinds[first.row], task.work)
        return [self._send(task, first), *(self._send(task, e.option.prospect, e.after_s, e.sent) for e in extras)]

    def _appraise(self, offer: Offer) -> Appraisal:
        (completed, per_s, per_joule), replica_cost = self._rewards.weights(offer.task_class)
        stakes, work = Stakes(offer.deadline_s, completed, per_s), self._congestion.work(offer)
        kinds, load, tolls = list(map(_KIND_NUMBERS.__getitem__, offer.kinds)), None, [0.0] * len(offer.kinds)
        costs, deadlines_s = [replica_cost] * len(kinds), [offer.deadline_s] * len(kinds)
        if per_joule:
            costs = [replica_cost + per_joule * joules for joules in self._joules.expected(offer, kinds, work)]
        if self._congestion.can_occur:
            load = self._congestion.load(offer, kinds, work, self._fleet.work(offer.vehicles))
            tolls = self._prices.tolls(load, kinds)
            costs = list(map(add, costs, tolls))
        inputs = np.concatenate((offer.context, self._fleet.rows(offer.vehicles)), axis=1)
        foreseen_s = self._features.foreseen_s(offer.context, deadlines_s)
        chances = self._chances.estimate(inputs, self._fleet.promise(offer.vehicles))
        delays = self._delays.predict(inputs, foreseen_s, deadlines_s)
        prospects = list(map(Prospect, range(len(kinds)), *chances, *delays, costs))
        worths = [prospect.worth(stakes) for prospect in prospects]
        surpluses = list(map(sub, worths, costs))
        hopes = [worth * p.hope / p.returning - p.cost for p, worth in zip(prospects, worths, strict=True)]
        return Appraisal(offer, stakes, work, load, kinds, inputs, foreseen_s, prospects, tolls, surpluses, hopes)

    def _send(self, task: Appraisal, prospect: Prospect, after_s: float = 0.0, chance: float = 1.0) -> int | Later:
        offer, row = task.offer, prospect.row
        if task.load:
            self._prices.used(task.load, task.kinds[row], row, chance)
        if after_s:  # a backup teaches the models nothing, since its context is stale
            return Later(row, after_s)
        replica = Replica(
            offer=self._offers,
            rsu=offer.rsu,
            vehicle=offer.vehicles[row],
            kind=task.kinds[row],
            work=task.work,
            due=offer.time + offer.deadline_s,
            deadline_s=offer.deadline_s,
            inputs=task.inputs[row].copy(),
            foreseen_s=task.foreseen_s[row],
            returning=prospect.returning,
            predicted=prospect.by(offer.deadline_s),
        )
        if task.load and self._congestion.is_learnt:
            replica.regressors = self._congestion.regressors(offer, task.load, row)
        self._outstanding.sent(offer.task, replica)
        self._fleet.sent(replica.vehicle, replica.work)
        self._congestion.count(replica, 1)
        return row

    def observe(self, feedback: Feedback) -> None:
        success, attempt = feedback.success, self._rescues.heard(feedback.task, feedback.vehicle, feedback.success)
        if replica := self._ended(feedback):
            replica.success = success
            replica.age_s = replica.deadline_s if feedback.delay_s is None else feedback.delay_s
            self._fleet.heard(feedback.vehicle, success, replica.returning, replica.predicted)
        elif attempt and attempt.extra:
            self._fleet.heard(feedback.vehicle, success, attempt.extra.option.prospect.returning, attempt.chance)

    def withdrawn(self, withdrawal: Withdrawal) -> None:
        if replica := self._ended(withdrawal):
            replica.age_s = replica.deadline_s - (replica.due - withdrawal.time)

    def _ended(self, answer: Feedback | Withdrawal) -> Replica | None:
        if replica := self._outstanding.answered(answer.task, answer.vehicle):
            self._fleet.ended(answer.vehicle, replica.work)
            self._congestion.count(replica, -1)
        return replica

    def finished(self, outcome: Outcome) -> None:
        self._finished += 1
        self._rewards.learn(outcome)
        self._joules.learn(outcome)

    def _learn(self, now: float) -> None:
        for replica in self._outstanding.settled(now):
            self._delays.learn(replica)
            self._chances.learn(replica)
            self._congestion.learn(replica)
        self._delays.catch_up()
        self._chances.catch_up(self._offers, self._outstanding, self._delays)
        self._rescues.catch_up(now)

    def belief(self, context: Floats) -> Floats:
        """For an idle vehicle without a record, and the mean deadline where the context has none."""
        deadlines_s = [max(d, 1e-9) for d in self._features.read(context, "deadline", self._mean_deadline_s)]
        inputs = np.concatenate((context, np.tile(fleet.STRANGER, (len(context), 1))), axis=1)
        foreseen_s = np.array(self._features.foreseen_s(context, deadlines_s))
        returning, _ = self._chances.estimate(inputs, [0.0] * len(context))
        return self._delays.in_time(inputs, foreseen_s, np.array(deadlines_s)) * np.array(returning, np.float64)

    def counters(self) -> dict[str, float]:
        return {"probes": self._chances.probes, "detected_changes": self._chances.learner.changes}

    def state(self) -> dict[str, Any]:
        model, names = self._chances.learner.model, self._names
        terms = [
            {
                "coefficient": round(coefficient, 4),
                "ramps": [{"feature": names[r.column], "zero_at": r.zero_at, "one_at": r.one_at} for r in term],
            }
            for term, coefficient in zip(model.basis.terms, model.coefficients.tolist(), strict=True)
        ]
        return {"terms": terms}
