"""The CPU time of a task in San Francisco, without the set-up, against that of an earlier commit.

Usage: python benchmarks/city_task.py CAB_TRACE
It needs git, a clone and 5 GB of memory.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from against_release import CHECKOUT, RELEASE, released_source
from city import SAN_FRANCISCO
from yardstick import settings, show

TASKS = 60_000
STRETCH = "trace.overlay.copies=12", "trace.start=2008-05-18T00:00", "rsus.count=400", f"tasks.count={TASKS}"
WORKS = {
    "`date-v`, at 0.5 tasks a second from each vehicle": (),
    "The same at 0.03": ("tasks.rate_per_s=0.03",),
    "`random` at 0.5": ("policies=[random]",),
    "`date-v` at 0.5, without the shared radio and the edge servers": ("radio.shared=false", "edge=null"),
}
# vccsim's command, which notes its clock at each block of tasks and stops itself after every 2,000.
STEPPING = """
import os, signal, sys, time
from vccsim.cli.main import main
from vccsim.simulation.prepared import PreparedBlock

notes, prepare, steps = open(sys.argv.pop(1), "w", buffering=1), PreparedBlock.__init__, [-1]

def stepping(self, world, block):
    print(block.first_task, time.process_time(), file=notes)
    while steps[0] < block.first_task // 2000:
        steps[0] += 1
        os.kill(os.getpid(), signal.SIGSTOP)
    prepare(self, world, block)

PreparedBlock.__init__ = stepping
main()
"""


def in_step(sources: list[Path], arguments: list[str], scratch: Path) -> list[float]:
    """Each one's CPU seconds a task. They play the same tasks in turn, and so meet the machine in the same state."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w+") as log:
        running = []
        for number, source in enumerate(sources):
            out = f"{folder}/{number}"
            command = [sys.executable, "-c", STEPPING, f"{out}.txt", "run", *arguments, "--jobs", "1", "--out", out]
            own_cache = os.environ | {"VCCSIM_CACHE": f"{scratch}/{number}"}
            running.append(subprocess.Popen(command, cwd=source, env=own_cache, stdout=log, stderr=log))
            running[-1].send_signal(signal.SIGSTOP)
            os.waitpid(running[-1].pid, os.WUNTRACED)
        while running:
            os.kill((process := running.pop(0)).pid, signal.SIGCONT)
            if os.WIFSTOPPED(status := os.waitpid(process.pid, os.WUNTRACED)[1]):
                running.append(process)
            elif status:
                for other in running:
                    other.kill()
                log.seek(0)
                sys.exit(f"vccsim run {' '.join(arguments)} failed:\n{log.read()}")
        return [_per_task_s(Path(folder, f"{number}.txt")) for number in range(len(sources))]


def _per_task_s(notes: Path) -> float:
    """After the first tenth, in which the links fill up."""
    marks = [tuple(map(float, line.split())) for line in notes.read_text(encoding="utf-8").splitlines()]
    (first, began), *_, (last, ended) = (mark for mark in marks if mark[0] >= TASKS / 10)
    return (ended - began) / (last - first)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with released_source() as release, tempfile.TemporaryDirectory() as scratch:
        scenario = Path(scratch, "city.yaml")
        trace = SAN_FRANCISCO["trace"] | {"path": str(Path(sys.argv[1]).resolve())}
        content = SAN_FRANCISCO | {"trace": trace, "repeats": 1, "policies": ["date-v"]}
        scenario.write_text(json.dumps(content), encoding="utf-8")
        print(f"| Work | CPU time a task against {RELEASE} |\n|---|---|")
        for work, assignments in WORKS.items():
            arguments = [str(scenario), *settings(*STRETCH, *assignments)]
            now_s, then_s = in_step([CHECKOUT, release], arguments, Path(scratch))
            show(work, f"{now_s / then_s:.2f} ({now_s * 1e6:.0f} against {then_s * 1e6:.0f} µs)")


if __name__ == "__main__":
    main()
