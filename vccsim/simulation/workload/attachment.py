"""Step 6 of a task's life for many candidates at once: the RSUs through which a result would return."""

from dataclasses import dataclass

import numpy as np

from vccsim.arrays import Bools, Floats, Ints
from vccsim.network.sites import NO_RSU
from vccsim.scenario.servers import CLOUD, DIRECT, EDGE, LOCAL
from vccsim.simulation.workload.block import Block
from vccsim.simulation.world.world import World


@dataclass(frozen=True, eq=False)
class Attachments:
    """NO_RSU means that the vehicle is lost. A result that needs no RSU has its task's on both sides."""

    age_s: Floats
    """The moment that this is about, in seconds since the task's birth."""
    server_rsu: Ints
    task_rsu: Ints
    uplink_sinr: Floats
    delivery_sinr: Floats
    """Both before fading."""


@dataclass(frozen=True, eq=False)
class Returns:
    """The radio legs of each vehicle's result, with their fading, on links of their own."""

    age_s: Floats
    """The moment at which the result sets out. NaN where a vehicle is lost."""
    server_rsu: Ints
    task_rsu: Ints
    uplink_s: Floats
    delivery_s: Floats


def returns(world: World, block: Block, attached: Attachments) -> Returns:
    mbit, draws = block.tasks.result_mbit[block.candidates.task], block.draws
    uplink_s = world.uplink.rate.seconds(mbit, attached.uplink_sinr * draws.uplink_gain)
    delivery_s = world.downlink.rate.seconds(mbit, attached.delivery_sinr * draws.delivery_gain)
    if world.scenario.direct:
        sidelink_s = world.sidelink.rate.seconds(mbit, attached.delivery_sinr * draws.delivery_gain)
        delivery_s = np.where(block.candidates.kind == DIRECT, sidelink_s, delivery_s)
    arrives = (attached.server_rsu != NO_RSU) & (attached.task_rsu != NO_RSU) & np.isfinite(uplink_s + delivery_s)
    age_s = np.where(arrives, attached.age_s, np.nan)
    return Returns(age_s, attached.server_rsu, attached.task_rsu, uplink_s, delivery_s)


def attachments(world: World, block: Block, rows: Ints | slice, age_s: Floats) -> Attachments:
    tasks, candidates = block.tasks, block.candidates
    task, kind = candidates.task[rows], candidates.kind[rows]
    time, rsu = tasks.born[task] + np.minimum(age_s, tasks.deadline_s[task]), tasks.rsu[task]
    server_x, server_y, server_present = _position(block, candidates.segment[rows], time)
    task_x, task_y, task_present = _position(block, tasks.segment[task], time)
    # One call for both, since under contention the oracle comes here for each task's few candidates.
    rsus, gains = world.channel.attach(np.concatenate((server_x, task_x)), np.concatenate((server_y, task_y)))
    (server_rsu, task_rsu), (server_gain, task_gain) = rsus.reshape(2, -1), gains.reshape(2, -1)
    server_rsu[~server_present] = task_rsu[~task_present] = NO_RSU

    def in_range(rsu: Ints) -> Ints | int:
        return block.coverage.count(rsu, time) if world.crowding_matters else 1

    uplink_sinr = world.uplink.mean_sinr(server_gain, in_range(server_rsu))
    delivery_sinr = world.downlink.mean_sinr(task_gain, in_range(task_rsu))
    if world.scenario.radio.has_dead_spots:
        server_rsu[uplink_sinr < world.uplink.least_sinr] = NO_RSU
        task_rsu[delivery_sinr < world.downlink.least_sinr] = NO_RSU
    if kind.any():
        server_rsu = np.where((kind == EDGE) | (kind == CLOUD) | (kind == LOCAL), candidates.rsu[rows], server_rsu)
        task_rsu = np.where(kind == LOCAL, rsu, task_rsu)
    if direct := world.scenario.direct:
        own, gain = np.flatnonzero(kind == DIRECT), np.zeros(len(kind))
        gain[own] = world.channel.between(task_x[own], task_y[own], server_x[own], server_y[own])
        sinr = world.sidelink.mean_sinr(gain, in_range(rsu))
        near = np.hypot(server_x - task_x, server_y - task_y) <= direct.range_m
        linked = near & (sinr >= world.sidelink.least_sinr) & server_present & task_present
        server_rsu = np.where(kind == DIRECT, np.where(linked, rsu, NO_RSU), server_rsu)
        task_rsu = np.where(kind == DIRECT, rsu, task_rsu)
        delivery_sinr = np.where(kind == DIRECT, sinr, delivery_sinr)
    return Attachments(age_s, server_rsu, task_rsu, uplink_sinr, delivery_sinr)


def _position(block: Block, segment: Ints, time: Floats) -> tuple[Floats, Floats, Bools]:
    segment, present = block.tracks.follow(segment, time)
    return *block.tracks.segments.position(segment, time), present
