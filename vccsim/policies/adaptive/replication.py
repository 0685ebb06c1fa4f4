"""Whether a task gets more than one replica, and which candidates are weighed for that."""

from vccsim.policies.adaptive.appraisal import Appraisal
from vccsim.policies.adaptive.predictor import spare_s
from vccsim.policies.adaptive.prospect import Prospect
from vccsim.policies.adaptive.rescues import Rescues
from vccsim.policies.adaptive.schedule import Extra, Schedule, may_gain

_CAUTION = 2.0  # too high a toll forgoes a marginal replica, but too low a one swamps the servers


def further_replicas(task: Appraisal, first: Prospect, miss: float, rescues: Rescues, backups: bool) -> list[Extra]:
    """`miss` is the first replica's chance of failing."""
    if not may_gain(task.stakes, first, miss, first.cost):
        return []
    airtime_s = task.demands[-1].size if task.demands and task.demands[-1].is_link else None
    options = []
    for row in _shortlist(task, first):
        prospect = task.prospect(row)
        if task.tolls is not None:
            prospect.cost += (_CAUTION - 1) * task.tolls.item(row)
        sharing_s = 0.0 if airtime_s is None else min(airtime_s.item(row), airtime_s.item(first.row))
        options.append(Extra(prospect, rescues.trust[prospect.kind], sharing_s))
    if extras := Schedule(task.stakes, first, miss, backups).fill(options, task.offer.budget - 1):
        rescues.planned(task.offer, first, extras)
    return extras


def _shortlist(task: Appraisal, first: Prospect) -> list[int]:
    """The best candidates, and the best that are quick enough to wait and see how the first replica fares.

    Another route to a vehicle is no hedge against that vehicle, so each comes once, by its better route.
    """
    vehicles, room = task.offer.vehicles, task.offer.budget - 1
    spare = spare_s(task.outlook)
    taken, rows, waiting = {vehicles[first.row]}, list[int](), 0
    for row in task.ranking():
        can_wait = spare[row] > first.median_s
        if (len(rows) < room or can_wait) and vehicles[row] not in taken:
            taken.add(vehicles[row])
            rows.append(row)
            if (waiting := waiting + can_wait) == room:
                break
    return rows
