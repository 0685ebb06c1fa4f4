"""How often further replicas really save a task.

Schedules take replicas to be independent. But a task's replicas often fail together, as when its vehicle leaves.
"""

import heapq
from dataclasses import dataclass

from vccsim.policies.adaptive.prospect import Prospect
from vccsim.policies.adaptive.schedule import Extra
from vccsim.policies.base import Feedback, Offer
from vccsim.scenario.servers import KINDS

_PRIOR_RESCUES = (1.5, 1.0)  # at once, and by backups: what has kept one result back may well keep the next
_HALF_LIFE_OFFERS = 3000  # so that what was given up is tried again


@dataclass(slots=True)
class _Plan:
    deadline_s: float
    vehicles: list[str]
    """Of the first replica, and then of the extras."""
    extras: list[Extra]
    successes: dict[str, bool]


@dataclass(slots=True)
class _Tally:
    prior: float
    seen: float = 0.0
    expected: float = 0.0

    def share(self) -> float:
        return min((self.seen + self.prior) / (self.expected + self.prior), 1.0)


class Rescues:
    """Counts the results that came when all replicas chosen before had failed, against those that were expected."""

    def __init__(self) -> None:
        self.trust = [(1.0, 1.0)] * len(KINDS)
        """That share, by kind: for replicas sent at once, and for backups."""
        self._tallies = [tuple(map(_Tally, _PRIOR_RESCUES)) for _ in KINDS]
        self._plans: dict[int, _Plan] = {}
        self._dues: list[tuple[float, int]] = []

    def planned(self, offer: Offer, first: Prospect, extras: list[Extra]) -> None:
        vehicles = [offer.vehicles[first.row], *[offer.vehicles[extra.prospect.row] for extra in extras]]
        self._plans[offer.task] = _Plan(offer.deadline_s, vehicles, extras, {})
        heapq.heappush(self._dues, (offer.time + offer.deadline_s, offer.task))

    def heard(self, feedback: Feedback) -> float | None:
        """Returns a backup's `Prospect.blame`."""
        if (plan := self._plans.get(feedback.task)) and feedback.vehicle in plan.vehicles:
            plan.successes[feedback.vehicle] = feedback.success
            if (place := plan.vehicles.index(feedback.vehicle)) and (extra := plan.extras[place - 1]).after_s:
                return extra.prospect.blame(plan.deadline_s - extra.after_s - extra.sharing_s)
        return None

    def catch_up(self, now: float, offer: int) -> None:
        while self._dues and self._dues[0][0] < now:
            plan = self._plans.pop(heapq.heappop(self._dues)[1], None)
            if plan and len(plan.successes) > (plan.vehicles[0] in plan.successes):  # some extra was heard of
                self._settle(plan)
        if not offer % (_HALF_LIFE_OFFERS // 10):
            for kind, (at_once, backups) in enumerate(self._tallies):
                for tally in (at_once, backups):
                    tally.seen, tally.expected = tally.seen * 0.5**0.1, tally.expected * 0.5**0.1
                self.trust[kind] = at_once.share(), backups.share()

    def _settle(self, plan: _Plan) -> None:
        before = [plan.successes.get(plan.vehicles[0])]
        for vehicle, extra in zip(plan.vehicles[1:], plan.extras, strict=True):
            if (success := plan.successes.get(vehicle)) is None:  # withdrawn or never sent
                continue
            # Whether a withdrawn replica would have failed is known only from the forecast.
            needed = 0.0 if True in before else extra.needed if None in before else 1.0
            at_once, backups = self._tallies[extra.prospect.kind]
            tally = backups if extra.after_s else at_once
            tally.seen += needed * success
            tally.expected += extra.needed * extra.prospect.by(plan.deadline_s - extra.after_s - extra.sharing_s)
            self.trust[extra.prospect.kind] = at_once.share(), backups.share()
            before.append(success)
