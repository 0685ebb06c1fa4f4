"""The one kind of SimPy event that the engine schedules for itself."""

from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL


class Timer(simpy.Event):
    """A timeout that is made together with its callback, and carries what it is `about`."""

    _ok, _value = True, None

    def __init__(self, env: simpy.Environment, in_s: float, callback: Callable[[Any], None], about: Any = None) -> None:
        self.env, self.callbacks, self.about = env, [callback], about
        env.schedule(self, NORMAL, in_s if in_s > 0 else 0)
