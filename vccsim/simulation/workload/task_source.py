"""Steps 1 to 3 of a task's life, prepared in blocks: birth, upload and candidates."""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vccsim.arrays import joined
from vccsim.errors import ScenarioError
from vccsim.mobility.traffic import Traffic
from vccsim.network.sites import NO_RSU
from vccsim.simulation.workload.arrivals import Arrivals
from vccsim.simulation.workload.births import BirthFinder, Births, BlockSize
from vccsim.simulation.workload.block import Block, TaskColumns
from vccsim.simulation.workload.candidates import CandidateSearch, transmission_gains
from vccsim.simulation.workload.sizes import deadlines_s, sizes
from vccsim.simulation.workload.sources import sources_of
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.stretch import overlay_period_s
from vccsim.simulation.world.world import World

# These bound a block's memory and change no draw.
BLOCK_TASKS = 8192
BLOCK_PAIRS = 100_000
BLOCK_SEGMENTS = 300_000
_MAX_BATCH = 500_000
_MAX_EMPTY_ARRIVALS_PER_TASK = 10_000
_EMPTY_ARRIVALS_ALLOWED = 20_000_000


class NoTasks(ScenarioError):
    """A repeat has too few tasks, which may be by chance."""


def _hopeless(arrivals: int, tasks: int) -> bool:
    return arrivals > _EMPTY_ARRIVALS_ALLOWED + _MAX_EMPTY_ARRIVALS_PER_TASK * tasks


