"""A small sweep with a user's policy that can be told, through files beside it, to fail or to hang."""

import time

import pandas as pd

import vccsim
from tests.support import command, write_trace

POLICY = """\
import os, pathlib, time
from vccsim import Policy

HERE = pathlib.Path(__file__).parent

class Moody(Policy):
    def __init__(self):
        with (HERE / "started").open("a") as log:
            log.write(f"{os.getpid()}\\n")
        if len((HERE / "started").read_text().split()) > 2:
            if (HERE / "fail").exists():
                raise RuntimeError("not today")
            while (HERE / "hang").exists():
                time.sleep(0.02)

    def select(self, offer):
        return [int(self.setup.rng.integers(len(offer.vehicles)))]
"""
SCENARIO = """\
repeats: 3
trace: {path: trace.csv, coordinates: planar, max_gap_s: 1000}
rsus: {at: [[0, 0], [300, 0]], serving: [0]}
tasks: {count: 80}
policies: [date-v, "moody.py:Moody"]
sweep: {tasks.rate_per_s: [1, 10]}
"""


class Study:
    def __init__(self, folder):
        self.folder, self.file, self.out = folder, folder / "study.yaml", folder / "out"
        write_trace(folder, {f"car{n}": [(0, 50 * n, 0), (900, 280 - 40 * n, 20)] for n in range(6)})
        (folder / "moody.py").write_text(POLICY)
        self.file.write_text(SCENARIO)

    def run(self, **options):
        return vccsim.sweep(self.file, **{"out": self.out, "jobs": 1} | options)

    def command(self, *arguments):
        return command("sweep", self.file, "--out", self.out, *arguments)

    @property
    def started(self):
        """The process id of each unit that was begun."""
        log = self.folder / "started"
        return [int(pid) for pid in log.read_text().split()] if log.exists() else []

    @property
    def finished(self):
        return len(list(self.out.glob("units/*.json")))


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


def assert_same_results(folder, expected):
    assert (folder / "summary.csv").read_bytes() == (expected.folder / "summary.csv").read_bytes()
    for table in ("tasks", "replicas"):
        pd.testing.assert_frame_equal(
            *(pd.read_parquet(f / table) for f in (folder, expected.folder)), check_exact=True
        )
