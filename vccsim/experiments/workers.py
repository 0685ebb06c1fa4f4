"""Running units in this process or in a pool on this machine."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from pathlib import Path

from vccsim.errors import VccsimError
from vccsim.experiments.unit import Unit, run_unit

Finished = Generator[tuple[Unit, Path], None, None]
"""Each unit with the draft folder that holds its files, in the order in which they finish."""

_PARENT_CHECK_S = 0.2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def available_cores() -> int:
    import loky

    return int(loky.cpu_count())


def run_here(units: Sequence[Unit], new_draft: Callable[[], Path], on_progress: Callable[[float], None]) -> Finished:
    for unit in units:
        draft = new_draft()
        run_unit(unit, draft, on_progress)
        yield unit, draft


def run_in_pool(units: Sequence[Unit], new_draft: Callable[[], Path], jobs: int) -> Finished:
    # loky's workers don't import the calling script again, so it needs no `__main__` guard.
    import loky

    pool = loky.ProcessPoolExecutor(jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    waiting = iter(units)
    running: dict[Future[None], tuple[Unit, Path]] = {}
    try:
        while True:
            for unit in islice(waiting, 2 * jobs - len(running)):
                draft = new_draft()
                running[pool.submit(run_unit, unit, draft)] = unit, draft
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            for future in sorted(done, key=lambda future: future.exception() is not None):  # keep what succeeded
                future.result()
                yield running.pop(future)
    except BrokenExecutor:
        raise VccsimError(
            "a worker process died, perhaps for lack of memory. What was finished is kept; the same command "
            "continues from there, and --jobs 1 needs the least memory"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's business
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch it."""
    if os.name == "nt":  # where an orphan keeps its parent's id
        import psutil

        psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(_PARENT_CHECK_S)
    os._exit(1)
