"""The moments at which tasks may be born: Poisson, periodic or from a list. All sources are merged."""

from dataclasses import dataclass, replace

import numpy as np

from vccsim.arrays import Floats, Ints, expand_ranges, joined, take
from vccsim.scenario.workload import Tasks
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.task_list import NOT_GIVEN, TaskList


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Moments at which a task is born, if the RSU then has a vehicle of its own."""

    time: Floats
    rsu: Ints
    task_class: Ints
    deadline_draw: Floats
    vehicle_draw: Floats
    """Both uniform."""
    vehicle: Ints
    """Whose arrival it is, in place of that draw and of the RSU."""
    row: Ints
    """In the task list. Both can be NOT_GIVEN."""

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Ints) -> "Arrivals":
        return take(self, rows)

    def __add__(self, later: "Arrivals") -> "Arrivals":
        return joined([self, later])


class ArrivalProcess:
    """Gives the same arrivals however they are asked for in parts. Run `backwards`, its times are before the start."""

    def __init__(self, tasks: Tasks, serving: tuple[int, ...], streams: Streams, backwards: bool) -> None:
        self._tasks, self._serving, self._streams, self._backwards = tasks, np.array(serving), streams, backwards

    def draw(self, count: int) -> Arrivals:
        tasks, streams, unknown = self._tasks, self._streams, np.full(count, NOT_GIVEN)
        drawn = Arrivals(
            time=np.zeros(count),
            rsu=self._serving[(streams["rsu"].random(count) * len(self._serving)).astype(np.int64)],
            task_class=classes_at(tasks, streams["class"].random(count)),
            deadline_draw=streams["deadline_s"].random(count),
            vehicle_draw=streams["task vehicle"].random(count),
            vehicle=unknown,
            row=unknown,
        )
        return self._timed(drawn)

    def _timed(self, arrivals: Arrivals) -> Arrivals:
        raise NotImplementedError

    def _clock(self, steady_time: Floats) -> Floats:
        """When the varying rate has produced as much as the steady one has by `steady_time`."""
        profile = self._tasks.rate_profile
        if profile is None:
            return steady_time
        factors = np.array(profile.factors[:: -1 if self._backwards else 1])
        produced = np.append(0, np.cumsum(factors))
        cycle, rest = np.divmod(steady_time / profile.step_s, produced[-1])
        step = np.searchsorted(produced, rest, side="right") - 1
        time: Floats = (cycle * len(factors) + step + (rest - produced[step]) / factors[step]) * profile.step_s
        return time


Common = tuple[Tasks, tuple[int, ...], Streams, bool]
"""The arguments of `ArrivalProcess`."""


class Poisson(ArrivalProcess):
    def __init__(self, common: Common, rate_factor: float) -> None:
        super().__init__(*common)
        self._rate_per_s, self._intensity = self._tasks.rate_per_s * rate_factor * len(self._serving), 0.0

    def _timed(self, arrivals: Arrivals) -> Arrivals:
        gaps = self._streams["arrivals"].standard_exponential(len(arrivals))
        intensity = np.cumsum(np.append(self._intensity, gaps))
        self._intensity = float(intensity[-1])
        return replace(arrivals, time=self._clock(intensity[1:] / self._rate_per_s))


class Periodic(ArrivalProcess):
    """Each source has a random phase. The sources are the serving RSUs, or the vehicles if their rates are given."""

    def __init__(self, common: Common, vehicle_rates_per_s: Floats | None) -> None:
        super().__init__(*common)
        self._of_rsus = vehicle_rates_per_s is None
        rates = np.full(len(self._serving), self._tasks.rate_per_s) if self._of_rsus else vehicle_rates_per_s
        self._rate_per_s = np.asarray(rates, float)
        self._phase = self._streams["phases"].random(len(self._rate_per_s))
        self._until_s, self._done = 0.0, np.zeros(len(self._phase), np.int64)
        self._time, self._source = np.empty(0), np.empty(0, np.int64)

    def _timed(self, arrivals: Arrivals) -> Arrivals:
        count, rate_per_s = len(arrivals), self._rate_per_s
        while len(self._time) < count:
            self._until_s += count / rate_per_s.sum()
            due = np.ceil(self._until_s * rate_per_s - self._phase).astype(np.int64)
            (source, number), self._done = expand_ranges(self._done, due), due
            order = np.argsort(time := (number + self._phase[source]) / rate_per_s[source], kind="stable")
            self._time, self._source = np.append(self._time, time[order]), np.append(self._source, source[order])
        (time, self._time), (source, self._source) = np.split(self._time, [count]), np.split(self._source, [count])
        timed = replace(arrivals, time=self._clock(time))
        return replace(timed, rsu=self._serving[source]) if self._of_rsus else replace(timed, vehicle=source)


class Listed(ArrivalProcess):
    """After the last row, arrivals never come. Before the start, the list wraps around to its end as the trace does."""

    def __init__(self, common: Common, listed: TaskList, vehicle_numbers: Ints) -> None:
        super().__init__(*common)
        self._listed, self._vehicle_numbers, self._done = listed, vehicle_numbers, 0

    def _timed(self, arrivals: Arrivals) -> Arrivals:
        listed, rows = self._listed, self._listed.rows
        lap, row = np.divmod(self._done + np.arange(len(arrivals)), len(listed))
        self._done += len(arrivals)
        row = len(listed) - 1 - row if self._backwards else row
        time = rows.time[row]
        time = (lap + 1) * listed.period_s - time if self._backwards else np.where(lap, np.inf, time)
        task_class = np.where(rows.task_class[row] == NOT_GIVEN, arrivals.task_class, rows.task_class[row])
        vehicle = self._vehicle_numbers[rows.vehicle[row]]
        return replace(arrivals, time=time, task_class=task_class, vehicle=vehicle, row=row)


def classes_at(tasks: Tasks, level: Floats) -> Ints:
    return np.searchsorted(np.cumsum(tasks.class_shares)[:-1], level)
