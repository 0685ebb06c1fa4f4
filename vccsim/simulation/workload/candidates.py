"""Step 3 of a task's life: the servers of each kind that could compute it, with their draws."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vccsim.arrays import Bools, Floats, Ints, joined
from vccsim.mobility.segments import Segments
from vccsim.network.coverage import Coverage
from vccsim.scenario.servers import CLOUD, DIRECT, EDGE, LOCAL, VEHICLE, Cloud, Direct, Edge, Local
from vccsim.simulation.workload.block import CandidateColumns, Draws, TaskColumns
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.world import World

_Streams = Mapping[str, np.random.Generator]


def transmission_gains(world: World, streams: _Streams, leg: str, count: int) -> Floats:
    return world.gain.draw(streams[f"{leg} fading"], streams[f"{leg} shadowing"], count)


def _kept(rows: Bools, *columns: Any) -> list[Any]:
    return [column[rows] for column in columns]


class CandidateSearch:
    """For one block. Each kind draws from streams of its own, so that switching one on changes no other."""

    def __init__(self, world: World, streams: Streams, tasks: TaskColumns, segments: Segments) -> None:
        self._world, self._streams, self._tasks, self._segments = world, streams, tasks, segments
        self._decided = tasks.born + tasks.decided_s
        self._offered = np.flatnonzero(
            (tasks.decided_s < tasks.deadline_s) & (self._decided < world.traffic.duration_s)
        )
        self._uploadable = self._offered[np.isfinite(tasks.upload_s[self._offered])]
        """A fade below the least rate leaves a task only the servers that need no upload."""
        self._salt = (streams["order"].random(len(tasks.born)) * 2**53).astype(np.uint64)

    def run(self, coverage: Coverage, surroundings: Coverage) -> tuple[CandidateColumns, Draws]:
        """`surroundings` reaches as far beyond the RSUs' radius as a direct link does."""
        scenario, parts = self._world.scenario, {"": self._vehicles(coverage)}  # by the prefix of their streams
        if scenario.local:
            parts["local "] = self._local(scenario.local)
        if scenario.edge:
            task = self._uploadable[self._world.edges.has_own[self._tasks.rsu[self._uploadable]]]
            parts["edge "] = self._edge(scenario.edge, task, self._tasks.rsu[task])
            if scenario.edge.reach != "own":
                parts["other edge "] = self._other_edges(scenario.edge)
        for number, cloud in enumerate(scenario.clouds):
            prefix = f"cloud {number} " if number else "cloud "
            parts[prefix] = self._cloud(cloud, number, prefix)
        if scenario.direct:
            parts["direct "] = self._direct(scenario.direct, coverage, surroundings, parts[""])
        draws = [draws_for(self._world, self._streams, prefix, self._tasks, part) for prefix, part in parts.items()]
        if len(parts) == 1:
            return parts[""], draws[0]
        keys = [self._order(part.task, part.server + (part.kind.astype(np.int64) << 40)) for part in parts.values()]
        order = np.argsort(np.concatenate(keys), kind="stable")  # merges the parts that are in order already
        return joined(list(parts.values()), order), joined(draws, order)

    def _vehicles(self, coverage: Coverage) -> CandidateColumns:
        world, tasks = self._world, self._tasks
        task, segment = self._others_within(coverage, self._uploadable)
        x, y = self._segments.position(segment, self._decided[task])
        gain = transmission_gains(world, self._streams, "downlink", len(task))
        sinr = world.downlink.mean_sinr(world.channel.to_rsu(tasks.rsu[task], x, y), self._crowd(coverage, task)) * gain
        if not (heard := sinr >= world.downlink.threshold).all():
            task, segment, x, y, gain, sinr = _kept(heard, task, segment, x, y, gain, sinr)
        server = self._segments.vehicle[segment]
        return self._columns(
            VEHICLE,
            task,
            server,
            world.fleet.cpu_ghz(server, self._streams["cpu"]),
            segment=segment,
            x=x,
            y=y,
            downlink_s=world.downlink.rate.seconds(tasks.input_mbit[task], sinr),
            downlink_gain=gain,
            drop_chance=world.fleet.drop_chance[server],
        )

    def _local(self, local: Local) -> CandidateColumns:
        task = self._offered
        server = self._tasks.vehicle[task]
        cpu_ghz = local.cpu_ghz.quantile(self._world.fleet.cpu_level(server, self._streams["local cpu"]))
        return self._columns(LOCAL, task, server, cpu_ghz, x=self._tasks.x[task], y=self._tasks.y[task])

    def _edge(self, edge: Edge, task: Ints, rsu: Ints) -> CandidateColumns:
        world, sites = self._world, self._world.sites
        cpu_ghz = edge.cpu_ghz.quantile(world.edge_cpu_level[rsu])
        return self._columns(EDGE, task, world.vehicles + rsu, cpu_ghz, rsu=rsu, x=sites.x[rsu], y=sites.y[rsu])

    def _other_edges(self, edge: Edge) -> CandidateColumns:
        """The input's hop over the backhaul is known at the decision, as a downlink is."""
        place, rsu = self._world.edges.others(self._tasks.rsu[self._uploadable])
        task, backhaul = self._uploadable[place], self._world.scenario.backhaul
        rate = backhaul.rate_mbit_per_s.quantile(self._streams["outward backhaul rate"].random(len(task)))
        latency_s = backhaul.round_trip_s.quantile(self._streams["outward round trip"].random(len(task)))
        downlink_s = self._tasks.input_mbit[task] / rate + latency_s
        return replace(self._edge(edge, task, rsu), downlink_s=downlink_s, latency_s=latency_s)

    def _cloud(self, cloud: Cloud, number: int, prefix: str) -> CandidateColumns:
        world, task, rsu = self._world, self._uploadable, self._tasks.rsu[self._uploadable]
        return self._columns(
            CLOUD,
            task,
            np.full(len(task), world.first_cloud + number),
            cloud.cpu_ghz.quantile(self._streams[f"{prefix}cpu"].random(len(task))),
            x=world.sites.x[rsu],
            y=world.sites.y[rsu],
            downlink_s=self._tasks.input_mbit[task] / cloud.rate_mbit_per_s + cloud.round_trip_s / 2,
            latency_s=np.full(len(task), cloud.round_trip_s / 2),
        )

    def _direct(
        self, direct: Direct, coverage: Coverage, surroundings: Coverage, vehicles: CandidateColumns
    ) -> CandidateColumns:
        world, tasks = self._world, self._tasks
        task, segment = self._others_within(surroundings, self._offered)
        x, y = self._segments.position(segment, self._decided[task])
        near = np.hypot(x - tasks.x[task], y - tasks.y[task]) <= direct.range_m
        task, segment, x, y = _kept(near, task, segment, x, y)
        gain = transmission_gains(world, self._streams, "direct downlink", len(task))
        path_gain = world.channel.between(tasks.x[task], tasks.y[task], x, y)
        sinr = world.sidelink.mean_sinr(path_gain, self._crowd(coverage, task)) * gain
        heard = sinr >= world.sidelink.threshold
        task, segment, x, y, gain, sinr = _kept(heard, task, segment, x, y, gain, sinr)

        server = self._segments.vehicle[segment]
        cpu_ghz = world.fleet.cpu_ghz(server, self._streams["direct cpu"])
        # A vehicle has one CPU, by whichever route a task reaches it.
        keys = (task * world.vehicles + server, vehicles.task * world.vehicles + vehicles.server)
        _, rows, twins = np.intersect1d(*keys, return_indices=True)
        cpu_ghz[rows] = vehicles.cpu_ghz[twins]
        return self._columns(
            DIRECT,
            task,
            server,
            cpu_ghz,
            segment=segment,
            x=x,
            y=y,
            downlink_s=world.sidelink.rate.seconds(tasks.input_mbit[task], sinr),
            downlink_gain=gain,
            drop_chance=world.fleet.drop_chance[server],
        )

    def _columns(self, kind: int, task: Ints, server: Ints, cpu_ghz: Floats, **own: Any) -> CandidateColumns:
        """`own` holds the columns in which this kind differs from a server that is simply there."""
        tasks, zeros = self._tasks, np.zeros(len(task))
        needs_upload = self._world.scenario.decided_at_birth and kind not in (LOCAL, DIRECT)
        plain = CandidateColumns(
            task=task,
            kind=np.full(len(task), kind, np.int8),
            server=server,
            rsu=tasks.rsu[task],
            segment=tasks.segment[task],
            x=zeros,
            y=zeros,
            cpu_ghz=cpu_ghz,
            upload_s=tasks.upload_s[task] if needs_upload else zeros,
            downlink_s=zeros,
            latency_s=zeros,
            downlink_gain=zeros,
            compute_s=tasks.megacycles[task] / (1000 * cpu_ghz),
            drop_chance=zeros,
        )
        return replace(plain, **own)

    def _others_within(self, coverage: Coverage, tasks: Ints) -> tuple[Ints, Ints]:
        """Each task with the segment of each other vehicle there that offers its CPU, in random order."""
        query, segment = coverage.pairs(self._tasks.rsu[tasks], self._decided[tasks])
        task, vehicle = tasks[query], self._segments.vehicle[segment]
        others = np.flatnonzero((vehicle != self._tasks.vehicle[task]) & self._world.fleet.is_server[vehicle])
        rows = others[np.argsort(self._order(task[others], vehicle[others]))]
        return task[rows], segment[rows]

    def _crowd(self, coverage: Coverage, task: Ints) -> Ints | int:
        return coverage.count(self._tasks.rsu, self._decided)[task] if self._world.crowding_matters else 1

    def _order(self, task: Ints, server: Ints) -> NDArray[np.uint64]:
        """Keys that sort rows by task, then in random order, so that ties favour no server.

        They hash each server with a draw of the task, which takes one sort instead of two.
        """
        mixed = (server.astype(np.uint64) + self._salt[task]) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x94D049BB133111EB)
        return np.asarray((task.astype(np.uint64) << np.uint64(48)) | (mixed >> np.uint64(16)))


def draws_for(world: World, streams: _Streams, prefix: str, tasks: TaskColumns, candidates: CandidateColumns) -> Draws:
    count, backhaul, slowdown = len(candidates.task), world.scenario.backhaul, np.ones(len(candidates.task))
    rate = backhaul.rate_mbit_per_s.quantile(streams[f"{prefix}backhaul rate"].random(count))
    if world.scenario.has_slowdown:
        slowdown = world.slowdown(candidates.kind, candidates.server, streams[f"{prefix}slowdown"].random(count))
    return Draws(
        uplink_gain=transmission_gains(world, streams, f"{prefix}uplink", count),
        delivery_gain=transmission_gains(world, streams, f"{prefix}delivery", count),
        backhaul_s=tasks.result_mbit[candidates.task] / rate,
        round_trip_s=backhaul.round_trip_s.quantile(streams[f"{prefix}round trip"].random(count)),
        dropped=streams[f"{prefix}drop"].random(count) < candidates.drop_chance,
        slowdown=slowdown,
    )
