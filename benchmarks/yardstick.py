"""The bare SimPy loop that speeds are compared with, and the timing of whole processes."""

import csv
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import simpy

REPLICAS = 3
TIMEOUTS = 4
SHARED_LINKS = "radio.shared=true", "backhaul.shared=true", "radio.downlink_mbit_per_s=12", "servers.queue=fifo"
TURN_S = 0.5
TURN_TASKS = 1500


def bare_loop_cpu_s(tasks: int) -> float:
    """One arrival process, 3 replica processes a task, 4 random timeouts each."""
    env, draws = simpy.Environment(), random.Random(0)

    def replica() -> Generator[simpy.Event, None, None]:
        for _ in range(TIMEOUTS):
            yield env.timeout(draws.random())

    def arrivals() -> Generator[simpy.Event, None, None]:
        for _ in range(tasks):
            yield env.timeout(draws.expovariate(1.0))
            for _ in range(REPLICAS):
                env.process(replica())

    env.process(arrivals())
    began = time.process_time()
    env.run()
    return time.process_time() - began


@dataclass(frozen=True)
class Cost:
    """Of a vccsim command, with its start-up, its new result folder and its plots."""

    seconds: float
    cpu_s: float
    peak_mb: float
    tasks: int
    """Of all policies and repeats."""
    units_mb: float
    """The result folder without the files that it has only once."""
    bare_task_s: float
    """What the bare loop took for a task meanwhile. NaN unless the command had one core."""

    @property
    def bare_tasks(self) -> float:
        """Its CPU time in the bare loop's tasks, which cancels a change of the machine's speed."""
        return self.cpu_s / self.bare_task_s


def settings(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def paper_arguments() -> list[str]:
    """The paper's scenario on the cab trace that this script was given, or else its settings on synthetic traffic."""
    if len(sys.argv) > 1:
        return ["paper", "--trace", str(Path(sys.argv[1]).resolve())]
    return ["quickstart", *settings("tasks.rate_per_s=1", "trace.loop=true")]


def date_v(scenario: list[str], tasks: int, *assignments: str) -> Cost:
    fixed = "policies=[date-v]", "repeats=1", "trace.loop=true", f"tasks.count={tasks}"
    return whole_process("run", *scenario, *settings(*fixed, *assignments))


def show(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def whole_process(*arguments: str, jobs: int = 1) -> Cost:
    """With one job, the command takes turns with the bare loop on one core."""
    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "log").open("w+") as log:
        out, bare_s = Path(scratch, "out"), []
        command = [sys.executable, "-m", "vccsim", *arguments, "--jobs", str(jobs), "--out", str(out)]
        with _cores(jobs):
            began = time.perf_counter()
            process = subprocess.Popen(command, stdout=log, stderr=log)
            while not (ended := os.wait4(process.pid, os.WNOHANG if jobs == 1 else 0))[0]:
                with _paused(process):
                    bare_s.append(bare_loop_cpu_s(TURN_TASKS))
                time.sleep(TURN_S)
        _, process.returncode, usage = ended
        seconds = time.perf_counter() - began - sum(bare_s)
        log.seek(0)
        printed = log.read()
        if process.returncode or "ended early" in printed:  # fewer tasks than planned would flatter the speed
            sys.exit(f"{' '.join(command)} went wrong:\n{printed}")
        with (out / "summary.csv").open(encoding="utf-8") as summary:
            tasks = sum(int(row["tasks"]) for row in csv.DictReader(summary))
        return Cost(
            seconds=seconds,
            cpu_s=usage.ru_utime + usage.ru_stime,
            peak_mb=usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
            tasks=tasks,
            units_mb=sum(file.stat().st_size for file in out.glob("*/**/*") if file.is_file()) / 1e6,
            bare_task_s=statistics.fmean(bare_s or [float("nan")]) / TURN_TASKS,
        )


@contextmanager
def _cores(count: int) -> Iterator[None]:
    """For this process and those that it starts, where the system allows the choice."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextmanager
def _paused(process: subprocess.Popen[bytes]) -> Iterator[None]:
    os.kill(process.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(process.pid, signal.SIGCONT)
