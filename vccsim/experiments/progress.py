"""Telling the user how an experiment goes."""

import time
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from vccsim.text import printable

_LOG_EVERY_S = 5


class Progress:
    """Hears how an experiment goes. This one says nothing."""

    def begin(self, name: str, units: int, reused: int) -> None: ...

    def advance(self, finished: float) -> None:
        """Units finished since `begin`, with a fraction for the one under way where that is known."""

    def notify(self, message: str) -> None: ...

    def end(self) -> None: ...


class TerminalProgress(Progress):
    """On standard error: a bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._bar: bars.Progress | None = None

    def begin(self, name: str, units: int, reused: int) -> None:
        self._name, self._units = printable(name), units
        self._began = time.monotonic()
        self._logged = self._began - _LOG_EVERY_S
        self.notify(f"{name}: {units} units to run" + (f", {reused} already finished" if reused else ""))
        if self._console.is_terminal and units:
            columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
            self._bar = bars.Progress(*columns, console=self._console, transient=True, redirect_stdout=False)
            self._bar.add_task(f"0/{units} units", total=units)
            self._bar.start()

    def advance(self, finished: float) -> None:
        now = time.monotonic()
        left = timedelta(seconds=round((now - self._began) * (self._units - finished) / finished))
        status = f"{int(finished)}/{self._units} units ({finished / self._units:.0%}), {left} left"
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=finished, description=status)
        elif now - self._logged >= max(_LOG_EVERY_S, (now - self._began) / 5):
            self._logged = now
            self.notify(f"{self._name}: {status}")

    def notify(self, message: str) -> None:
        self._console.print(printable(message))

    def end(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
