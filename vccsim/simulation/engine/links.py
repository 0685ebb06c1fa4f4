"""Links, which carry a replica's transfers: each for itself, or sharing their time."""

from typing import cast

import numpy as np

from vccsim.arrays import Floats
from vccsim.simulation.engine.clock import Clock
from vccsim.simulation.engine.processor_sharing import ProcessorSharing
from vccsim.simulation.engine.schedulers import Job
from vccsim.simulation.engine.task import NO_WAIT, Failure, Replica, Steps, Transfer
from vccsim.simulation.legs import LINK_KINDS, link_count
from vccsim.simulation.outcomes import CUT_OFF
from vccsim.simulation.world.world import World

_ENDLESS_S = 1e6  # for a transfer without any rate, which keeps the scheduler's sums finite


class Link:
    """The paper's link: every transfer has the whole rate, however many there are."""

    def send(self, replica: Replica, leg: int, seconds: float) -> Steps:
        replica.took_s[leg] = replica.airtime_s[leg] = seconds
        replica.age_s += seconds
        return NO_WAIT

    def send_once(self, replica: Replica, leg: int, transfer: Transfer) -> Steps:
        """Begin the transfer, or wait for it if another replica has."""
        if transfer.began_s is None:
            transfer.began_s = replica.age_s
            return self.send(replica, leg, transfer.seconds)
        replica.spend(leg, max(transfer.seconds - (replica.age_s - transfer.began_s), 0.0))
        return NO_WAIT


class SharedLink(Link):
    """Each of n transfers gets 1/n of its time."""

    def __init__(self, env: Clock, number: int, transfers: Floats) -> None:
        self._env, self._scheduler = env, ProcessorSharing(env)
        self._number, self._transfers = number, cast("list[float]", transfers.data)

    def send(self, replica: Replica, leg: int, seconds: float) -> Steps:
        task = replica.task
        if replica.age_s >= task.deadline_s:
            raise Failure(CUT_OFF)
        if self._scheduler.held or not self._env.is_quiet_until(task.born + replica.age_s + seconds):
            return self._share(replica, leg, seconds if seconds < _ENDLESS_S else _ENDLESS_S)
        return Link.send(self, replica, leg, seconds)

    def send_once(self, replica: Replica, leg: int, transfer: Transfer) -> Steps:
        if replica.age_s >= replica.task.deadline_s:
            raise Failure(CUT_OFF)
        yield from replica.catch_up(self._env)
        if transfer.began_s is None:
            transfer.began_s, transfer.joined = replica.age_s, []
            try:
                yield from self.send(replica, leg, transfer.seconds)
                for other in transfer.joined:
                    self._env.ready.append(other.resume)
            finally:  # what interrupts this replica reaches the others too
                transfer.joined = None
        elif transfer.joined is not None:
            transfer.joined.append(replica)
            try:
                yield
            finally:
                replica.spend_until(leg, self._env.now)

    def _share(self, replica: Replica, leg: int, seconds: float) -> Steps:
        scheduler = self._scheduler
        yield from replica.catch_up(self._env)
        replica.airtime_s[leg] = seconds
        scheduler.add(job := Job(seconds, replica.resume))
        self._transfers[self._number] = scheduler.held
        try:
            yield
        except Failure:  # the deadline or a cancellation
            replica.abandoned_leg, replica.unsent_s = leg, scheduler.left_s(job)
            scheduler.remove(job)
            raise
        finally:
            self._transfers[self._number] = scheduler.held
            replica.spend_until(leg, self._env.now)


class Links:
    """All links of the network."""

    def __init__(self, env: Clock, world: World) -> None:
        rsus, radio, backhaul = len(world.sites), world.scenario.radio, world.scenario.backhaul
        self.transfers = np.zeros(link_count(rsus))
        """Those that a new one would have to share with, by the numbers of `legs.links_of`."""

        def links(kind: str, count: int, shared: bool) -> list[Link]:
            first = LINK_KINDS.index(kind) * rsus
            return [SharedLink(env, first + n, self.transfers) for n in range(count)] if shared else [Link()] * count

        self.downlink = links("downlink", rsus, radio.shared)
        self.uplink = links("uplink", rsus, radio.shared)
        self.backhaul = links("backhaul", rsus, backhaul.shared)
        self.sidelink = links("sidelink", rsus, radio.shared)
        self.to_cloud, self.from_cloud = links("wide_area", 2, backhaul.shared)
        self.any_shared = radio.shared or backhaul.shared
