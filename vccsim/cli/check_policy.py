"""`vccsim check-policy`."""

from typing import Annotated

import typer

from vccsim.text import printable

PolicyArgument = Annotated[
    str, typer.Argument(metavar="POLICY", help="A name such as date-v, file.py:Class or package.module:Class.")
]
PolicySetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="An option of the policy, or its context. VALUE is YAML."),
]


def check_policy(policy: PolicyArgument, assignments: PolicySetOption = None) -> None:
    """Try a policy on made-up tasks. They test edge cases, late feedback, withdrawals and reproducibility."""
    from vccsim.policies.checker import conformance
    from vccsim.scenario.overrides import parse_assignments

    passed = conformance.check_policy(policy, **parse_assignments(assignments or [], "--set"))
    for name in passed:
        typer.echo(f"ok  {name}")
    typer.echo(f"\n{printable(policy)} passed all {len(passed)} checks.")