class TaskSource:
    """Yields a repeat's tasks: the warm-up's blocks, then the measured ones, which its counts are about.

    Its own times count from the repeat's start. Those of its blocks are on the clock, which may begin earlier.
    """

    def __init__(self, world: World, streams: Streams) -> None:
        self._world, self._streams, self._settings = world, streams, world.scenario.tasks
        self._count = self._settings.count or sys.maxsize
        self._planned_end_s = self._settings.warm_up_s + (self._settings.duration_s or math.inf)
        self._end_s = min(self._planned_end_s, world.traffic.duration_s - world.lead_s)
        self._size = BlockSize(BLOCK_TASKS, BLOCK_PAIRS, BLOCK_SEGMENTS)
        self.sources = sources_of(world)
        self.born = self.covered = self.warm_up_tasks = self.due_after_trace = self._unborn = 0
        self.last_birth_s = 0.0
        # With streams of their own, the tasks before the start change no draw after it.
        self._earlier_streams = Streams(world.scenario.seed, world.repeat, "warm-up tasks")
        self._earlier = self._births_before_the_start() if self._settings.warm_up_tasks else None
        if self._earlier:
            world.begin_earlier(math.ceil(-self._earlier.time[0]))
        self._finder = BirthFinder(world, world.traffic, self.sources, self._size)

    @property
    def empty_arrivals(self) -> int:
        """Those that found no task vehicle. A vehicle's own arrivals always have one."""
        return self._unborn if self._settings.rate_per == "rsu" or self._settings.path else 0

    @property
    def ended_early(self) -> bool:
        """Whether the trace ended before the planned count or duration."""
        if (listed := self._world.layout.task_list) and not self._settings.duration_s:
            return self.born < self._count and listed.before(self._end_s) < len(listed)
        return self.born < self._count if self._settings.count else self._end_s < self._planned_end_s

    @property
    def measured_s(self) -> float:
        """The time that the measured tasks cover, once all are born."""
        end_s = self._end_s if self._settings.duration_s else self.last_birth_s
        return end_s - self._settings.warm_up_s or 1.0  # a list may have all its tasks at one moment

    def __iter__(self) -> Iterator[Block]:
        earlier = self._earlier
        while earlier:
            used, block = self._next_block(earlier[:BLOCK_TASKS], self._earlier_streams)
            earlier = earlier[used:]
            if block:
                yield block
        process = self.sources.arrivals(self._streams)
        batch, waiting = BLOCK_TASKS, process.draw(1)
        while self.born < self._count and waiting.time[0] < self._end_s:
            waiting += process.draw(max(batch + 1 - len(waiting), 0))
            used, block = self._next_block(waiting[:batch], self._streams)
            waiting, batch = waiting[used:], min(4 * batch if used == batch else used * 9 // 8 + 1, _MAX_BATCH)
            if block:
                yield block
            if _hopeless(self._unborn, self.born):
                break
        if not self.born or (self.born < self._count and waiting.time[0] < self._end_s):
            raise NoTasks(str(self._too_few_tasks(min(waiting.time[0], self._end_s))))

    def _births_before_the_start(self) -> Arrivals:
        """The last `warm_up_tasks` of them. They are drawn backwards, since only their end is known."""
        world, wanted = self._world, self._settings.warm_up_tasks
        process = self.sources.arrivals(self._earlier_streams, backwards=True)
        period_s = overlay_period_s(world.scenario, world.layout)
        traffic = Traffic(
            world.layout.timeline, world.start, world.layout.copies, period_s, loop=True, parked=world.parked
        )
        finder, found, drawn = BirthFinder(world, traffic, self.sources, self._size), process.draw(0), 0
        while len(found) < wanted:
            if _hopeless(drawn, len(found)):
                message = f"the traffic before the start produced only {len(found):,} tasks"
                raise world.scenario.problem(message, "tasks", "warm_up_tasks")
            waiting, parts = process.draw(min(max(drawn, wanted), _MAX_BATCH))[::-1], []
            waiting, drawn = replace(waiting, time=-waiting.time), drawn + len(waiting)
            while waiting:
                births = finder.among(waiting, sys.maxsize)
                parts.append(births.arrivals)
                waiting = waiting[births.used :]
            found = joined([*parts, found])
        return found[-wanted:]

    def _too_few_tasks(self, seconds: float) -> Exception:
        scenario = self._world.scenario
        if listed := self._world.layout.task_list:
            times = f"Its times run from {listed.rows.time[0]:,g} to {listed.rows.time[-1]:,g} s"
            measured = f"a repeat measures from {self._settings.warm_up_s:,g} to {self._end_s:,g} s after its start"
            cause = "Their vehicles are absent then, have no tasks, or are at no serving RSU; see tasks.sources"
            cause = cause if self._unborn else f"{times}, and {measured}"
            return scenario.problem(f"none of the listed tasks can be born. {cause}", "tasks", "path")
        if seconds <= self._settings.warm_up_s:
            message = f"the trace ends after {seconds:,.0f} s, within the warm-up. Shorten it, or set trace.loop"
            return scenario.problem(message, "tasks", "warm_up_s")
        if not self._unborn and seconds == self._planned_end_s:
            message = "at this rate nothing arrived in so short a time. Raise it, or tasks.rate_per_s"
            return scenario.problem(message, "tasks", "duration_s")
        if not self._unborn:
            message = f"at this rate nothing arrived in the trace's {seconds:,.0f} s. Raise it, or set trace.loop"
            return scenario.problem(message, "tasks", "rate_per_s")
        return scenario.problem(
            f"{seconds:,.0f} s of the trace produced {self.born} tasks: the serving RSUs have too few vehicles of "
            "their own then. Change trace.start (try busiest), rsus.serving or tasks.rate_per_s, "
            f"{'raise tasks.source_share, ' if self._settings.source_share < 1 else ''}or set trace.loop"
            + (
                ". A vehicle that no RSU hears has no tasks, so check the radio too"
                if self._world.uplink.least_sinr and self._settings.sources == "covered"
                else ""
            ),
            "trace",
        )

    def _next_block(self, arrivals: Arrivals, streams: Streams) -> tuple[int, Block | None]:
        """Takes as many arrivals as fit in a block, and says how many those were."""
        world = self._world
        warm_up = bool(arrivals.time[0] < self._settings.warm_up_s)
        phase_end_s = min(self._settings.warm_up_s, self._end_s) if warm_up else self._end_s
        arrivals = arrivals[: int(np.searchsorted(arrivals.time, phase_end_s))]
        arrivals = replace(arrivals, time=arrivals.time + world.lead_s)
        wanted = sys.maxsize if warm_up else self._count - self.born
        births = self._finder.among(arrivals, wanted)
        self._unborn += 0 if warm_up else births.used - len(births.arrivals)
        if not births.arrivals:
            return births.used, None

        tasks, scene = self._tasks(births, streams), births.scene
        search = CandidateSearch(world, streams, tasks, scene.tracks.segments)
        candidates, draws = search.run(scene.coverage, scene.surroundings)
        block = Block(self.warm_up_tasks + self.born, warm_up, tasks, candidates, draws, scene.tracks, scene.coverage)
        self.last_birth_s = float(tasks.born[-1]) - world.lead_s
        if warm_up:
            self.warm_up_tasks += len(block)
        else:
            self.born += len(block)
            self.covered += int(tasks.covered.sum())
            self.due_after_trace += int((tasks.born + tasks.deadline_s > world.traffic.duration_s).sum())
        return births.used, block

    def _tasks(self, found: Births, streams: Streams) -> TaskColumns:
        world, births, tracks = self._world, found.arrivals, found.scene.tracks
        (input_mbit, result_mbit, megacycles), deadline_s = sizes(world, births, streams), deadlines_s(world, births)
        place = tracks.segments.position(found.segment, births.time)
        covered = np.ones(len(births), bool)
        if self._settings.sources == "all":
            covered = world.channel.rsu_of(*place) != NO_RSU
        gain = transmission_gains(world, streams, "upload", len(births))
        sinr = world.uplink.mean_sinr(world.channel.to_rsu(births.rsu, *place), found.crowd) * gain
        upload_s = np.where(covered, world.uplink.rate.seconds(input_mbit, sinr), math.inf)
        decided_s = np.minimum(upload_s, 0.0 if world.scenario.decided_at_birth else deadline_s)
        # A task vehicle that has just left the trace is taken to have kept its course.
        segment, _ = tracks.follow(found.segment, births.time + decided_s)
        x, y = tracks.segments.position(segment, births.time + decided_s)
        return TaskColumns(
            born=births.time,
            rsu=births.rsu,
            task_class=births.task_class,
            deadline_s=deadline_s,
            budget=np.array(self._settings.class_budgets)[births.task_class],
            input_mbit=input_mbit,
            result_mbit=result_mbit,
            megacycles=megacycles,
            covered=covered,
            upload_s=upload_s,
            upload_gain=gain,
            decided_s=decided_s,
            vehicle=tracks.segments.vehicle[segment],
            segment=segment,
            x=x,
            y=y,
        )
