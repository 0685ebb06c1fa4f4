"""Load SUMO XML at one and ten times a size: time should follow the size, and memory the fixes kept.

    python benchmarks/xml_streaming.py [PATH] [--megabytes 100]

PATH is a SUMO floating car data file, whose time steps are repeated to fill the size. Without it, they are
made up. In the third file, nine tenths of the vehicles are persons, which are read but not kept.
"""

import argparse
import re
import tempfile
from itertools import count
from pathlib import Path

from trace_loading import measure

LOAD = """
import sys
from vccsim.mobility.loading import load_trace
from vccsim.scenario.trace_source import TraceSource
print(len(load_trace(TraceSource(path=sys.argv[1], coordinates="planar")).time))
"""
VEHICLE = (
    '<vehicle id="{0}" x="{1:.2f}" y="{2:.2f}" angle="90.00" type="DEFAULT_VEHTYPE" speed="12.30" '
    'pos="{1:.2f}" lane="edge{0}_0" slope="0.00"/>\n'
)


def time_steps(path: Path | None) -> list[str]:
    if path:
        return re.findall(r"(?s)<timestep [^>/]*>(.*?)</timestep>", path.read_text(encoding="utf-8"))
    return ["".join(VEHICLE.format(n, 12.3 * step, 7.0 * n) for n in range(200)) for step in range(100)]


def write(path: Path, steps: list[str], megabytes: float, keep_one_in: int) -> None:
    with path.open("w", encoding="utf-8") as file:
        size = file.write("<fcd-export>\n")
        for time in count():
            lap, step = divmod(time, len(steps))
            tag = "person" if lap % keep_one_in else "vehicle"
            body = steps[step].replace('<vehicle id="', f'<{tag} id="{lap}.')
            size += file.write(f'<timestep time="{time}">{body}</timestep>\n')
            if size >= megabytes * 1e6:
                break
        file.write("</fcd-export>\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", type=Path, nargs="?")
    parser.add_argument("--megabytes", type=float, default=100, help="of the smallest file")
    arguments = parser.parse_args()
    if not (steps := time_steps(arguments.path)):
        parser.error(f"{arguments.path} has no time steps with vehicles")
    costs = []
    for factor, keep_one_in in ((1, 1), (10, 1), (10, 10)):
        with tempfile.TemporaryDirectory() as folder:
            file, megabytes = Path(folder, "fcd.xml"), factor * arguments.megabytes
            write(file, steps, megabytes, keep_one_in)
            costs.append(cost := measure(LOAD, file, Path(folder, "cache")))
        print(
            f"{megabytes:6,.0f} MB, {int(cost.output):10,} fixes kept: "
            f"{cost.cpu_s:5.1f} s of CPU, {cost.peak_mb:4.0f} MB at the peak"
        )
    usual, large, padded = costs
    extra_fixes = int(large.output) - int(usual.output)
    print(f"CPU time at ten times the size: {large.cpu_s / usual.cpu_s:.1f} times")
    print(f"memory at ten times the size, with as many fixes: {padded.peak_mb / usual.peak_mb:.2f} times")
    print(f"memory for each further fix: {(large.peak_mb - usual.peak_mb) * 1e6 / extra_fixes:.0f} bytes")


if __name__ == "__main__":
    main()
