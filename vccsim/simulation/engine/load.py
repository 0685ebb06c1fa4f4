"""One task's candidates, as they would fare if the present load on links and CPUs lasted."""

import math

import numpy as np

from vccsim.arrays import Floats
from vccsim.simulation.engine.links import Links
from vccsim.simulation.engine.servers import Servers
from vccsim.simulation.engine.task import Task
from vccsim.simulation.truth.probability import probability_after


class Load:
    def __init__(self, task: Task, links: Links, servers: Servers) -> None:
        self._task, self._prepared, self._rows = task, task.log.prepared, slice(task.first, task.stop)
        self._now, self._links = task.born + task.decided_s, links
        self._busy = servers.busy_for(task, self._now)
        self.is_idle = not (self._busy or (links.any_shared and np.count_nonzero(links.transfers)))
        self._wait_s = self._wait_or_rejection_s = self._slowed_on_the_way_s = np.zeros(task.stop - task.first)
        if links.any_shared:
            foresight = self._prepared.foresight
            # Both have a row for each of a candidate's transfers: the others on its link, and the time that they add.
            self._transfers = links.transfers[foresight.links[:, self._rows]]
            self._slowed_s = foresight.airtime_s[:, self._rows] * self._transfers
            self._slowed_on_the_way_s = self._slowed_s[0] + self._slowed_s[1]
        if self._busy:
            self._ask_cpus()

    def feature(self, name: str) -> Floats:
        idle, shared = self._prepared.feature(name)[self._rows], self._links.any_shared
        match name:
            case "backlog":
                backlog_s = np.zeros(len(idle))
                for index, cpu in self._busy:
                    backlog_s[index] = cpu.backlog_s(self._now)
                return backlog_s
            case "slack" if shared:
                known_s = self._prepared.foresight.known_airtime_s[:, self._rows]
                return np.asarray(idle - self._wait_s - np.add.reduce(known_s * self._transfers))
            case "slack":
                return idle - self._wait_s
            case "delay" if shared:
                return np.asarray(idle + self._wait_or_rejection_s + np.add.reduce(self._slowed_s))
            case "delay" | "fixed_delay":
                return idle + self._wait_or_rejection_s
            case "upload_delay" if shared:
                return np.asarray(idle + self._slowed_s[0])
            case "downlink_transfers":
                return idle + self._links.transfers.item(self._task.rsu)
            case "uplink_transfers":
                return idle + self._links.transfers.item(len(self._links.downlink) + self._task.rsu)
            case "backhaul_transfers" if shared:
                return np.asarray(self._prepared.foresight.crosses[self._rows] * self._transfers[3])
        return idle

    def success_probability(self) -> Floats:
        prepared, rows = self._prepared, np.arange(self._task.first, self._task.stop)
        lost_s = self._slowed_on_the_way_s + self._wait_or_rejection_s
        computed_s = prepared.idle_arrival_s[rows] + lost_s + prepared.block.candidates.compute_s[rows]
        sharers = 1 + self._transfers[2:] if self._links.any_shared else None
        return probability_after(prepared.world, prepared.block, rows, computed_s, sharers=sharers)

    def _ask_cpus(self) -> None:
        task, candidates, now = self._task, self._task.candidates, self._now
        slowed_s, wait_s, full = self._slowed_on_the_way_s.tolist(), np.zeros(task.stop - task.first), []
        for index, cpu in self._busy:
            row = task.first + index
            travel_s = candidates.upload_s[row] + candidates.downlink_s[row] + slowed_s[index]
            wait_s[index] = cpu.wait_s(task, candidates.compute_s[row], now, travel_s)
            if cpu.is_full(now):
                full.append(index)
        self._wait_s = self._wait_or_rejection_s = wait_s
        if full:
            self._wait_or_rejection_s = wait_s.copy()
            self._wait_or_rejection_s[full] = math.inf
