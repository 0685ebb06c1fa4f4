"""`vccsim init` and `vccsim schema`: help with writing a scenario."""

import json
import shlex
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from vccsim.errors import VccsimError
from vccsim.text import printable

_TEMPLATES = Path(__file__).with_name("templates")


def init(
    name: Annotated[str, typer.Argument(help="The new scenario's name. A bundled name copies that one.")] = "my-study",
) -> None:
    """Write a scenario and a policy to edit. They are NAME.yaml and my_policy.py."""
    from vccsim.scenario.loading import bundled_names, find_scenario

    path = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    if path.exists():
        raise VccsimError(f"{path} exists already and is left as it is. Give another name: vccsim init NAME")
    if name in bundled_names():
        _create(path, find_scenario(name).read_text(encoding="utf-8"))
    else:
        template = Template((_TEMPLATES / "scenario.txt").read_text(encoding="utf-8"))
        _create(path, template.substitute(name=json.dumps(path.stem, ensure_ascii=False)))
    policy = path.with_name("my_policy.py")
    if policy.exists():
        typer.echo(printable(f"Kept {policy}, which exists already"))
    else:
        _create(policy, (_TEMPLATES / "policy.txt").read_text(encoding="utf-8"))
    typer.echo(printable(f"Next: vccsim run {shlex.quote(str(path))}"))


def _create(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise VccsimError(f"{path}: cannot be written: {error.strerror}") from None
    typer.echo(printable(f"Wrote {path}"))


def schema() -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from vccsim.scenario.schema import scenario_schema

    typer.echo(json.dumps(scenario_schema(), indent=1))
