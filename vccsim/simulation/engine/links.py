"""Links, which carry a replica's transfers: each for itself, or sharing their time."""

from typing import Any

import numpy as np
import simpy

from vccsim.simulation.engine.clock import Steps
from vccsim.simulation.engine.processor_sharing import ProcessorSharing
from vccsim.simulation.engine.schedulers import Job
from vccsim.simulation.engine.task import Failure, Replica, Transfer
from vccsim.simulation.legs import LINK_KINDS, link_count
from vccsim.simulation.outcomes import CUT_OFF
from vccsim.simulation.world.world import World

ENDLESS_S = 1e6  # for a transfer without any rate, which keeps the scheduler's sums finite


class Link:
    """The paper's link: every transfer has the whole rate, and one that has begun goes on."""

    is_shared = False

    def send(self, replica: Replica, leg: int, seconds: float, delay_s: float = 0.0) -> Steps:
        """`delay_s` follows the transfer, and does not occupy the link."""
        replica.airtime_s[leg] += seconds
        return replica.spend(leg, seconds + delay_s)

    def send_once(self, replica: Replica, leg: int, transfer: Transfer) -> Steps:
        """Begin the transfer, or wait for it if another replica has."""
        if transfer.began_s is not None:
            return replica.spend(leg, transfer.left_s(replica.age_s))
        transfer.began_s = replica.age_s
        return self.send(replica, leg, transfer.seconds)


class ContendedLink(Link):
    """A link of the network that is shared in time. A transfer leaves it when nobody waits for it any more."""

    is_shared = True

    def __init__(self, env: simpy.Environment, number: int, transfers: Any) -> None:
        self._env, self._scheduler = env, ProcessorSharing(env)
        self._number, self._transfers = number, transfers

    def send(self, replica: Replica, leg: int, seconds: float, delay_s: float = 0.0) -> Steps:
        return self.send_once(replica, leg, Transfer(seconds), delay_s)

    def send_once(self, replica: Replica, leg: int, transfer: Transfer, delay_s: float = 0.0) -> Steps:
        if replica.age_s >= replica.parent.deadline_s:
            raise Failure(CUT_OFF)
        yield from replica.catch_up()
        scheduler, job = self._scheduler, transfer.job
        if job is None:
            job = transfer.job = Job(transfer.seconds if transfer.seconds < ENDLESS_S else ENDLESS_S)
            transfer.began_s = replica.age_s
            replica.airtime_s[leg] += job.work_s
            scheduler.add(job)
            self._transfers[self._number] = scheduler.held
        transfer.receivers += 1
        replica.at_deadline = CUT_OFF
        try:
            while job.place:
                yield job.news(self._env)
        except simpy.Interrupt:
            transfer.receivers -= 1
            if replica.airtime_s[leg]:  # the transfer is on its record
                replica.abandoned_leg, replica.unsent_s = leg, scheduler.left_s(job)
            if job.place and not transfer.receivers:
                scheduler.remove(job)
                transfer.job = transfer.began_s = None
            raise
        finally:
            self._transfers[self._number] = scheduler.held
            replica.count_until_now(leg)
        if replica.withdrawable_for:
            replica.withdrawable_for -= 1
        if delay_s:
            yield from replica.spend(leg, delay_s)


class Links:
    """All links of the network."""

    def __init__(self, env: simpy.Environment, world: World) -> None:
        rsus, radio, backhaul = len(world.sites), world.scenario.radio, world.scenario.backhaul
        self.transfers = np.zeros(link_count(world))
        """Those that a new one would have to share with, by the numbers of `legs.links_of`."""
        counts = self.transfers.data

        def links(kind: str, count: int, shared: bool) -> list[Link]:
            numbers = range(first := LINK_KINDS.index(kind) * rsus, first + count)
            return [ContendedLink(env, n, counts) for n in numbers] if shared else [Link()] * count

        self.downlink = links("downlink", rsus, radio.shared)
        self.uplink = links("uplink", rsus, radio.shared)
        self.backhaul = links("backhaul", rsus, backhaul.shared)
        self.sidelink = links("sidelink", rsus, radio.shared)
        wide_area = links("wide_area", 2 * len(world.scenario.clouds), backhaul.shared)
        self.to_cloud, self.from_cloud = (dict(enumerate(wide_area[n::2], world.first_cloud)) for n in (0, 1))
        """By server number."""
        self.any_shared = radio.shared or backhaul.shared
