"""Congestion prices: a replica is charged for what its use of a CPU or a link takes from other tasks."""

from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Floats, Ints
from vccsim.policies.adaptive.appraisal import Appraisal
from vccsim.policies.adaptive.congestion import Demand
from vccsim.policies.adaptive.fleet import LOAD
from vccsim.policies.adaptive.kinds import by_kind
from vccsim.policies.adaptive.prospect import Prospect
from vccsim.scenario.servers import KINDS

_REPRICE_EVERY = 8  # offers
_FADING = 1 - _REPRICE_EVERY / 300
_QUICK_FADING = 1 - _REPRICE_EVERY / 40
_MOST_BILL = 0.3  # of what the tasks are worth. A sudden jam would otherwise price everything out
_LEEWAY = 1.2
_NEGLIGIBLE, _ALTERNATIVES = 0.001, 3
_GROWTH = 0.1  # of the load, in the finite difference


@dataclass(slots=True)
class _Account:
    """Fading sums for one kind of server."""

    offers: float = 0.0
    level: float = 0.0
    others: float = 0.0
    bills: float = 0.0
    use: float = 0.0
    stakes: float = 0.0
    sent: float = 0.0
    sent_lately: float = 0.0
    """Fades faster."""
    usual_level: float = 0.0

    def price(self) -> float:
        if not self.use:
            return 0.0
        # A kind that is priced out sends no more bills, so its price falls as its custom does.
        custom = self.sent_lately * (1 - _QUICK_FADING) / (self.sent * (1 - _FADING))
        return min(self.bills / _GROWTH, _MOST_BILL * self.stakes) / self.use * min(_LEEWAY * custom, 1.0)

    def fade(self) -> None:
        self.offers *= _FADING
        self.level *= _FADING
        self.others *= _FADING
        self.bills *= _FADING
        self.use *= _FADING
        self.stakes *= _FADING
        self.sent *= _FADING
        self.sent_lately *= _QUICK_FADING


class Price:
    """Of one resource, for each kind of server.

    A task's bill is the surplus that it would lose, per unit of growth, if all load grew. A queue in which N are found
    lengthens its waits 1 + N times as fast as its load. The price spreads the bills over the use of the replicas that
    were sent: their size, times the level that they find plus the usual level, for those who come after them.
    The level is a CPU's backlog, or the number of transfers on a link.
    """

    def __init__(self) -> None:
        self._accounts = [_Account() for _ in KINDS]
        self._price, self._usual_level = np.zeros(len(KINDS)), np.zeros(len(KINDS))
        self._offers = 0

    def tolls(self, demand: Demand, kinds: Ints | None) -> Floats:
        size, wait_s, usual = demand.size, demand.wait_s, by_kind(self._usual_level, kinds)
        return by_kind(self._price, kinds) * (wait_s + size * usual if demand.is_link else size * (wait_s + usual))

    def offered(self, demand: Demand, task: Appraisal, best: Prospect) -> None:
        account = self._accounts[best.kind]
        if demand.wait_s.item(best.row) > 0:
            account.bills += _lost_surplus(demand, task, best, _GROWTH * (1 + account.others / (account.offers + 1)))
            level, load = _level(demand, best.row), task.inputs.item(best.row, LOAD)
            account.level += level
            account.others += level if demand.is_link else load / (1 - load)
        account.offers += 1
        account.stakes += task.stakes.most
        self._offers += 1
        if not self._offers % _REPRICE_EVERY:
            self._reprice()

    def used(self, demand: Demand, prospect: Prospect, chance: float) -> None:
        """By a replica that is sent with this chance."""
        account, row = self._accounts[prospect.kind], prospect.row
        account.use += chance * demand.size.item(row) * (_level(demand, row) + account.usual_level)
        account.sent += chance
        account.sent_lately += chance

    def _reprice(self) -> None:
        for kind, account in enumerate(self._accounts):
            if account.offers:
                self._usual_level[kind] = account.usual_level = account.level / (account.offers + 1)
                self._price[kind] = account.price()
                account.fade()


def _level(demand: Demand, row: int) -> float:
    wait_s: float = demand.wait_s.item(row)
    return wait_s / (demand.size.item(row) + 1e-12) if demand.is_link else wait_s


def _lost_surplus(demand: Demand, task: Appraisal, best: Prospect, growth: float) -> float:
    """If every wait grew by this share, and the task then went to whichever candidate was best."""
    if (surplus := task.surplus(best.row)) <= 0:
        return 0.0
    left = max(best.worth(task.stakes, growth * demand.wait_s.item(best.row)) - best.cost, 0.0)
    if surplus - left > _NEGLIGIBLE * task.stakes.most:
        for row in task.ranking()[:_ALTERNATIVES]:
            if row != best.row and task.surplus(row) > left:
                other = task.prospect(row)
                left = max(other.worth(task.stakes, growth * demand.wait_s.item(row)) - other.cost, left)
    return max(surplus - left, 0.0)
