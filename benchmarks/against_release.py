"""The CPU time of whole runs against that of an earlier commit, in turn on one core.

Usage: python benchmarks/against_release.py [CAB_TRACE]
It needs git and a clone. Without the cab trace, the paper's settings run on synthetic traffic.
"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from yardstick import SHARED_LINKS, paper_arguments, settings, show

RELEASE = "3a3efd5"
CHECKOUT = Path(__file__).resolve().parents[1]
ROUNDS = 3
TASKS = 200_000
TURN_S = 0.2


def date_v(tasks: int, *assignments: str) -> list[str]:
    fixed = "policies=[date-v]", "repeats=1", "trace.loop=true", f"tasks.count={tasks}"
    return [*paper_arguments(), *settings(*fixed, *assignments)]


@contextmanager
def released_source() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "x", "-C", release], input=archive, check=True)
        yield Path(release)


def in_turn(sources: list[Path], arguments: list[str], caches: str) -> list[float]:
    """Each one's CPU seconds. They take short turns, so that both meet the machine in the same state."""
    with tempfile.TemporaryDirectory() as scratch:
        running, cpu_s = {}, [0.0] * len(sources)
        for number, source in enumerate(sources):
            command = [sys.executable, "-m", "vccsim", "run", *arguments, "--jobs", "1", "--out", f"{scratch}/{number}"]
            own_cache, quiet = os.environ | {"VCCSIM_CACHE": f"{caches}/{number}"}, subprocess.DEVNULL
            running[number] = subprocess.Popen(command, cwd=source, env=own_cache, stdout=quiet, stderr=quiet)
            running[number].send_signal(signal.SIGSTOP)
        while running:
            for number, process in list(running.items()):
                os.kill(process.pid, signal.SIGCONT)
                time.sleep(TURN_S)
                os.kill(process.pid, signal.SIGSTOP)
                ended, status, usage = os.wait4(process.pid, os.WNOHANG)
                if ended:
                    if status:
                        sys.exit(f"vccsim run {' '.join(arguments)} failed in {sources[number]}")
                    process.returncode, cpu_s[number] = 0, usage.ru_utime + usage.ru_stime
                    del running[number]
        return cpu_s


def main() -> None:
    works = {
        "Ten tasks": date_v(10),
        f"`date-v` in `{paper_arguments()[0]}`, {TASKS:,} tasks": date_v(TASKS),
        "`benchmarks/highway.yaml`": [str(CHECKOUT / "benchmarks/highway.yaml")],
        "Shared links with `fifo`": date_v(TASKS, *SHARED_LINKS),
        "`feedback: immediate`": date_v(TASKS, "feedback=immediate"),
        "`fifo` with cancellation": date_v(TASKS, "servers.queue=fifo", "cancellation.enabled=true"),
    }
    with released_source() as release, tempfile.TemporaryDirectory() as caches:
        in_turn(sources := [CHECKOUT, release], date_v(10), caches)  # fills the caches
        print(f"| Work | CPU time against {RELEASE} |\n|---|---|")
        for work, arguments in works.items():
            rounds = [in_turn(sources, arguments, caches) for _ in range(ROUNDS)]
            ratios = [now / then for now, then in rounds]
            spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
            show(work, f"{statistics.median(ratios):.2f} ({spread}); {min(rounds)[0]:.1f} s")


if __name__ == "__main__":
    main()
