"""Warnings about a finished experiment, each with its remedy."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from vccsim.experiments.cautions.caveats import FULL_COVERAGE, coverage_of, leaves_tasks_out
from vccsim.experiments.cautions.failures import Failure, failure_warnings
from vccsim.experiments.cautions.load import growing_queues
from vccsim.experiments.storage.unit_record import Record, by_point
from vccsim.experiments.wording import at_point, duration

Points = list[list[Record]]
"""The units of each point."""

_NO_CHOICE_SHARE = 0.5
_CUT_OFF_SHARE = 0.01
_STRETCH_RATIO = 1.2
_PROFILE_ERROR = 0.1
_EMPTY_SHARE = 0.2
_SET_THE_STRETCH = ("seed", "tasks.count", "tasks.duration_s")
_EXPERIENCE_RATIO = 2
_SET_THE_EXPERIENCE = ("tasks.count", "tasks.duration_s", "tasks.warm_up_s", "tasks.warm_up_tasks", "rsus.learner")


def diagnose(
    units: list[Record], failures: Sequence[Failure], unfinished: int, planned: int, no_effect: Mapping[str, str]
) -> list[str]:
    points = by_point(units)
    entries = [its_units[0]["point"] for its_units in points]
    found = list(dict.fromkeys(note for entry in entries for note in entry["trace"]["notes"]))
    found += dict.fromkeys(warning for entry in entries for warning in entry.get("warnings", ()))
    if unfinished:
        found.append(f"{unfinished} of {planned} units are unfinished; repeat the command to add them")
    found += failure_warnings(failures) or _unequal_repeats(points)
    found += (warning for check in _CHECKS for warning in check(points))
    return [*found, *growing_queues(units), *_idle_keys(units, no_effect)]


def _unequal_repeats(points: Points) -> Iterator[str]:
    for units in points:
        repeats = Counter(label for unit in units for label in unit["policies"])
        label, fewest = repeats.most_common()[-1]
        if fewest < len(units):
            yield (
                f"'{label}' has {fewest} of the {len(units)} repeats{_where(units[0])}, "
                "so its mean is over other traffic than its rivals'. Go by the paired differences, or run all "
                "policies with the same repeats"
            )
            return


def _short_trace(points: Points) -> Iterator[str]:
    units = [unit for its_units in points for unit in its_units]
    if short := [unit for unit in units if unit["ended_early"]]:
        worst = min(short, key=lambda unit: unit["tasks"] / max(unit["planned_tasks"], 1))
        yield (
            f"the trace ended early in {len(short)} of {len(units)} repeats, at worst after {worst['tasks']:,} of "
            f"{worst['planned_tasks']:,} tasks{_where(worst)}. Set trace.loop=true to replay it, or shorten the run "
            "with tasks.duration_s or tasks.count"
        )
    worst = max(units, key=_lost_at_the_end)
    if _lost_at_the_end(worst) > _CUT_OFF_SHARE:
        yield (
            f"up to {_lost_at_the_end(worst):.0%} of tasks{_where(worst)} may have been lost only because the trace "
            "ended before their deadline. Set trace.loop=true, or shorten the run"
        )
    if (plays := max(unit["trace_plays"] for unit in units)) > 2:
        yield f"trace.loop played the trace up to {plays:.1f} times over, so the same traffic recurs"


def _lost_at_the_end(unit: Record) -> float:
    summaries = (policy["summary"] for policy in unit["policies"].values())
    lost = max(summary["failed_server_lost"] + summary["failed_task_vehicle_lost"] for summary in summaries)
    return float(min(lost, unit["due_after_trace"] / unit["tasks"]))


def _little_choice(points: Points) -> Iterator[str]:
    def mean(units: list[Record], metric: str) -> float:
        totals = (widest_choice(unit)[metric] * unit["tasks"] for unit in units)
        return sum(map(float, totals)) / _total(units, "tasks")

    def widest_choice(unit: Record) -> Record:
        """An entry may be offered only some kinds of server."""
        summaries: list[Record] = [policy["summary"] for policy in unit["policies"].values()]
        return min(summaries, key=lambda summary: summary["no_choice_share"])

    def without_choice(units: list[Record]) -> float:
        uncovered = 1 - coverage_of(units) if units[0]["point"].get("sources") == "all" else 0.0
        return mean(units, "no_choice_share") - uncovered

    worst = max(points, key=without_choice)
    no_choice, late = without_choice(worst), mean(worst, "failed_late_upload")
    if no_choice > _NO_CHOICE_SHARE and late > no_choice / 2:
        yield (
            f"{late:.0%} of tasks{_where(worst[0])} were still uploading at their deadline, so they had no "
            "candidates. Check tasks.input_mbit, tasks.deadline_s and the radio settings"
        )
    elif no_choice > _NO_CHOICE_SHARE and worst[0]["point"].get("offers_vehicles", True):
        yield (
            f"{no_choice:.0%} of tasks{_where(worst[0])} had no more candidates than the budget "
            f"({mean(worst, 'candidates_per_task'):.1f} on average), which leaves policies little to choose. "
            "Unless the SINR threshold is what excludes vehicles, make the traffic denser with "
            "trace.overlay.copies (and trace.loop=true for a short trace), or raise rsus.radius_m"
        )


def _automatic_choices(its_units: Points) -> Iterator[str]:
    """What vccsim chose by itself must not pass for the effect of a swept key."""
    points = [units[0]["point"] for units in its_units]
    automatic = [point["automatic"] for point in points]
    if fewer := [len(p["rsus"]["x_m"]) for p in points if len(p["rsus"]["x_m"]) < p["automatic"].get("rsu_count", 0)]:
        yield f"the traffic's area had room for only {min(fewer)} of the rsus.count RSUs at rsus.spacing_m"
    if len({point["trace"]["digest"] for point in points}) > 1:
        return
    for choice, what, remedy in (
        ("serving_site", "serving RSU", "rsus.serving with rsus.at or rsus.along"),
        ("start", "start time", "trace.start"),
    ):
        if len({str(chosen[choice]) for chosen in automatic if choice in chosen}) > 1:
            yield (
                f"the automatically chosen {what} differs between the points, so they differ in more than the "
                f"swept keys. Set {remedy} to hold it; manifest.json has each point's"
            )


def _different_noise(points: Points) -> Iterator[str]:
    papers, thermal = (
        [(units[0], units[0]["point"]["automatic"][key]) for units in points if key in units[0]["point"]["automatic"]]
        for key in ("papers_noise", "thermal_noise")
    )
    if papers and thermal:
        low, high = (f"{dbm:.0f} dBm{_where(unit)}" for unit, dbm in (papers[0], thermal[0]))
        yield (
            f"the default noise is the paper's {low} but {high}, so the points differ in more than the swept keys. "
            "Set radio.noise_dbm to hold it"
        )


def _different_stretches(points: Points) -> Iterator[str]:
    """Among points that are meant to differ in something else than their traffic."""
    alike: defaultdict[str, list[tuple[float, Record]]] = defaultdict(list)
    for units in points:
        point = units[0]["point"]
        on_purpose = [point["trace"]["digest"], *_chosen(point, _SET_THE_STRETCH)]
        alike[repr(on_purpose)].append((_total(units, "measured_s") / len(units), units[0]))
    if unequal := _first_unequal(alike.values(), _STRETCH_RATIO):
        (least_s, shortest), (most_s, longest) = unequal
        yield (
            f"the points cover different stretches of traffic, from {duration(least_s)}{_where(shortest)} to "
            f"{duration(most_s)}{_where(longest)}, so they differ in more than the swept keys. Set "
            "tasks.duration_s, in place of tasks.count, to a time that the trace can fill"
        )


def _different_coverage(points: Points) -> Iterator[str]:
    if covered := [units for units in points if units[0]["point"].get("sources") == "covered"]:
        worst, best = (pick(covered, key=coverage_of) for pick in (min, max))
        if coverage_of(worst) < FULL_COVERAGE * coverage_of(best):
            yield (
                f"coverage differs between the points, from {coverage_of(worst):.0%}{_where(worst[0])} to "
                f"{coverage_of(best):.0%}{_where(best[0])}. A vehicle that no RSU hears has no tasks and never fails, "
                "so worse coverage can score better. Set tasks.sources=all"
            )


def _different_experience(points: Points) -> Iterator[str]:
    """By the tasks that a learner has seen halfway through the measurement."""
    alike: defaultdict[str, list[tuple[float, Record]]] = defaultdict(list)
    for units in points:
        if (point := units[0]["point"]).get("learners"):
            seen = (_total(units, "warm_up_tasks") + _total(units, "tasks") / 2) / len(units)
            among = 1 if point["learner"] == "shared" else len(point["rsus"]["serving"])
            alike[repr(_chosen(point, _SET_THE_EXPERIENCE))].append((seen / among, units[0]))
    if unequal := _first_unequal(alike.values(), _EXPERIENCE_RATIO):
        (least, novice), (most, veteran) = unequal
        yield (
            f"'{novice['point']['learners'][0]}' has learnt from about {least:,.0f} tasks{_where(novice)} and "
            f"from {most:,.0f}{_where(veteran)}, so the points also differ in its experience. Set "
            "tasks.warm_up_tasks to at least the most tasks that a point measures"
        )


def _first_unequal(groups: Iterable[list[tuple[float, Record]]], ratio: float) -> list[tuple[float, Record]] | None:
    """The least and the greatest of the first group in which they differ by more than this."""
    extremes = ([pick(group, key=lambda pair: pair[0]) for pick in (min, max)] for group in groups)
    return next(([least, most] for least, most in extremes if most[0] > ratio * least[0]), None)


def _chosen(point: Record, keys: Sequence[str]) -> list[object]:
    """What the sweep or the point's case made of these keys."""
    return [point["values"].get(key, point.get("case_keys", {}).get(key)) for key in keys]


