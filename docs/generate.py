"""Write reference/scenario.md and scenario.schema.json from the settings classes: python docs/generate.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vccsim.scenario import grid, yaml_text
from vccsim.scenario.context import FEATURES, HIDDEN_IN_BLACK_BOX
from vccsim.scenario.schema import scenario_schema

INTRODUCTION = f"""\
<!-- Written by docs/generate.py from vccsim/scenario; run `make docs` after changing the settings. -->
# Scenario reference

A scenario is a YAML file. Every key has a default, which is the paper's value where the paper gives one
([the model](../background/model.md) says which those are).

- A *random quantity* is a number, `[low, high]` for uniform, or `{{exponential: mean}}`.
- Paths are relative to the scenario's file; in a bundled scenario and in `--set`, to the working folder.
- `--set KEY=VALUE` takes a dotted key and a YAML value. A list item goes by its number, label or name:
  `policies.date-v.h=4`, `tasks.classes.routing.budget=1`.
- Keys and fixed words may have any letter case. Files may be UTF-8, UTF-16 or Windows-1252.
- **A scenario that names a Python file or module runs that code.** Read other people's scenarios before you run them.
- For completion in an editor, save the output of `vccsim schema` (or [scenario.schema.json](../scenario.schema.json))
  and begin your file with `# yaml-language-server: $schema=scenario.schema.json`.
- Limits: {yaml_text.MAX_BYTES:,} bytes, {yaml_text.MAX_DEPTH} levels and {yaml_text.MAX_VALUES:,} values after aliases
  are expanded; {grid.MAX_POINTS:,} points and {grid.MAX_UNITS:,} units in a sweep.
"""
FEATURE_NOTES = f"""\
## Context features

A policy sees the features of its entry's `context`, else those that its class declares, else the scenario's. Each is
scaled from its range to 0..1 and clipped; a quantity that the scenario holds constant reads 0.5. An entry that names
a feature without a range takes the range from the scenario's `context`, if that gives one. `all` stands for every
feature that is neither hidden nor constant. `rsus.black_box` hides {", ".join(f"`{n}`" for n in HIDDEN_IN_BLACK_BOX)}.

A velocity is that of the trace's current segment, the straight line from the vehicle's last fix to its next. It stands
in for the speed and heading that a real vehicle would report.
"""
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "maximum": "≤"}


def kind(entry: dict[str, Any]) -> str:
    if "anyOf" in entry and "x-type" not in entry:
        return " or ".join(kind(option) for option in entry["anyOf"] if option.get("type") != "null")
    if "x-type" in entry:
        return str(entry["x-type"])
    if "enum" in entry:
        return ", ".join(f"`{word}`" for word in entry["enum"])
    if entry["type"] == "array":
        return "pair" if "prefixItems" in entry else f"list of {kind(entry['items']).partition(' ')[0]}s"
    name = {"string": "path" if entry.get("format") else "text", "object": "mapping"}.get(entry["type"], entry["type"])
    return " ".join([name, ", ".join(f"{sign} {entry[k]:,.10g}" for k, sign in BOUNDS.items() if k in entry)]).strip()


def section_of(entry: dict[str, Any]) -> str | None:
    options = [entry, entry.get("items", {}), *entry.get("anyOf", [])]
    return next((option["$ref"].rpartition("/")[2] for option in options if "$ref" in option), None)


def tables(schema: dict[str, Any], definition: dict[str, Any], path: str) -> Iterator[str]:
    entries = definition["properties"]
    yield f"## `{path}`\n\n{definition['description']}\n" if path else "## Top level\n"
    yield "| Key | Values | Default | Meaning |\n|---|---|---|---|"
    for key, entry in entries.items():
        if not section_of(entry):
            default = (
                json.dumps(entry["default"]).replace('"', "").replace(".0,", ",").replace(".0]", "]")
                if "default" in entry
                else ""
            )
            shown = (
                f"`{default.removesuffix('.0')}`" if default else "required" * (key in definition.get("required", ()))
            )
            yield f"| `{key}` | {kind(entry)} | {shown} | {entry['description']} |"
    yield ""
    for key, entry in entries.items():
        if name := section_of(entry):
            below = f"{path}.{key}".lstrip(".") + "[]" * ("items" in entry)
            yield from tables(schema, schema["$defs"][name], below)


def generated() -> dict[str, str]:
    schema = scenario_schema()
    features = (f"| `{name}` | {meaning} | {bounds} |" for name, (meaning, bounds) in FEATURES.items())
    header = "| Feature | Meaning | Default range |\n|---|---|---|"
    page = "\n".join([INTRODUCTION, *tables(schema, schema, ""), FEATURE_NOTES, header, *features])
    # The schema stays at the top of docs/, where users' scenario files point their editors.
    return {"reference/scenario.md": page + "\n", "scenario.schema.json": json.dumps(schema, indent=1) + "\n"}


if __name__ == "__main__":
    for file, text in generated().items():
        (Path(__file__).parent / file).write_text(text, encoding="utf-8")
