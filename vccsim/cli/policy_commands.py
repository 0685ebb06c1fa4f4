"""`vccsim policies` and `vccsim check-policy`."""

import inspect

import typer

from vccsim.errors import PolicyError
from vccsim.text import printable


def policies() -> None:
    """List the available policies and their options."""
    from vccsim.policies.loader.registry import PolicySource, registered_policies

    names = registered_policies()
    width = max(map(len, names))
    for name in names:
        try:
            policy_class = PolicySource.find(name).load()
        except PolicyError as error:  # one broken plug-in must not hide the others
            lines = [f"cannot be loaded: {str(error).splitlines()[-1]}"]
        else:
            lines = [inspect.cleandoc(policy_class.__doc__ or "").partition("\n")[0]]
            options = inspect.signature(policy_class).parameters.values()
            if shown := [o.name if o.default is o.empty else f"{o.name}={o.default}" for o in options]:
                lines.append(f"options: {', '.join(shown)}")
        for left, line in zip((name, ""), lines, strict=False):
            typer.echo(printable(f"{left:{width}}  {line}"))
    typer.echo("\nName your own as file.py:Class or package.module:Class; `vccsim init` writes a template.")
