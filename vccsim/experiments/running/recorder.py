"""Turns one policy's closed logs into tables and totals."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from vccsim.errors import PolicyError
from vccsim.experiments.storage.files import as_json
from vccsim.experiments.storage.tables import UnitTables
from vccsim.experiments.storage.unit_record import LATER_COLUMNS, UNIT_COLUMNS
from vccsim.mobility.traffic import Traffic
from vccsim.policies.base import Policy
from vccsim.policies.checker.selection import policy_failure
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.engine.log import BlockLog
from vccsim.simulation.measurement.last_candidates import LastCandidates
from vccsim.simulation.measurement.monitor import Monitor
from vccsim.simulation.workload.block import Block
from vccsim.simulation.workload.task_source import TaskSource
from vccsim.simulation.world.world import World

BELIEF_CANDIDATES = 3000
MAX_TRAFFIC_SEGMENTS = 2_000_000
_SEGMENTS_AT_ONCE = 50_000


class PolicyRecorder:
    def __init__(self, world: World, agent: Agent, tables: UnitTables) -> None:
        self._world, self._agent, self._tables = world, agent, tables
        self._monitor, self._candidates = Monitor(world), LastCandidates(world)
        self._latest = np.empty(
            (0, 3 + len(agent.axes))
        )  # of the last candidates: RSU, task vehicle, probability, context

    def add(self, log: BlockLog) -> None:
        block, records = log.block, self._monitor.add(log)
        if records is None:
            return
        if self._world.scenario.output.stores_records(self._world.repeat):
            self._tables.add_records(records)
        self._candidates.add(log, records)
        last = slice(-BELIEF_CANDIDATES, None)
        columns = (
            block.tasks.rsu[block.candidates.task[last]],
            block.tasks.vehicle[block.candidates.task[last]],
            records.candidate_probability[last],
            log.context[last],
        )
        self._latest = np.vstack((self._latest, np.column_stack(columns)))[last]

    def finish(self, source: TaskSource, detailed: bool) -> dict[str, Any]:
        """The policy's part of the unit's record."""
        label, totals = self._agent.label, self._monitor.totals(source)
        for name, table in (self._monitor.tables(source) | self._candidates.tables()).items():
            self._tables.add(name, table)
        learners: dict[int, tuple[Any, Policy]] = {}  # a shared learner counts once, at its first RSU
        for rsu, policy in self._agent.learners.items():
            learners.setdefault(id(policy), (rsu, policy))
        try:
            counters: dict[str, float] = {}
            for _, policy in learners.values():
                for name, value in policy.counters().items():
                    counters[str(name)] = counters.get(name, 0.0) + float(value)
            state = {rsu: dict(policy.state()) for rsu, policy in learners.values()} if detailed else {}
            as_json(state)
            beliefs = self._beliefs() if detailed else {}
        except Exception as error:
            raise policy_failure(label, "in counters, state or belief", error) from None
        columns = {*totals["summary"], "policy", "repeat", "trace", *UNIT_COLUMNS, *self._tables.values}
        if taken := sorted(counters.keys() & columns.difference(LATER_COLUMNS)):
            raise PolicyError(f"policy '{label}': the counter '{taken[0]}' has the name of a column of summary.csv")
        if beliefs:
            self._tables.add("beliefs", beliefs)
        totals["candidates"] = self._candidates.description()
        totals["offered_all_kinds"] = self._agent.offered is None
        return totals | {"counters": counters, "state": state, "file_bytes": self._tables.close()}

    def _beliefs(self) -> dict[str, Any]:
        rsu, vehicle = self._latest[:, :2].astype(np.int64).T
        probability, context = self._latest[:, 2], self._latest[:, 3:]
        deciders = self._world.vehicle_ids[vehicle] if self._agent.learns_per_vehicle else rsu
        belief = np.full(len(rsu), math.nan)
        for decider in np.unique(deciders).tolist():
            if (estimate := self._agent.learners[decider].belief(context[deciders == decider])) is not None:
                belief[deciders == decider] = estimate
        if np.isnan(belief).all():
            return {}
        contexts = pa.array(context.tolist(), pa.list_(pa.float64()))
        return {"rsu": rsu, "belief": belief, "success_probability": probability, "features": contexts}


class TrafficRecorder:
    """Stores the movements that the run saw, each once, so that a replay needs no trace."""

    def __init__(self, traffic: Traffic, tables: UnitTables) -> None:
        self._traffic, self._lead_s, self._tables = traffic, traffic.lead_s, tables
        self._stored, self._stored_until_s = 0, -math.inf
        self.until_s = -math.inf

    def add(self, block: Block) -> None:
        last_due = float((block.tasks.born + block.tasks.deadline_s).max())
        # Another policy may have brought it already, and what comes before the repeat's start is not shown.
        if last_due <= self.until_s or block.tasks.born[-1] < self._lead_s:
            return
        size = self._traffic.size(max(self._stored_until_s, self._lead_s), last_due)
        if self._stored + size <= MAX_TRAFFIC_SEGMENTS:
            self.until_s = last_due
            if size >= _SEGMENTS_AT_ONCE:
                self.write()

    def write(self) -> None:
        """What is not stored yet."""
        if self.until_s == self._stored_until_s:
            return
        segments = self._traffic.window(max(self._stored_until_s, self._lead_s), self.until_s)
        new = segments.take(segments.start > self._stored_until_s)
        motion = {name: getattr(new, name).astype(np.float32) for name in ("x", "y", "vx", "vy")}
        columns = {
            "vehicle": self._tables.vehicles(new.vehicle),
            "start": new.start - self._lead_s,
            "end": new.end - self._lead_s,
            **motion,
        }
        self._tables.add("traffic", columns)
        self._stored, self._stored_until_s = self._stored + len(new), self.until_s