def _missed_rate(points: Points) -> Iterator[str]:
    def nominal(units: list[Record]) -> float:
        return float(units[0]["point"]["nominal_tasks_per_s"] * _total(units, "measured_s"))

    def profile_error(units: list[Record]) -> float:
        return abs(_total(units, "expected_arrivals") / nominal(units) - 1) if units[0]["point"]["rate_cycle_s"] else 0

    def empty_share(units: list[Record]) -> float:
        return _total(units, "empty_arrivals") / (_total(units, "empty_arrivals") + _total(units, "tasks"))

    def missed(units: list[Record]) -> str:
        rsu_seconds = _total(units, "measured_s") * len(units[0]["point"]["rsus"]["serving"])
        return (
            f"a serving RSU got {_total(units, 'tasks') / rsu_seconds:,.4g} tasks a second{_where(units[0])}, not the "
            f"nominal {nominal(units) / rsu_seconds:,.4g}"
        )

    if "nominal_tasks_per_s" not in points[0][0]["point"]:  # format 1
        return
    if profile_error(worst := max(points, key=profile_error)) > _PROFILE_ERROR:
        yield (
            f"{missed(worst)}: the repeats end partway through tasks.rate_profile. Set tasks.duration_s to a "
            f"multiple of its cycle of {worst[0]['point']['rate_cycle_s']:g} s"
        )
    if empty_share(worst := max(points, key=empty_share)) and worst[0].get("is_listed"):
        yield (
            f"{_total(worst, 'empty_arrivals') / len(worst):,.4g} of the tasks in tasks.path "
            f"({empty_share(worst):.1%}) could not be born{_where(worst[0])}, and are in no result: their vehicle was "
            "absent, had no tasks or was at no serving RSU. tasks.sources=all keeps those of a named vehicle anywhere"
        )
    elif empty_share(worst) > _EMPTY_SHARE:
        yield (
            f"{missed(worst)}: {empty_share(worst):.0%} of the arrivals found no task vehicle. Make the traffic "
            "denser with trace.overlay.copies, or choose busier RSUs with rsus.serving"
            + ". tasks.sources=all adds the vehicles that no RSU hears"
            * leaves_tasks_out(worst)
        )


_CHECKS = (
    *(_short_trace, _little_choice, _automatic_choices, _different_noise),
    *(_different_stretches, _different_coverage, _different_experience, _missed_rate),
)


def _idle_keys(units: list[Record], no_effect: Mapping[str, str]) -> Iterator[str]:
    """The swept keys that changed nothing, and the settings that could not have."""
    reasons = dict(no_effect)
    for key in units[0]["point"]["values"]:
        outcomes: defaultdict[str, list[list[Record]]] = defaultdict(list)
        for unit in units:
            others = [value for name, value in unit["point"]["values"].items() if name != key]
            outcomes[repr((others, unit["repeat"]))].append([p["summary"] for p in unit["policies"].values()])
        compared = [group for group in outcomes.values() if len(group) > 1]
        if compared and all(outcome == group[0] for group in compared for outcome in group):
            unknown = "it may need another option to be switched on, or be overridden by a policy's entry"
            yield f"sweeping {key} changed no result at all: {reasons.pop(key, unknown)}"
    yield from (f"{key} has no effect: {reason}" for key, reason in reasons.items())


def _total(units: list[Record], key: str) -> float:
    return float(sum(unit[key] for unit in units))


def _where(unit: Record) -> str:
    return at_point(unit["point"]["values"])
