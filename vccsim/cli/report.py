"""`vccsim report`."""

from pathlib import Path
from typing import Annotated

import typer

from vccsim.cli.options import warn
from vccsim.text import printable

FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="The result folder of a run or sweep.")]
StartOption = Annotated[
    float | None,
    typer.Option("--start", metavar="SECONDS", help="Where in the repeat the replay begins. Default: near its end."),
]
DurationOption = Annotated[
    float | None, typer.Option("--duration", metavar="SECONDS", help="The replay's length. Default: about 60.")
]
PointOption = Annotated[
    list[str] | None,
    typer.Option(
        "--point",
        metavar="N|KEY=VALUE",
        help="The sweep's point to replay: its number from 0, or a swept value. Repeat it for several keys.",
    ),
]
RepeatOption = Annotated[
    int | None, typer.Option("--repeat", metavar="N", min=0, help="The repeat to replay, from 0. Default: the first.")
]


def report(
    folder: FolderArgument,
    start: StartOption = None,
    duration: DurationOption = None,
    point: PointOption = None,
    repeat: RepeatOption = None,
) -> None:
    """Write DIR/report.html: one offline page with a replay. Also writes the comparison as Markdown and LaTeX."""
    from vccsim.experiments.results import Results
    from vccsim.reporting.report import ReplayChoice, write_report

    choice = ReplayChoice(start, duration, point or (), repeat)
    results = Results(folder)
    page = write_report(results, choice)
    size = f"{page.stat().st_size / 1e6:.1f} MB"
    typer.echo(printable(f"Wrote {page} ({size}), with comparison.md and comparison.tex beside it"))
    for message in results.warnings:
        warn(message)
