"""How busy the servers are."""

import numpy as np

from vccsim.arrays import Floats, Ints
from vccsim.scenario.servers import CLOUD
from vccsim.simulation.engine.clock import ROUNDING_S
from vccsim.simulation.engine.log import BlockLog
from vccsim.simulation.legs import COMPUTE
from vccsim.simulation.workload.block import Block
from vccsim.simulation.world.world import World


class RunningReplicas:
    """Counts the replicas that a server is computing when a task is born.

    Poisson arrivals see time averages, so these counts give the utilisation of the servers in range.
    """

    def __init__(self, world: World) -> None:
        self._cores = np.array([settings.cores for settings in world.queueing])
        self._server: Ints = np.empty(0, np.int64)
        self._start, self._end = np.empty(0), np.empty(0)

    def per_core(self, log: BlockLog) -> Floats:
        """For each candidate. Without a queue it can be above 1. Blocks must come in order."""
        born, candidates, took_s = log.block.tasks.born, log.block.candidates, log.sent.took_s
        start = born[candidates.task[log.sent.row]] + took_s[:COMPUTE].sum(axis=0)
        server = np.append(self._server, candidates.server[log.sent.row])
        start, end = np.append(self._start, start), np.append(self._end, start + took_s[COMPUTE])
        later = (end > born[-1]) & (end > start)
        self._keep(server[later], start[later], end[later])
        running = _count_running(log.block, server, np.searchsorted(born, start), np.searchsorted(born, end))
        per_core: Floats = np.where(candidates.kind == CLOUD, 0.0, running / self._cores[candidates.server])
        # A scheduler may interleave replicas, which their records do not show, so the engine has looked itself.
        return per_core if log.busy_share is None else np.where(np.isnan(log.busy_share), per_core, log.busy_share)

    def _keep(self, server: Ints, start: Floats, end: Floats) -> None:
        """Where one turn ends as another begins the count stays, so both are dropped: a long queue costs no memory."""
        server, time = np.tile(server, 2), np.append(end, start + ROUNDING_S)
        order = np.lexsort((time, server))
        server, time, is_end = server[order], time[order], order < len(end)
        meets = is_end[:-1] & ~is_end[1:] & (np.diff(server) == 0) & (np.diff(time) < 2 * ROUNDING_S)
        kept = np.ones(len(time), bool)
        kept[:-1][meets] = kept[1:][meets] = False
        self._server, self._start, self._end = (
            server[kept & is_end],
            time[kept & ~is_end] - ROUNDING_S,
            time[kept & is_end],
        )


def _count_running(block: Block, server: Ints, first: Ints, stop: Ints) -> Ints:
    """For each candidate, the turns at its server that span its task. A turn spans the tasks from `first` to `stop`."""
    spans, candidates, stride = first < stop, block.candidates, len(block) + 1
    server, first, stop = server[spans], first[spans], stop[spans]
    spanned = np.cumsum(np.bincount(first, minlength=stride) - np.bincount(stop, minlength=stride)) > 0
    rows = np.flatnonzero(np.isin(candidates.server, server, kind="table") & spanned[candidates.task])
    # Each server gets its own range of integer keys.
    probe, running = candidates.server[rows] * stride + candidates.task[rows], np.zeros(len(candidates.task), np.int64)
    changes = np.concatenate((server * stride + first, server * stride + stop))
    order = np.argsort(changes)
    after_change = np.cumsum(np.where(order < len(first), 1, -1))
    running[rows] = np.append(0, after_change)[np.searchsorted(changes[order], probe, side="right")]
    return running
