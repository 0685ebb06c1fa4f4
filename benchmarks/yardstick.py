"""The bare SimPy loop that speeds are compared with, and the timing of whole processes."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

import simpy

REPLICAS = 3
TIMEOUTS = 4


def bare_loop_tasks_per_s(tasks: int = 100_000) -> float:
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
    began = time.perf_counter()
    env.run()
    return tasks / (time.perf_counter() - began)


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def whole_process(*arguments: str, one_core: bool = True) -> Cost:
    """Wall time and peak memory of a vccsim command, start-up and a new result folder included."""

    def pin() -> None:
        if one_core and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    with tempfile.TemporaryDirectory() as scratch, Path(scratch, "log").open("w+") as log:
        command = [sys.executable, "-m", "vccsim", *arguments, "--out", f"{scratch}/out"]
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=pin)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, status
        log.seek(0)
        printed = log.read()
    if status or "ended early" in printed:  # fewer tasks than planned would flatter the speed
        sys.exit(f"{' '.join(command)} went wrong:\n{printed}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
