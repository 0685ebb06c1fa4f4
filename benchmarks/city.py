"""Hundreds of RSUs, stray sites and 10,000 buildings, as ratios of whole commands within this one run.

Usage: python benchmarks/city.py [CAB_TRACE]
Without the cab trace, San Francisco is left out.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from yardstick import SHARED_LINKS, Cost, settings, show, whole_process

SAN_FRANCISCO = {
    "trace": {"area": {"x": [-122.52, -122.36], "y": [37.70, 37.82]}, "overlay": {"copies": 20, "period_s": 86400}},
    "rsus": {"spacing_m": 300, "serving": "all"},
    "tasks": {"rate_per": "vehicle", "rate_per_s": 0.5, "duration_s": 2},
    "edge": {},
    "radio": {"shared": True},
}
BLOCKS, BLOCK_M = 100, 50
GRID = {"trace": {"synthetic": {"vehicles": 1500, "blocks": [BLOCKS] * 2, "block_m": BLOCK_M, "duration_s": 600}}}


def run(folder: Path, scenario: dict[str, object], *assignments: str) -> Cost:
    file = folder / "scenario.yaml"
    file.write_text(json.dumps(scenario | {"repeats": 1, "policies": ["date-v"]}), encoding="utf-8")
    return whole_process("run", str(file), *settings(*assignments))


def compare(work: str, this: Cost, other: Cost) -> None:
    figures = f"{this.cpu_s:.1f} against {other.cpu_s:.1f} s; peak {this.peak_mb:.0f} against {other.peak_mb:.0f} MB"
    show(work, f"{this.bare_tasks / other.bare_tasks:.2f} times the time ({figures})")


def san_francisco(folder: Path, trace: Path) -> None:
    def city(rsus: int) -> Cost:
        return run(folder, SAN_FRANCISCO, f"trace.path={trace}", f"rsus.count={rsus}")

    city(1)  # reads the trace
    for work in ("the first time", "from the cache"):
        compare(f"400 serving RSUs against 12, {work}", city(400), city(12))


def strays(folder: Path) -> None:
    rng, costs = np.random.default_rng(0), []
    town, far = rng.uniform(0, BLOCKS * BLOCK_M, (3000, 2)), rng.uniform(-2e6, 2e6, (30, 2))
    for sites in (np.vstack((town[30:], far)), town):
        np.savetxt(folder / "sites.csv", sites, delimiter=",", header="x,y", comments="")
        costs.append(run(folder, GRID, f"rsus.at={folder / 'sites.csv'}", "rsus.serving=all", "tasks.count=300"))
    compare("3,000 sites, of which 30 are far off, against none", *costs)


def buildings(folder: Path) -> None:
    """Noise and walls are made harmless, so that both runs have the same candidates: losing them would look cheap."""
    corners = np.array([[10, 10], [25, 11], [40, 10], [40, 40], [25, 39], [10, 40]])
    shapes = (" ".join(f"{x},{y}" for x, y in corners + BLOCK_M * np.array(at)) for at in np.ndindex(BLOCKS, BLOCKS))
    polygons = "\n".join(f'<poly id="{n}" type="building" shape="{shape}"/>' for n, shape in enumerate(shapes))
    (folder / "town.poly.xml").write_text(f"<additional>\n{polygons}\n</additional>", encoding="utf-8")
    street = "rsus.along=[[1250, 2500], [4000, 2500]]", "rsus.serving=all", "tasks.count=30000", "trace.loop=true"
    for model in ("power_law", "tr37885_urban"):
        walls = ("radio.wall_loss_db=0.1", "radio.building_loss_db_per_m=0.01") if model == "power_law" else ()
        for name, options in {"": (), ", shared links": SHARED_LINKS, ", direct links": ("direct={}",)}.items():
            same = *street, *options, f"radio.model={model}", "radio.noise_dbm=-172"
            among = run(folder, GRID, *same, *walls, f"map.buildings={folder / 'town.poly.xml'}")
            compare(f"10,000 buildings against none, `{model}`{name}", among, run(folder, GRID, *same))


def main() -> None:
    print("| Work | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["VCCSIM_CACHE"] = str(Path(scratch, "cache"))
        if len(sys.argv) > 1:
            san_francisco(Path(scratch), Path(sys.argv[1]).resolve())
        strays(Path(scratch))
        buildings(Path(scratch))


if __name__ == "__main__":
    main()
