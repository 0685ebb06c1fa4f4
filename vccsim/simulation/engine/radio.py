"""Where one replica's vehicles are now, and what that makes of its radio legs."""

import math
from typing import Any

from vccsim.network.radio import LinkBudget
from vccsim.network.sites import NO_RSU
from vccsim.scenario.servers import DIRECT, VEHICLE
from vccsim.simulation.engine.task import Failure, Replica, Task
from vccsim.simulation.outcomes import SERVER_LOST, TASK_VEHICLE_LOST
from vccsim.simulation.world.world import World


def _known_returns(replica: Replica) -> Any:
    """The block's, if they hold for this replica: it is whole, a first attempt, and has not waited."""
    known = replica.parent.log.known_returns
    holds = known and known.age_s[replica.row] == replica.age_s and replica.share == 1 and not replica.attempt
    return known if holds else None


class Radio:
    """Its methods give seconds on a link of one's own, and raise a Failure if a vehicle is lost.

    A vehicle is also lost in a fade below the least rate, so that no endless transfer reaches a link.
    """

    def __init__(self, world: World) -> None:
        self._channel, self._sites = world.channel, world.sites
        self._uplink, self._downlink, self._sidelink = world.uplink, world.downlink, world.sidelink
        self._crowding_matters = world.crowding_matters
        self._range_m = world.scenario.direct.range_m if world.scenario.direct else 0.0

    def attach_both(self, replica: Replica) -> tuple[float, float]:
        """Attach the server and the task vehicle to their RSUs, for the result's uplink and delivery."""
        task, row = replica.parent, replica.row
        if known := _known_returns(replica):
            replica.server_rsu, replica.task_rsu = known.server_rsu[row], known.task_rsu[row]
            return known.uplink_s[row], known.delivery_s[row]
        server_rsu, uplink_s = self._attach(replica, task.candidates.segment[row], self._uplink, SERVER_LOST)
        task_rsu, delivery_s = self._attach(replica, task.segment, self._downlink, TASK_VEHICLE_LOST)
        if uplink_s == math.inf or delivery_s == math.inf:
            raise Failure(SERVER_LOST if uplink_s == math.inf else TASK_VEHICLE_LOST)
        replica.server_rsu, replica.task_rsu = server_rsu, task_rsu
        return uplink_s, delivery_s

    def attach_task_vehicle(self, replica: Replica) -> float:
        """For the delivery of a result that starts at an RSU."""
        task_rsu, delivery_s = self._attach(replica, replica.parent.segment, self._downlink, TASK_VEHICLE_LOST)
        if delivery_s == math.inf:
            raise Failure(TASK_VEHICLE_LOST)
        replica.server_rsu, replica.task_rsu = replica.parent.candidates.rsu[replica.row], task_rsu
        return delivery_s

    def link_directly(self, replica: Replica) -> float:
        """For the delivery of a result straight from the server."""
        if known := _known_returns(replica):
            return float(known.delivery_s[replica.row])
        task, time = replica.parent, replica.parent.born + replica.age_s
        if task.log.block.tracks.follow_one(task.segment, time) is None:
            raise Failure(TASK_VEHICLE_LOST)
        sinr, budget = self._direct_sinr(task, replica.row, time), self._sidelink
        if sinr is None or sinr < budget.least_sinr or (seconds := self._result_s(replica, budget, sinr)) == math.inf:
            raise Failure(SERVER_LOST)
        return seconds

    def reach(self, replica: Replica) -> bool:
        """A backup's input goes from where the vehicles are by then. False if it cannot be sent any more."""
        task, row, time = replica.parent, replica.row, replica.parent.born + replica.age_s
        if (kind := task.candidates.kind[row]) == DIRECT:
            budget, sinr = self._sidelink, self._direct_sinr(task, row, time)
        elif kind == VEHICLE:
            budget, sinr = self._downlink, self._own_rsu_sinr(task, task.candidates.segment[row], self._downlink, time)
        else:
            return True
        gain = (replica.draws if replica.attempt else task.candidates).downlink_gain[row]
        if sinr is None or sinr * gain < budget.threshold:
            return False
        replica.downlink_s = budget.rate.seconds_one(replica.input_mbit, sinr * gain)
        return True

    def upload_s(self, task: Task, time: float) -> float:
        """Of the whole input, for a backup. Endless if the RSU no longer hears the task vehicle."""
        sinr, block = self._own_rsu_sinr(task, task.segment, self._uplink, time), task.log.block
        if sinr is None or sinr < self._uplink.least_sinr:
            return math.inf
        gain = block.tasks.upload_gain.item(task.number - block.first_task)
        return self._uplink.rate.seconds_one(task.input_mbit, sinr * gain)

    def _attach(self, replica: Replica, segment: int, budget: LinkBudget, if_lost: int) -> tuple[int, float]:
        task, time = replica.parent, replica.parent.born + replica.age_s
        if (position := task.log.block.tracks.follow_one(segment, time)) is None:
            raise Failure(if_lost)
        rsu, path_gain = self._channel.attach_one(*position)
        sinr = budget.mean_sinr_one(path_gain, self._in_range(task, rsu, time))
        if rsu == NO_RSU or sinr < budget.least_sinr:
            raise Failure(if_lost)
        return rsu, self._result_s(replica, budget, sinr)

    def _result_s(self, replica: Replica, budget: LinkBudget, sinr: float) -> float:
        gains = replica.draws.uplink_gain if budget is self._uplink else replica.draws.delivery_gain
        return budget.rate.seconds_one(replica.result_mbit, sinr * gains[replica.row])

    def _own_rsu_sinr(self, task: Task, segment: int, budget: LinkBudget, time: float) -> float | None:
        position = task.log.block.tracks.follow_one(segment, time)
        if position is None or self._sites.distance_one(task.rsu, *position) > self._sites.radius_m:
            return None
        path_gain = self._channel.to_rsu_one(task.rsu, *position)
        return budget.mean_sinr_one(path_gain, self._in_range(task, task.rsu, time))

    def _direct_sinr(self, task: Task, row: int, time: float) -> float | None:
        tracks = task.log.block.tracks
        owner = tracks.follow_one(task.segment, time)
        server = tracks.follow_one(task.candidates.segment[row], time)
        if owner is None or server is None or math.dist(owner, server) > self._range_m:
            return None
        path_gain = self._channel.between_one(*owner, *server)
        return self._sidelink.mean_sinr_one(path_gain, self._in_range(task, task.rsu, time))

    def _in_range(self, task: Task, rsu: int, time: float) -> int:
        return task.log.block.coverage.count_one(rsu, time) if self._crowding_matters else 1
