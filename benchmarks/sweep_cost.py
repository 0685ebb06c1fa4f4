"""What a sweep needs for each unit, how it uses two cores, and the command's start-up.

Usage: python benchmarks/sweep_cost.py [CAB_TRACE]
Without the cab trace, the paper's settings run on synthetic traffic.
"""

import subprocess
import sys

from yardstick import date_v, paper_arguments, settings, show, whole_process

UNITS = 6


def units(paper: list[str]) -> None:
    """A run of one unit is taken off, so that the start-up counts as little as in a large sweep."""
    for records in ("all", "none"):
        run = "run", *paper, *settings(f"output.records={records}")
        one, many = (whole_process(*run, *settings(f"repeats={repeats}")) for repeats in (1, UNITS))
        cpu_s = (many.bare_tasks - one.bare_tasks) * many.bare_task_s / (UNITS - 1)
        disk_mb = (many.units_mb - one.units_mb) / (UNITS - 1)
        show(
            f"a unit, `output.records: {records}`",
            f"{cpu_s:.1f} s; {disk_mb:.2f} MB on disk; peak {many.peak_mb:.0f} MB",
        )
    both = whole_process(*run, *settings(f"repeats={UNITS}"), jobs=2).seconds
    show(
        f"{UNITS} units on 2 cores",
        f"{many.seconds / both:.2f} times as fast ({both:.0f} against {many.seconds:.0f} s)",
    )


def start_up() -> None:
    command = [sys.executable, "-X", "importtime", "-m", "vccsim", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()} & {"pandas", "matplotlib", "scipy"}
    show("`vccsim --help` imports, of pandas, matplotlib and scipy", ", ".join(imported) or "none")
    show("`vccsim run quickstart` on 2 cores", f"{whole_process('run', 'quickstart', jobs=2).seconds:.1f} s")


def main() -> None:
    paper = paper_arguments()
    date_v(paper, 100)  # fills the trace cache
    print("| Work | Measured |\n|---|---|")
    units(paper)
    start_up()


if __name__ == "__main__":
    main()
