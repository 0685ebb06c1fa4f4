"""Load the cab trace's folder, first and cached, against pandas.read_csv on the same files.

    python benchmarks/trace_loading.py PATH     # the folder, or its tar archive

Each measurement is a new process and includes its imports. The best of the rounds counts.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PANDAS = """
import pathlib, sys, pandas
files = sorted(pathlib.Path(sys.argv[1]).rglob("new_*.txt"))
pandas.concat([pandas.read_csv(file, sep=" ", header=None) for file in files])
"""
LOAD = """
import sys
from vccsim.mobility.loading import load_trace
from vccsim.scenario.trace_source import TraceSource
load_trace(TraceSource(path=sys.argv[1]))
"""
# A worker has its modules already, so the cached load is also timed without them.
CACHED_CALL = """
import sys, time
from vccsim.mobility.loading import load_trace
from vccsim.scenario.trace_source import TraceSource
source = TraceSource(path=sys.argv[1])
start = time.perf_counter()
load_trace(source)
print(time.perf_counter() - start)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def measure(code: str, path: Path, cache: Path) -> Cost:
    """Run the code in a new process, with the path as its argument."""
    start = time.perf_counter()
    environment = {**os.environ, "VCCSIM_CACHE": str(cache)}
    with subprocess.Popen([sys.executable, "-c", code, path], env=environment, stdout=subprocess.PIPE) as child:
        output = child.stdout.read().decode()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit("The measured process failed.")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_mb, output)


def compare(folder: Path, rounds: int) -> None:
    costs = {"pandas.read_csv": [], "first load": [], "cached load": []}
    calls = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as cache:
            for name, code in zip(costs, (PANDAS, LOAD, CACHED_CALL), strict=True):
                costs[name].append(measure(code, folder, Path(cache)))
        calls.append(float(costs["cached load"][-1].output))
    best = {name: min(runs) for name, runs in costs.items()}
    for name, cost in best.items():
        print(f"{name:16}{cost.wall_s:6.2f} s  {cost.cpu_s:6.2f} s of CPU  {cost.peak_mb:6.0f} MB at the peak")
    pandas, first, cached = best.values()
    print(f"first load / pandas: {first.wall_s / pandas.wall_s:.2f} ({first.cpu_s / pandas.cpu_s:.2f} by CPU time)")
    print(f"cached load / pandas: {min(calls) / pandas.wall_s:.3f} ({cached.wall_s / pandas.wall_s:.3f} with start-up)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if not arguments.path.exists():
        parser.error(f"{arguments.path} does not exist")
    if arguments.path.is_dir():
        compare(arguments.path, arguments.rounds)
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(arguments.path) as archive:
        archive.extractall(folder, filter="data")
        compare(Path(folder), arguments.rounds)


if __name__ == "__main__":
    main()
