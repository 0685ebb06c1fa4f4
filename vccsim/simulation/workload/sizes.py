"""A task's input, result, work and deadline: as the task list gives them, or else as its class draws them."""

from collections.abc import Iterable

import numpy as np

from vccsim.arrays import Floats
from vccsim.scenario.quantities import Quantity, usual_range
from vccsim.scenario.settings import Scenario
from vccsim.simulation.workload.arrivals import Arrivals
from vccsim.simulation.world.streams import Streams
from vccsim.simulation.world.task_list import task_list
from vccsim.simulation.world.world import World

Range = tuple[float, float]


def sizes(world: World, births: Arrivals, streams: Streams) -> tuple[Floats, Floats, Floats]:
    """The input, the result and the work."""
    input_mbit, result_mbit = (
        listed_or(world, key, births, by_class(world, key, births, streams[key].random(len(births))))
        for key in ("input_mbit", "result_mbit")
    )
    megacycles = by_class(world, "megacycles", births, level := streams["megacycles"].random(len(births)))
    for index, cycles_per_bit in enumerate(world.scenario.tasks.class_cycles_per_bit):
        if cycles_per_bit:
            members = births.task_class == index
            megacycles[members] = input_mbit[members] * cycles_per_bit.quantile(level[members])
    return input_mbit, result_mbit, listed_or(world, "megacycles", births, megacycles)


def deadlines_s(world: World, arrivals: Arrivals) -> Floats:
    return listed_or(world, "deadline_s", arrivals, by_class(world, "deadline_s", arrivals, arrivals.deadline_draw))


def last_due(world: World, arrivals: Arrivals) -> float:
    """No task that these arrivals become is due later, whichever vehicles they go to."""
    tasks = world.scenario.tasks
    if tasks.class_per == "task":
        return float((arrivals.time + deadlines_s(world, arrivals)).max())
    longest_s = np.max([each.quantile(arrivals.deadline_draw) for each in tasks.class_quantities("deadline_s")], axis=0)
    return float((arrivals.time + listed_or(world, "deadline_s", arrivals, longest_s)).max())


def by_class(world: World, key: str, arrivals: Arrivals, level: Floats) -> Floats:
    """A random quantity such as `deadline_s`, at these quantiles of each task's class."""
    first, *others = world.scenario.tasks.class_quantities(key)
    values = first.quantile(level).astype(float, copy=False)
    for index, quantity in enumerate(others, 1):
        values[arrivals.task_class == index] = quantity.quantile(level[arrivals.task_class == index])
    return values


def listed_or(world: World, key: str, arrivals: Arrivals, drawn: Floats) -> Floats:
    if not (listed := world.layout.task_list):
        return drawn
    given = getattr(listed.rows, key)[arrivals.row]
    return np.where(np.isnan(given), drawn, given)


def spanning(quantities: Iterable[Quantity]) -> Range:
    return _hull(map(usual_range, quantities))


def usual_sizes(scenario: Scenario, key: str) -> Range:
    """The range of one of the four, over all tasks."""
    tasks, listed = scenario.tasks, task_list(scenario)
    ranges = [usual_range(quantity) for quantity in tasks.class_quantities(key)]
    for index, cycles_per_bit in enumerate(tasks.class_cycles_per_bit if key == "megacycles" else ()):
        if cycles_per_bit:
            mbit = (
                usual_sizes(scenario, "input_mbit")
                if listed
                else usual_range(tasks.class_quantities("input_mbit")[index])
            )
            ranges[index] = mbit[0] * usual_range(cycles_per_bit)[0], mbit[1] * usual_range(cycles_per_bit)[1]
    if listed and not (drawn := np.isnan(given := getattr(listed.rows, key))).all():
        ranges = [*(ranges if drawn.any() else ()), (float(np.nanmin(given)), float(np.nanmax(given)))]
    return _hull(ranges)


def _hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return min(lows), max(highs)
