"""The speed of whole runs, against the bare loop's within this one run.

Usage: python benchmarks/simulation_speed.py [CAB_TRACE]
Without the cab trace, the paper's settings run on synthetic traffic.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from yardstick import SHARED_LINKS, Cost, date_v, paper_arguments, show, whole_process

ROUNDS = 3
TASKS = 200_000
NO_RECORDS = "output.records=none"


def against_bare_loop(work: str, run: Callable[[], Cost]) -> None:
    rounds = sorted((run() for _ in range(ROUNDS)), key=lambda cost: cost.bare_tasks)
    best, median, worst = (rounds[place].tasks / rounds[place].bare_tasks for place in (0, ROUNDS // 2, -1))
    cost = rounds[ROUNDS // 2]
    rates = f"{cost.tasks / cost.cpu_s:,.0f} against {1 / cost.bare_task_s:,.0f} tasks/s"
    show(work, f"{median:.2f} of the bare loop ({worst:.2f} to {best:.2f}); {rates}; peak {cost.peak_mb:.0f} MB")


def main() -> None:
    paper = paper_arguments()
    date_v(paper, 100)  # fills the trace cache
    print("| Work | Measured |\n|---|---|")
    against_bare_loop(f"`date-v` in `{paper[0]}`, {TASKS:,} tasks", partial(date_v, paper, TASKS))
    against_bare_loop("the same without records", partial(date_v, paper, TASKS, NO_RECORDS))
    shared = partial(date_v, paper, TASKS, NO_RECORDS, *SHARED_LINKS)
    against_bare_loop("the same with all links shared and `fifo` servers", shared)
    highway = partial(whole_process, "run", str(Path(__file__).with_name("highway.yaml")))
    against_bare_loop("`random` with one replica, `fifo` servers, 40 RSUs, 600,000 tasks, no records", highway)


if __name__ == "__main__":
    main()
