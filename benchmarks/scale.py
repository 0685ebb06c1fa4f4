"""Time and memory in dense traffic, large networks, long runs and overload, as ratios within this one run.

Usage: python benchmarks/scale.py [CAB_TRACE]
Without the cab trace, the paper's settings run on synthetic traffic, and the densest cases are left out.
"""

from yardstick import SHARED_LINKS, Cost, date_v, paper_arguments, settings, show, whole_process

URBAN_S = 1800


def dense_traffic(paper: list[str]) -> None:
    cost = whole_process("run", *paper, *settings("repeats=1", "rsus.serving=[11]"))
    show("a repeat of `paper` at RSU 11", f"{cost.cpu_s:.0f} s; peak {cost.peak_mb:.0f} MB")
    cost = date_v(paper, 20, "policies=[context-oracle]", "trace.overlay={copies: 1000, period_s: 2000}")
    show("`context-oracle` with 1,000 copies and 20 tasks", f"{cost.cpu_s:.0f} s; peak {cost.peak_mb:.0f} MB")


def urban(size: int, duration_s: int) -> Cost:
    """On a synthetic street, which can be made longer, and with all its RSUs serving."""
    traffic = f"trace.synthetic={{vehicles: {94 * size}, blocks: [{16 * size}, 6], duration_s: 3600}}"
    no_cabs = "trace.path=null", "trace.area=null", "trace.start=null", "trace.start_spread_s=0"
    replay = "trace.overlay.copies=1", "trace.loop=true", f"tasks.duration_s={duration_s}"
    rsus = f"rsus.along=[[0, 450], [{2400 * size}, 450]]", f"rsus.count={12 * size}", "rsus.serving=all"
    return whole_process("run", "urban", *settings(*no_cabs, traffic, *replay, *rsus, "policies=[date-v]", "repeats=1"))


def compare(work: str, large: Cost, small: Cost, start_up: Cost) -> None:
    """Without the start-up, which would flatter the large run."""
    per_task = [(cost.bare_tasks - start_up.bare_tasks) / (cost.tasks - start_up.tasks) for cost in (large, small)]
    memory = f"peak {large.peak_mb:.0f} against {small.peak_mb:.0f} MB"
    show(work, f"{per_task[0] / per_task[1]:.2f} times the time per task; {memory}")


def growth(paper: list[str]) -> None:
    start_up, small = urban(1, 5), urban(1, URBAN_S)
    compare("`urban` with ten times the vehicles and RSUs", urban(10, URBAN_S), small, start_up)
    compare("`urban` with ten times the duration", urban(1, 10 * URBAN_S), small, start_up)
    compare("1,000,000 tasks against 100,000", *(date_v(paper, tasks) for tasks in (1_000_000, 100_000, 100)))


def overload(paper: list[str]) -> None:
    """Far beyond capacity, without cancellation, so that the servers' backlogs grow throughout."""
    cases = {"`fifo` servers": ["servers.queue=fifo"], "`edf` servers": ["servers.queue=edf"]}
    for name, options in (cases | {"shared links": list(SHARED_LINKS)}).items():
        calm, swamped, longer = (
            date_v(paper, tasks, *options, "output.records=none", f"tasks.rate_per_s={rate}")
            for tasks, rate in ((30_000, 1), (30_000, 1000), (120_000, 1000))
        )
        memory = f"peak {swamped.peak_mb:.0f} MB, and {longer.peak_mb:.0f} MB with four times the tasks"
        ratio = swamped.bare_tasks / calm.bare_tasks
        show(f"{name} at 1,000 tasks per s", f"{ratio:.2f} times the time at 1 per s; {memory}")


def main() -> None:
    paper = paper_arguments()
    date_v(paper, 100)  # fills the trace cache
    print("| Work | Measured |\n|---|---|")
    if paper[0] == "paper":
        dense_traffic(paper)
    growth(paper)
    overload(paper)


if __name__ == "__main__":
    main()
