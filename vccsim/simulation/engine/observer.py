"""What the RSU sees of links and CPUs when it decides, added to the context that was prepared for idle ones."""

import math

import numpy as np

from vccsim.arrays import Floats
from vccsim.scenario.context import FEATURES
from vccsim.simulation.engine.agent import Agent
from vccsim.simulation.engine.cpus import QueuedCpu
from vccsim.simulation.engine.life import Lives
from vccsim.simulation.engine.load import Load
from vccsim.simulation.engine.log import BlockLog
from vccsim.simulation.engine.offers import sealed
from vccsim.simulation.engine.task import Task
from vccsim.simulation.workload.axes import hidden_features
from vccsim.simulation.workload.features import LOAD_FEATURES
from vccsim.simulation.workload.own_features import Candidates, own_feature
from vccsim.simulation.world.world import World


def sees_load(agent: Agent) -> bool:
    return any(feature.function or feature.name in LOAD_FEATURES for feature in agent.features)


class Observer:
    def __init__(self, world: World, agent: Agent, lives: Lives) -> None:
        self._lives, self._links, self._servers, scenario = lives, lives.links, lives.servers, world.scenario
        self._contended = scenario.contention is not None
        self._has_queues, self._hidden = scenario.has_queues, hidden_features(scenario)
        self._forecasts = agent.needs_forecast and self._contended
        columns, has_load = list(enumerate(agent.axes)), self._has_queues or lives.links.any_shared
        varying = {n: a for n, a in columns if has_load and a.name in LOAD_FEATURES and a.low != a.high}
        self._load_columns, self._load_names = np.array(list(varying), int), [axis.name for axis in varying.values()]
        self._lows = np.array([[axis.low] for axis in varying.values()], float)
        self._spans = np.array([[axis.high - axis.low] for axis in varying.values()], float)
        functions = (feature.function for feature in agent.features)
        self._own_axes = [(*pair, own_feature(f)) for pair, f in zip(columns, functions, strict=True) if f]
        self._is_live = bool(varying or self._own_axes)
        self.has_work = self._has_queues or self._is_live or self._forecasts

    def prepare(self, log: BlockLog) -> None:
        if self._is_live:
            log.context = log.context.copy()
        if self._has_queues and self._contended:
            log.busy_share = np.where(log.prepared.world.has_queue[log.block.candidates.server], 0.0, math.nan)

    def look(self, task: Task) -> Floats:
        """The task's context at this moment."""
        if self._has_queues:
            self._note_queues(task)
        if not (self._is_live or self._forecasts):
            return task.context
        log, load = task.log, Load(task, self._links, self._servers)
        if self._forecasts:
            log.forecast[task.first : task.stop] = load.success_probability()
        if not self._own_axes and (load.is_idle or not self._is_live):
            return task.context
        context = log.context[task.first : task.stop]
        if self._load_names:
            values = np.array([load.feature(name) for name in self._load_names])
            context.T[self._load_columns] = np.minimum(np.maximum((values - self._lows) / self._spans, 0.0), 1.0)
        for column, axis, formula in self._own_axes:
            seen = {name: load.feature(name).copy() for name in FEATURES if name not in self._hidden}
            context[:, column] = axis.scale(formula(Candidates(seen, self._hidden), len(context)))
        return sealed(context)

    def _note_queues(self, task: Task) -> None:
        """For the measurements. The probabilities of all candidates can then wait until the block is closed."""
        log, rows, now = task.log, slice(task.first, task.stop), task.born + task.decided_s
        if (timetable := self._lives.timetable) is not None:
            log.timetable[rows] = timetable.take(log.block.candidates.server[rows], 0)
        elif log.busy_share is not None:
            for index, cpu in self._servers.busy_for(task, now):
                if isinstance(cpu, QueuedCpu):
                    log.busy_share[task.first + index] = min(cpu.scheduler.held / cpu.cores, 1.0)
