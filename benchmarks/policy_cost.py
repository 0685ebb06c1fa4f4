"""The run time of `adaptive` against DATE-V's, as ratios within this one run.

Usage: python benchmarks/policy_cost.py [CAB_TRACE]
Without the cab trace, the paper's settings run on synthetic traffic.

Each measurement is the CPU time of a whole run of one policy, its records included. Imports, loading the trace
and drawing are left out, since they would flatter the ratio.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from vccsim import Scenario, load_scenario
from vccsim.experiments.plan import make_plan
from vccsim.experiments.runner import run_plan
from vccsim.scenario.grid import sweep_points

ROUNDS = 3
TARGET = 3


def microseconds_per_task(scenario: Scenario, policy: str) -> float:
    scenario = load_scenario(scenario, {"policies": [policy], "output.detail_repeats": 0})
    plan = make_plan(scenario, sweep_points(scenario, {}), {})
    with tempfile.TemporaryDirectory() as scratch:
        began = time.process_time()
        results = run_plan(plan, Path(scratch, "out"), jobs=1)
        return (time.process_time() - began) / results.summary["tasks"].sum() * 1e6


def compare(name: str, scenario: Scenario) -> None:
    """Each round measures both, one after the other, so that a change of the machine's load cancels."""
    rounds = [[microseconds_per_task(scenario, policy) for policy in ("adaptive", "date-v")] for _ in range(ROUNDS)]
    ratio = statistics.median(ours / theirs for ours, theirs in rounds)
    ours, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
    print(f"| {name} | {ours:.0f} | {theirs:.0f} | {ratio:.2f} | at most {TARGET} |", flush=True)


def main(trace: str | None = None) -> None:
    paper = load_scenario("paper" if trace else "leaderboard", {"repeats": 2}, trace=trace)
    city = load_scenario("city", {"repeats": 2}, trace=trace)
    print("| Run | adaptive, µs per task | date-v, µs per task | Ratio | Target |\n|:--|--:|--:|--:|--:|")
    compare("paper, 10,000 tasks", paper)
    compare("paper, 50,000 tasks", load_scenario(paper, {"tasks.count": 50_000, "repeats": 1, "trace.loop": True}))
    compare("slow CPUs", load_scenario(paper, {"tasks.replica_cost": 0.1, "servers.cpu_ghz": [0.2, 1]}))
    compare("city", city)
    compare("city, a learner at each RSU", load_scenario(city, {"rsus.learner": "per_rsu"}))


if __name__ == "__main__":
    main(*sys.argv[1:2])
