"""Speed and scale of whole runs, as ratios within this one run.

Usage: python benchmarks/simulation_speed.py [CAB_TRACE]
Without the cab trace, the paper's settings run on synthetic traffic.
"""

import statistics
import subprocess
import sys
from pathlib import Path

from yardstick import Cost, bare_loop_tasks_per_s, whole_process

ROUNDS = 3
TASKS = 200_000


def settings(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def date_v(scenario: list[str], tasks: int, *assignments: str) -> Cost:
    fixed = "policies=[date-v]", "repeats=1", "trace.loop=true", f"tasks.count={tasks}"
    return whole_process("run", *scenario, "--jobs", "1", *settings(*fixed, *assignments))


def show(work: str, measured: str, target: str) -> None:
    print(f"| {work} | {measured} | {target} |", flush=True)


def against_bare_loop(name: str, scenario: list[str], target: str) -> None:
    """Each round measures both, one after the other, so that a change of the machine's load cancels."""
    rounds = [(TASKS / date_v(scenario, TASKS).seconds, bare_loop_tasks_per_s()) for _ in range(ROUNDS)]
    ours, bare = sorted(rounds, key=lambda pair: pair[0] / pair[1])[ROUNDS // 2]
    measured = f"{ours / bare:.2f} of the bare loop ({ours:,.0f} against {bare:,.0f} tasks/s)"
    show(f"date-v, {name}, {TASKS:,} tasks", measured, target)


def long_run(paper: list[str]) -> None:
    short, long = date_v(paper, 100_000), date_v(paper, 1_000_000)
    measured = f"{long.seconds / short.seconds / 10:.2f} times the time per task of 100,000; peak {long.peak_mb:.0f} MB"
    show("1,000,000 tasks", measured, "1.2 times; 600 MB")


def large_network() -> None:
    """Ten times the street, its vehicles and its RSUs, all of which serve."""

    def street(scale: int) -> float:
        traffic = f"trace.synthetic={{vehicles: {94 * scale}, blocks: [{16 * scale}, 6], duration_s: 10000}}"
        rsus = f"rsus.along=[[0, 450], [{2400 * scale}, 450]]", f"rsus.count={12 * scale}"
        return statistics.median(date_v(["city"], TASKS, traffic, *rsus).seconds for _ in range(ROUNDS))

    show("`city` with ten times the vehicles and RSUs", f"{street(10) / street(1):.2f} times the time", "1.5 times")


def overload(paper: list[str]) -> None:
    calm, swamped = (date_v(paper, TASKS, "servers.queue=fifo", f"tasks.rate_per_s={rate}") for rate in (1, 1000))
    measured = f"{swamped.seconds / calm.seconds:.2f} times the time at 1 per s; peak {swamped.peak_mb:.0f} MB"
    show("queues at 1,000 tasks per s", measured, "")


def two_cores(paper: list[str]) -> None:
    sweep = "sweep", *paper, "--over", "tasks.rate_per_s=1,10,100,1000"
    one, two = (whole_process(*sweep, "--jobs", str(jobs), one_core=False).seconds for jobs in (1, 2))
    show("a sweep over four rates on 2 cores", f"{one / two:.2f} times one core ({two:.0f} against {one:.0f} s)", "1.7")


def start_up() -> None:
    command = [sys.executable, "-X", "importtime", "-m", "vccsim", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()} & {"pandas", "matplotlib", "scipy"}
    show("`vccsim --help` imports, of pandas, matplotlib and scipy", ", ".join(imported) or "none", "none")
    show("`vccsim run quickstart`", f"{whole_process('run', 'quickstart', one_core=False).seconds:.1f} s", "about 10 s")


def main() -> None:
    trace = ["--trace", str(Path(sys.argv[1]).resolve())] if len(sys.argv) > 1 else []
    paper = ["paper", *trace] if trace else ["quickstart", *settings("tasks.rate_per_s=1", "trace.loop=true")]
    city = ["city", *trace]
    for scenario in (paper, city):
        date_v(scenario, 100)  # fills the trace cache
    print("| Work | Measured | Target |\n|---|---|---|")
    against_bare_loop("`paper`" if trace else "the paper's settings on synthetic traffic", paper, "0.35")
    against_bare_loop("`city`" if trace else "`city` on synthetic traffic", city, "0.15")
    long_run(paper)
    large_network()
    overload(paper)
    two_cores(paper)
    start_up()


if __name__ == "__main__":
    main()
