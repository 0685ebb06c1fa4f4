"""LTRA, which learns each vehicle's distribution of delays."""

import math
from functools import partial
from itertools import combinations

import numpy as np

from vccsim.arrays import Floats
from vccsim.policies.base import Feedback, Offer, Policy, Withdrawal
from vccsim.policies.toolkit import options
from vccsim.policies.toolkit.arms import VolatileArms

_MOST_EXHAUSTIVE = 3  # the sets of more are too many to try
_TIE = 1e-9  # ranks the rest by their own delays once an untried vehicle has made the product 0


class _Server:
    __slots__ = ("appeared", "observations", "outstanding", "slower", "successes")

    def __init__(self, appeared: int, levels: int) -> None:
        self.appeared = appeared
        self.outstanding = self.observations = self.successes = 0
        self.slower = np.ones(levels)
        """The share of its outcomes that took longer than each level."""


class Ltra(Policy):
    """Replicates to the vehicles whose earliest result is expected soonest; uses no context.

    Delays are scaled to 0..1 and rounded to `levels` steps. A vehicle that appeared at offer t_n, and whose k
    outcomes exceed the delay x with the frequency S(x), has at offer t the optimistic distribution
    G(x) = max(S(x) - sqrt(beta · ln(t - t_n) / k), 0), and one that was never tried has G = 0. Vehicles are
    added greedily so as to minimise the expected earliest delay, Σ_x Π G(x); with `exhaustive`, all sets of
    `replicas` vehicles are compared. Without `replicas`, those after the first are sent only while they pay for
    their cost, by each vehicle's success rate with the fleet's as two more outcomes.

    Y. Sun, J. Song, S. Zhou, X. Guo and Z. Niu, "Task Replication for Vehicular Edge Computing: A Combinatorial
    Multi-Armed Bandit based Approach", 2018, arXiv:1807.05718. Checked against the authors' program, not
    against the paper. That program has `beta: 1, replicas: 2, exhaustive: true, forget_after_s: 0`;
    docs/reference/policies.md lists the other differences.
    """

    def __init__(
        self,
        beta: float = 0.1,
        levels: int = 20,
        replicas: int | None = None,
        exhaustive: bool = False,
        forget_after_s: float | None = None,
    ) -> None:
        self._beta = options.number("beta", beta, allow_zero=True)
        count = options.count("levels", levels)
        self._levels = (np.arange(count) + 0.5) / count
        self._replicas = None if replicas is None else options.count("replicas", replicas)
        self._exhaustive = options.flag("exhaustive", exhaustive)
        if exhaustive and (self._replicas is None or self._replicas > _MOST_EXHAUSTIVE):
            raise ValueError(f"exhaustive needs a fixed number of replicas, at most {_MOST_EXHAUSTIVE}")
        self._servers = VolatileArms(partial(_Server, levels=count), forget_after_s)
        self._sent: dict[tuple[int, str, str], tuple[_Server, float]] = {}
        self._observations = self._successes = 0

    def select(self, offer: Offer) -> list[int]:
        servers = self._servers.offered(offer)
        padding = np.array([self._padding(server) for server in servers])
        optimistic = np.maximum(np.array([server.slower for server in servers]) - padding[:, None], 0)
        count = min(self._replicas or offer.budget, offer.budget, len(servers))
        chosen = _best_set(optimistic, count) if self._exhaustive else self._earliest(servers, optimistic, count)
        for index in chosen:
            servers[index].outstanding += 1
            self._sent[offer.task, offer.vehicles[index], offer.kinds[index]] = servers[index], offer.deadline_s
        return chosen

    def _padding(self, server: _Server) -> float:
        if not server.observations:
            return 0.0 if server.outstanding else 1.0
        return math.sqrt(self._beta * math.log(self._servers.offers - server.appeared) / server.observations)

    def _earliest(self, servers: list[_Server], optimistic: Floats, count: int) -> list[int]:
        chosen: list[int] = []
        all_slower, miss = np.ones(len(self._levels)), 1.0
        fleet_rate = (self._successes + 1) / (self._observations + 2)
        while len(chosen) < count:
            delays = optimistic @ (all_slower + _TIE)
            delays[chosen] = math.inf
            best = int(delays.argmin())
            rate = (servers[best].successes + 2 * fleet_rate) / (servers[best].observations + 2)
            if chosen and self._replicas is None and miss * rate <= self.setup.break_even:
                break
            chosen.append(best)
            all_slower, miss = all_slower * optimistic[best], miss * (1 - rate)
        return chosen

    def observe(self, feedback: Feedback) -> None:
        server, deadline_s = self._sent.pop((feedback.task, feedback.vehicle, feedback.kind))
        delay = 1.0 if feedback.delay_s is None else feedback.delay_s / deadline_s
        server.outstanding -= 1
        server.observations += 1
        server.successes += feedback.success
        server.slower += ((self._levels < delay) - server.slower) / server.observations
        self._observations += 1
        self._successes += feedback.success

    def withdrawn(self, withdrawal: Withdrawal) -> None:
        server, _ = self._sent.pop((withdrawal.task, withdrawal.vehicle, withdrawal.kind))
        server.outstanding -= 1


def _best_set(optimistic: Floats, count: int) -> list[int]:
    sets = np.array(list(combinations(range(len(optimistic)), count)), int)
    delays = optimistic[sets].prod(axis=1).sum(axis=1) + _TIE * optimistic.sum(axis=1)[sets].sum(axis=1)
    best: list[int] = sets[delays.argmin()].tolist()
    return best
