"""Steps 5 to 7 of a task's life: a replica's way to each kind of server and back."""

from collections.abc import Callable

from vccsim.scenario.servers import CLOUD, DIRECT, EDGE, LOCAL, VEHICLE, Cloud
from vccsim.simulation.engine.links import Links
from vccsim.simulation.engine.radio import Radio
from vccsim.simulation.engine.task import Failure, Replica, Steps, Transfer
from vccsim.simulation.legs import BACKHAUL, DELIVERY, DOWNLINK, UPLINK, UPLOAD
from vccsim.simulation.outcomes import LATE_UPLOAD
from vccsim.simulation.world.world import World


class Routes:
    def __init__(self, world: World, links: Links, radio: Radio) -> None:
        self._links, self._radio = links, radio
        self._cloud = world.scenario.cloud or Cloud()
        self.by_kind: dict[int, Callable[[Replica], Steps]] = {
            VEHICLE: self.vehicle,
            LOCAL: self.local,
            EDGE: self.edge,
            CLOUD: self.cloud,
            DIRECT: self.direct,
        }

    def vehicle(self, replica: Replica) -> Steps:
        task, links = replica.task, self._links
        if task.upload_s:
            yield from self._upload(replica)
        if replica.downlink:  # a multicast, or a backup
            yield from links.downlink[task.rsu].send_once(replica, DOWNLINK, replica.downlink)
        else:
            yield from links.downlink[task.rsu].send(replica, DOWNLINK, task.candidates.downlink_s[replica.row])
        yield from replica.cpu.compute(replica)
        replica.check_result()
        uplink_s, delivery_s = self._radio.attach_both(replica)
        yield from links.uplink[replica.server_rsu].send(replica, UPLINK, uplink_s)
        if replica.server_rsu != replica.task_rsu:
            yield from self._cross_backhaul(replica)
        yield from links.downlink[replica.task_rsu].send(replica, DELIVERY, delivery_s)

    def local(self, replica: Replica) -> Steps:
        yield from replica.cpu.compute(replica)
        replica.check_result()

    def edge(self, replica: Replica) -> Steps:
        if replica.task.upload_s:
            yield from self._upload(replica)
        yield from replica.cpu.compute(replica)
        replica.check_result()
        yield from self._deliver(replica, self._radio.attach_task_vehicle(replica))

    def cloud(self, replica: Replica) -> Steps:
        task, rate, one_way_s = replica.task, self._cloud.rate_mbit_per_s, self._cloud.round_trip_s / 2
        if replica.task.upload_s:
            yield from self._upload(replica)
        yield from self._links.to_cloud.send(replica, DOWNLINK, task.input_mbit / rate)
        replica.spend(DOWNLINK, one_way_s)
        yield from replica.cpu.compute(replica)
        replica.check_result()
        delivery_s = self._radio.attach_task_vehicle(replica)
        yield from self._links.from_cloud.send(replica, UPLINK, task.result_mbit / rate)
        replica.spend(UPLINK, one_way_s)
        yield from self._deliver(replica, delivery_s)

    def direct(self, replica: Replica) -> Steps:
        task, sidelink = replica.task, self._links.sidelink[replica.task.rsu]
        input_s = replica.downlink.seconds if replica.downlink else task.candidates.downlink_s[replica.row]
        yield from sidelink.send(replica, DOWNLINK, input_s)
        yield from replica.cpu.compute(replica)
        replica.check_result()
        yield from sidelink.send(replica, DELIVERY, self._radio.link_directly(replica))

    def _upload(self, replica: Replica) -> Steps:
        """The input goes up once for all replicas, unless it did before the decision."""
        task = replica.task
        task.upload = task.upload or Transfer(task.upload_s)
        yield from self._links.uplink[task.rsu].send_once(replica, UPLOAD, task.upload)
        if replica.age_s > replica.task.deadline_s:
            raise Failure(LATE_UPLOAD)

    def _cross_backhaul(self, replica: Replica) -> Steps:
        draws = replica.task.draws
        yield from self._links.backhaul[replica.server_rsu].send(replica, BACKHAUL, draws.backhaul_s[replica.row])
        replica.spend(BACKHAUL, draws.round_trip_s[replica.row])

    def _deliver(self, replica: Replica, delivery_s: float) -> Steps:
        """From the task's own RSU."""
        if replica.server_rsu != replica.task_rsu:
            yield from self._cross_backhaul(replica)
        yield from self._links.downlink[replica.task_rsu].send(replica, DELIVERY, delivery_s)
