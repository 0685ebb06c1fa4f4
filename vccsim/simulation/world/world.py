"""What stays the same throughout one repeat."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from vccsim.arrays import Bools, Floats, Ints
from vccsim.network.channel import Channel, make_channel
from vccsim.network.fading import Gain
from vccsim.network.radio import LinkBudget, downlink_budget, uplink_budget
from vccsim.scenario.quantities import Quantity
from vccsim.scenario.route import RouteSetting
from vccsim.scenario.section import fold
from vccsim.scenario.servers import CLOUD, EDGE, KINDS, LOCAL, VEHICLE, Cloud, Queueing
from vccsim.scenario.settings import Scenario
from vccsim.simulation.world.edges import Edges
from vccsim.simulation.world.fleet import Fleet
from vccsim.simulation.world.layout import Layout
from vccsim.simulation.world.parked import parked_vehicles
from vccsim.simulation.world.run_length import expected_arrivals, planned_tasks
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.stretch import earliest_start, traffic_from


def channel_of(scenario: Scenario, layout: Layout, repeat: int) -> Channel:
    rng = Streams(scenario.seed, repeat, "world")["channel"]
    return make_channel(scenario.radio, layout.sites, rng, layout.buildings)


class World:
    """The traffic, the network and the vehicles' lasting properties."""

    def __init__(self, scenario: Scenario, layout: Layout, repeat: int, earliest: float | None = None) -> None:
        """`earliest` spares the search for the start where a plan has made it already."""
        self.scenario, self.layout, self.sites, self.repeat = scenario, layout, layout.sites, repeat
        streams = Streams(scenario.seed, repeat, "world")
        self.earliest = earliest_start(scenario, layout) if earliest is None else earliest
        self.start = self.earliest + scenario.trace.start_spread_s * streams["start"].random()
        self.fleet, self.parked = Fleet(scenario, layout.trace, repeat), parked_vehicles(scenario, layout, repeat)
        self.traffic = traffic_from(scenario, layout, self.start, parked=self.parked)
        self.lead_s = 0.0
        """How long the clock has run at the repeat's start. The results count their times from there."""
        self.vehicles = len(self.traffic.vehicle_ids)
        edges = [f"edge-{rsu}" for rsu in range(len(self.sites))] if scenario.edge or scenario.cloud else []
        clouds, self.first_cloud = scenario.clouds or (Cloud(),) * bool(edges), self.vehicles + len(edges)
        self.vehicle_ids = np.array([*self.traffic.vehicle_ids, *edges, *(cloud.name for cloud in clouds)], object)
        """By server number: the vehicles, then each RSU's edge server, then the clouds."""
        self.queueing: list[Queueing] = [self.fleet.servers[group] for group in self.fleet.group.tolist()]
        self.queueing += [scenario.edge or Queueing()] * len(edges) + [Queueing()] * len(clouds)
        self.has_queue: Bools = np.array([settings.queue != "none" for settings in self.queueing])
        self.group_names = [*(group.name for group in scenario.groups), "edge", *(cloud.name for cloud in clouds)]
        """A server that is no vehicle goes by the name that `offered` takes."""
        fixed = len(scenario.groups) + np.array([0] * len(edges) + [1 + n for n in range(len(clouds))], int)
        self.group = np.append(self.fleet.group, fixed)
        self.wide_area_mbit_per_s = np.array([math.inf] * self.first_cloud + [c.rate_mbit_per_s for c in clouds])
        self.one_way_s = np.array([0.0] * self.first_cloud + [cloud.round_trip_s / 2 for cloud in clouds])

        radio, direct = scenario.radio, scenario.direct
        self.channel, self.gain = channel_of(scenario, layout, repeat), Gain(radio)
        self.downlink, self.uplink = downlink_budget(radio), uplink_budget(radio)
        self.sidelink = LinkBudget(radio, radio.vehicle_power_dbm, direct.rate_mbit_per_s if direct else None)
        self.crowding_matters = radio.interference_per_vehicle_dbm is not None

        self.edges, self.edge_cpu_level = Edges(scenario, layout), streams["edge cpu"].random(len(self.sites))

    @cached_property
    def server_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.vehicle_ids)}

    def route(self, kind: int, server: int) -> RouteSetting | None:
        """The user's route to a server, if it has one."""
        if kind == CLOUD:
            return self.scenario.clouds[server - self.first_cloud].route
        section = self.fleet.servers[self.group[server]] if kind == VEHICLE else getattr(self.scenario, KINDS[kind])
        route: RouteSetting | None = section.route
        return route

    def slowdowns(self, kind: Ints, server: Ints) -> Iterator[tuple[Ints, Quantity]]:
        """Each slowdown that some of these candidates have, with their places."""
        scenario, group = self.scenario, np.where(kind == LOCAL, -1, self.group[server])
        sections: list[tuple[Bools, Any]] = [
            *((group == number, servers) for number, servers in enumerate(self.fleet.servers)),
            (kind == LOCAL, scenario.local),
        ]
        clouds = ((server == self.first_cloud + n, cloud) for n, cloud in enumerate(scenario.clouds))
        for its, section in (*sections, (kind == EDGE, scenario.edge), *clouds):
            if section and its.any():
                yield np.flatnonzero(its), section.slowdown

    def slowdown(self, kind: Ints, server: Ints, level: Floats) -> Floats:
        """Each candidate's, at this quantile."""
        factor = np.ones(len(kind))
        for its, slowdown in self.slowdowns(kind, server):
            factor[its] = slowdown.quantile(level[its])
        return factor

    def is_named(self, names: Collection[str], kind: Ints, server: Ints) -> Bools:
        """Whether these candidates are among what a policy is `offered`: kinds of server, clouds and groups."""
        of_kind, in_group = (np.array([fold(name) in names for name in known]) for known in (KINDS, self.group_names))
        named: Bools = of_kind[kind] | (in_group[self.group[server]] & (kind != LOCAL))
        return named

    def begin_earlier(self, lead_s: float) -> None:
        """Make room for `tasks.warm_up_tasks`, since no clock runs below 0."""
        self.lead_s, self.traffic = lead_s, traffic_from(self.scenario, self.layout, self.start, lead_s, self.parked)

    @property
    def without_exact_probabilities(self) -> str | None:
        """Why a replica's success probability has no exact value, if it has none."""
        if routes := self.scenario.routes:
            return f"vccsim cannot foresee what the route {routes[0].use} does"
        if option := self.scenario.contention:
            return f"with {option}, a later task can delay an earlier one"
        if self.scenario.radio.multicast and not self.downlink.rate.is_fixed:
            return "with radio.multicast, a replica's rate depends on which others are chosen"
        return None

    @cached_property
    def expected_tasks(self) -> int:
        """The measured tasks as planned, or the arrivals before the trace ends if fewer. The same in every repeat."""
        tasks, longest_s = self.scenario.tasks, traffic_from(self.scenario, self.layout, self.earliest).duration_s
        room = (longest_s - tasks.warm_up_s) * self.layout.arrivals_per_s(tasks)
        if tasks.path:
            room = expected_arrivals(tasks, self.layout, tasks.warm_up_s, longest_s)
        return max(math.ceil(min(planned_tasks(tasks, self.layout), room)), 1)

    @property
    def horizon(self) -> int:
        """The tasks that policies can expect, those of the warm-up included."""
        tasks = self.scenario.tasks
        warm_up = tasks.warm_up_tasks + math.ceil(expected_arrivals(tasks, self.layout, 0, tasks.warm_up_s))
        return self.expected_tasks + warm_up
