"""SimPy's environment and timeout, cut to what the engine does millions of times."""

from collections import deque
from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import simpy
from simpy.events import NORMAL

ROUNDING_S = 1e-9
"""Two clocks that differ by less show the same time."""


class Clock(simpy.Environment):
    if not TYPE_CHECKING:
        now = property(attrgetter("_now"))  # as in SimPy, but without a call in Python

    def __init__(self) -> None:
        super().__init__()
        self.ready: deque[Callable[[], object]] = deque()
        """What goes on at this very moment, in order, once the present event is over. It needs no event of its own."""

    def step(self) -> None:
        simpy.Environment.step(self)
        while self.ready:
            self.ready.popleft()()

    def is_quiet_until(self, time: float) -> bool:
        """Whether nothing else will happen before. A link or CPU that is idle now then stays so."""
        return not self.ready and time + ROUNDING_S < self.peek()

    def skip_to(self, time: float) -> bool:
        """Go to that time without an event, unless something else is due before."""
        if self.ready or time + ROUNDING_S >= self.peek():
            return False
        if time > self._now:
            self._now = time
        return True


class Timer(simpy.Event):
    """A timeout that is made together with its callback, and carries what it is `about`."""

    _ok, _value = True, None

    def __init__(self, env: Clock, in_s: float, callback: Callable[[Any], None], about: Any = None) -> None:
        self.env, self.callbacks, self.about = env, [callback], about
        env.schedule(self, NORMAL, in_s if in_s > 0.0 else 0.0)
