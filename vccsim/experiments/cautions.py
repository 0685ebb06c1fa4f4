"""Warnings about a finished experiment, each with its remedy."""

from typing import Any

_NO_CHOICE_SHARE = 0.5


def cautions(units: list[dict[str, Any]], unfinished: int) -> list[str]:
    found = list(dict.fromkeys(note for unit in units for note in unit["point"]["trace"]["notes"]))
    if unfinished:
        found.append(f"{unfinished} of {len(units) + unfinished} units are unfinished; repeat the command to add them")
    if short := [unit for unit in units if unit["tasks"] < unit["planned_tasks"]]:
        worst = min(short, key=lambda unit: unit["tasks"] / unit["planned_tasks"])
        found.append(
            f"the trace ended early in {len(short)} of {len(units)} repeats, at worst after {worst['tasks']:,} of "
            f"{worst['planned_tasks']:,} tasks{_where(worst)}. Set trace.loop=true to replay it, raise "
            "tasks.rate_per_s, or lower tasks.count"
        )
    if (laps := max(unit["trace_laps"] for unit in units)) > 2:
        found.append(f"trace.loop played the trace up to {laps:.1f} times over, so the same traffic recurs")
    if sparse := _sparsest_point(units):
        found.append(sparse)
    return found


def _sparsest_point(units: list[dict[str, Any]]) -> str | None:
    totals: dict[str, list[Any]] = {}
    for unit in units:
        summary = next(iter(unit["policies"].values()))["summary"]  # every policy had the same candidates
        total = totals.setdefault(unit["point"]["id"], [0.0, 0.0, 0, unit])
        total[0] += summary["no_choice_share"] * unit["tasks"]
        total[1] += summary["candidates_per_task"] * unit["tasks"]
        total[2] += unit["tasks"]
    no_choice, candidates, tasks, unit = max(totals.values(), key=lambda total: total[0] / total[2])
    if no_choice / tasks <= _NO_CHOICE_SHARE:
        return None
    return (
        f"{no_choice / tasks:.0%} of tasks{_where(unit)} had no more candidates than the budget "
        f"({candidates / tasks:.1f} on average), which leaves policies little to choose. Make the traffic denser "
        "with trace.overlay.copies (and trace.loop=true for a short trace), or raise rsus.radius_m"
    )


def _where(unit: dict[str, Any]) -> str:
    values = ", ".join(f"{key}={value}" for key, value in unit["point"]["values"].items())
    return f" at {values}" if values else ""
