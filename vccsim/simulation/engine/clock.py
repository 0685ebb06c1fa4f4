"""What the engine's uses of SimPy have in common."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeAlias

import simpy

ROUNDING_S = 1e-9
"""Two clocks that differ by less show the same time."""

Process: TypeAlias = Generator[simpy.Event, Any, None]
Steps: TypeAlias = Iterable[simpy.Event]
"""The events to wait for, with `yield from`. There may be none."""


def call_in(env: simpy.Environment, seconds: float, callback: Callable[[Any], None], value: Any = None) -> simpy.Event:
    """The callback gets the timeout, which carries the `value`."""
    timeout = simpy.Timeout(env, seconds if seconds > 0.0 else 0.0, value)
    timeout.callbacks.append(callback)
    return timeout
