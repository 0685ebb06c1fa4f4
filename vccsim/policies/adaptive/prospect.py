"""What a replica is expected to bring."""

from dataclasses import dataclass
from math import exp, log1p, tanh

_LARGE = 30.0  # log-odds that stand for certainty


@dataclass(slots=True)
class Stakes:
    deadline_s: float
    completed: float
    per_s: float
    most: float
    """The worth of a result without delay, against none."""


@dataclass(slots=True)
class Prospect:
    """A candidate's result comes as usual, is held up, or is lost. Both delays have logistic distributions."""

    row: int
    kind: int
    cost: float
    usual: float
    """The chance that it comes as usual, and the median and scale of its delay then."""
    median_s: float
    scale_s: float
    held: float
    """The same for one that is held up."""
    held_median_s: float
    held_scale_s: float

    def by(self, time_s: float) -> float:
        """The chance of a result within this time."""
        return 0.5 * (
            self.usual * (1.0 + tanh(0.5 * (time_s - self.median_s) / self.scale_s))
            + self.held * (1.0 + tanh(0.5 * (time_s - self.held_median_s) / self.held_scale_s))
        )

    def lead_s(self, time_s: float) -> float:
        """By how much its result is expected to come before this time: the integral of `by`."""
        usual_s = mean_lead_s(time_s - self.median_s, self.scale_s)
        return self.usual * usual_s + self.held * mean_lead_s(time_s - self.held_median_s, self.held_scale_s)

    def worth(self, stakes: Stakes, later_s: float = 0.0) -> float:
        """As the only replica, if its result comes that much later."""
        time_s = stakes.deadline_s - later_s
        worth = stakes.completed * self.by(time_s)
        return worth + stakes.per_s * self.lead_s(time_s) if stakes.per_s else worth

    def blame(self, deadline_s: float) -> float:
        """The chance that a failure was no mere lateness, times the chance that the deadline left time to tell."""
        lost, in_time = 1 - self.usual - self.held, self.by(deadline_s)
        return lost / max(1 - in_time, 1e-9) * in_time / max(1 - lost, 1e-9)


def mean_lead_s(median_s: float, scale_s: float) -> float:
    """The mean of a logistic variable's positive part."""
    z = median_s / scale_s
    return median_s if z > _LARGE else scale_s * log1p(exp(z))
