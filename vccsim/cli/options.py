"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vccsim.text import printable

if TYPE_CHECKING:
    from vccsim.scenario.settings import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A YAML file, or a bundled name such as quickstart or paper."),
]
TraceOption = Annotated[
    Path | None,
    typer.Option("--trace", metavar="PATH", help="A trace file, folder or archive to use instead."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as in tasks.budget=2. VALUE is YAML."),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The result folder. Default: one of its own under results/runs."),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, help="Worker processes. Default: all cores.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
]


def scenario_from(name: str, trace: Path | None, assignments: list[str] | None) -> "Scenario":
    from vccsim.scenario.loading import read_scenario
    from vccsim.scenario.overrides import override, parse_assignments

    scenario = read_scenario(name)
    if trace:
        scenario = override(scenario, {"trace.path": trace}, "--trace")
    if assignments:
        scenario = override(scenario, parse_assignments(assignments, "--set"), "--set")
    if trace and not scenario.trace.path:  # `--set trace={...}` replaces the whole section
        scenario = override(scenario, {"trace.path": trace}, "--trace")
    return scenario


def warn(message: str) -> None:
    typer.echo(f"Warning: {printable(message)}", err=True)
