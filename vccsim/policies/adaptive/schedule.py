"""Which further replicas a task gets, and when."""

import math
from dataclasses import dataclass

from vccsim.policies.adaptive.prospect import Prospect, Stakes, mean_lead_s

_LEAST_GAIN = 0.003  # of the most that a task is worth
_NEARLY_SURE = 0.95  # a backup that likely to be sent may as well go at once, and so teach the models
_OVERDUE = 4.0  # scales after a replica's median
_JUST_IN_TIME = 4.5  # scales before the deadline


@dataclass(slots=True)
class Extra:
    """A candidate for a further replica."""

    prospect: Prospect
    trust: tuple[float, float]
    """The share of its expected help that has come true so far: if sent at once, and as a backup."""
    sharing_s: float
    """By which it and the first replica would delay each other on shared links."""
    after_s: float = 0.0
    sent: float = 1.0
    needed: float = 1.0
    """Once it is planned: when, the chance that it is sent, and then that all others fail."""

    def by(self, time_s: float) -> float:
        """The chance of its result by that age of the task, once it is sent."""
        return self.trust[self.after_s > 0] * self.prospect.by(time_s - self.after_s - self.sharing_s)


def may_gain(stakes: Stakes, first: Prospect, miss: float, cost: float) -> bool:
    """A quick test: even a sure backup that is twice as quick is paid for whenever the first is not back by then."""
    spare = stakes.completed * miss - _LEAST_GAIN * stakes.most
    return stakes.per_s > 0 or (spare > 0 and spare > cost * (1 - first.by(stakes.deadline_s - first.median_s / 2)))


class Schedule:
    """With S(t) the chance of no result by t from the replicas so far, and A(t) a candidate's chance of one within t,
    sending to it at τ adds  completed · S(D) · A(D - τ) + per_s · ∫ S(t) · A(t - τ) dt - cost · S(τ)."""

    def __init__(self, stakes: Stakes, first: Prospect, miss: float, backups: bool) -> None:
        self._stakes, self._first, self._miss, self._backups = stakes, first, miss, backups
        self._extras: list[Extra] = []
        self._overdue_s = [first.median_s + _OVERDUE * first.scale_s]

    def fill(self, options: list[Extra], count: int) -> list[Extra]:
        """Greedily, while any option adds to the expected reward."""
        while extra := self._best(options):
            self._extras.append(extra)
            if len(self._extras) == count:
                break
            self._miss *= 1 - extra.by(self._stakes.deadline_s)
            self._overdue_s.append(extra.after_s + extra.prospect.median_s + _OVERDUE * extra.prospect.scale_s)
        return self._extras

    def _waiting(self, time_s: float) -> float:
        waiting = 1.0 - self._first.by(time_s)
        for extra in self._extras:
            waiting *= 1.0 - extra.by(time_s)
        return waiting

    def _best(self, options: list[Extra]) -> Extra | None:
        """Takes it out of the options. Each is tried at once, when a replica is overdue, and just in time."""
        stakes, miss = self._stakes, self._miss
        deadline_s, per_s, at_stake = stakes.deadline_s, stakes.per_s, stakes.completed * miss
        best, most, waiting = None, _LEAST_GAIN * stakes.most, {0.0: 1.0}
        for place, option in enumerate(options):
            prospect, trust, sharing_s = option.prospect, option.trust, option.sharing_s
            cost, left_s = prospect.cost, deadline_s - sharing_s
            harm = stakes.completed * self._waiting(left_s) - at_stake if sharing_s else 0.0
            utmost = math.inf if per_s else at_stake * (prospect.usual + prospect.held) - harm
            latest_s = left_s - prospect.median_s
            last_s = latest_s - _JUST_IN_TIME * prospect.scale_s
            for after_s in (last_s, *self._overdue_s, 0.0) if self._backups else (0.0,):
                if after_s and not 0 < after_s < latest_s:
                    continue
                if utmost - cost * miss <= most:  # even if it were sent only when it is needed
                    break
                sent = waiting.get(after_s) or waiting.setdefault(after_s, self._waiting(after_s))
                if utmost - cost * sent <= most or (after_s and sent > _NEARLY_SURE):
                    continue
                helps = at_stake * prospect.by(left_s - after_s)
                if per_s:
                    helps += per_s * self._saved_s(prospect, after_s + sharing_s)
                gain = trust[after_s > 0] * helps - cost * sent - harm - per_s * sharing_s * (sent - miss)
                if gain > most:
                    best, most = (place, after_s, sent), gain
        if best is None:
            return None
        extra = options.pop(best[0])
        _, extra.after_s, extra.sent = best
        extra.needed = miss / max(extra.sent, 1e-9)
        return extra

    def _saved_s(self, prospect: Prospect, later_s: float) -> float:
        """The integral, for a result that comes as usual. With other extras, only the cases in which those fail."""
        first, deadline_s, arrival_s = self._first, self._stakes.deadline_s, prospect.median_s + later_s
        most_s = mean_lead_s(deadline_s - arrival_s, prospect.scale_s)
        of_usual_s = mean_lead_s(first.median_s - arrival_s, math.hypot(first.scale_s, prospect.scale_s))
        of_held_s = mean_lead_s(first.held_median_s - arrival_s, math.hypot(first.held_scale_s, prospect.scale_s))
        saved_s = most_s - first.usual * max(most_s - of_usual_s, 0.0) - first.held * max(most_s - of_held_s, 0.0)
        return prospect.usual * saved_s * math.prod([1 - extra.by(deadline_s) for extra in self._extras])
