"""Any table with a header, or with columns that the user has mapped."""

import functools
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from vccsim.errors import TraceError, suggest
from vccsim.mobility.fixes import Coordinates, Fixes
from vccsim.mobility.readers.column_names import candidates, same_name, split_unit, unit_word
from vccsim.mobility.readers.layout import NUMBER, Layout, Row
from vccsim.mobility.readers.numbers import distinct
from vccsim.mobility.readers.rows import METRES, Rows
from vccsim.scenario.trace_source import TraceSource

_NEEDED = {"time": "the time", "x": "longitude or x", "y": "latitude or y"}


class UnclearColumns(Exception):
    """The header is found, but several of its columns suit one role."""


def recognise(preview: list[Row], source: TraceSource) -> Layout | None:
    mapped = source.columns.model_dump(exclude_none=True)
    for row in preview:
        if _may_be_header(row) and not _lacking(found := _columns(row.cells, source), mapped):
            return _layout(row.cells, row.last_line + 1, found, source)
    return _by_position(preview, mapped, source)


def why_not(previews: list[list[Row]], source: TraceSource) -> str | None:
    """What the likeliest header lacks, if any row is like a header."""
    mapped = source.columns.model_dump(exclude_none=True)
    rows = [row for preview in previews for row in preview if _may_be_header(row)]
    if not rows:
        return None
    header = max(rows, key=lambda row: (len(_columns(row.cells, source)), -row.line, len(row.cells)))
    found, names = _columns(header.cells, source), [name[:40] for name in header.cells[:40] if name]
    lacking = _lacking(found, mapped)
    if unknown := [role for role in lacking if role in mapped]:
        name = mapped[unknown[0]]
        return f"there is no column {name!r}, which trace.columns.{unknown[0]} names. {suggest(name, names)}"
    if not found and not (header.line == 1 and len(names) >= 3 and source.format == "table"):
        return None
    wanted = ", nor for ".join(_NEEDED[role] for role in lacking)
    settings = " and ".join(f"trace.columns.{role}" for role in lacking)
    return f"found no column for {wanted}, among {', '.join(map(repr, names))}. Set {settings}."


def _may_be_header(row: Row) -> bool:
    numbers = sum(bool(NUMBER.match(cell)) for cell in row.cells)
    return len(row.cells) > 1 and (numbers == 0 or 3 * numbers < len(row.cells))


def _columns(header: list[str], source: TraceSource) -> dict[str, list[int]]:
    """For each role, the columns that the user names, or else those with the surest names."""

    def surest(role: str) -> list[int]:
        return next(iter(candidates(role, header)), [])

    degrees, metres = (surest("longitude"), surest("latitude")), (surest("x"), surest("y"))
    pairs = (metres, degrees) if source.given_coordinates == "planar" else (degrees, metres)
    x, y = max(pairs, key=lambda pair: sum(map(bool, pair)))
    found = {"time": surest("time"), "date": surest("date"), "x": x, "y": y}
    mapped = {role: _named(name, header) for role, name in source.columns if name is not None}
    taken = {index for columns in mapped.values() for index in columns}
    found = {role: [i for i in columns if i not in taken] for role, columns in found.items()} | mapped
    if not found["time"] and "time" not in mapped and "date" not in mapped:
        found["time"], found["date"] = found["date"], []
    if not (found["x"] or found["y"]):
        found["point"] = surest("point")
    return {role: columns for role, columns in found.items() if columns}


def _named(name: str, header: list[str]) -> list[int]:
    exact = [index for index, cell in enumerate(header) if cell == name]
    alike = [index for index, cell in enumerate(header) if same_name(cell, name)]
    return exact or alike or [index for index in range(len(header)) if str(index + 1) == name]


def _lacking(found: dict[str, list[int]], mapped: dict[str, str]) -> list[str]:
    needed = ["time"] if "point" in found else list(_NEEDED)
    return [role for role in dict.fromkeys([*mapped, *needed]) if role not in found]


def _layout(header: list[str], first_line: int, found: dict[str, list[int]], source: TraceSource) -> Layout:
    for role, columns in found.items():
        if len(columns) > 1:
            names = " or ".join(f"{header[index]!r} (column {index + 1})" for index in columns)
            setting = "x and trace.columns.y" if role == "point" else role
            raise UnclearColumns(f"{names} could be the {role} column. Set trace.columns.{setting}.")
    roles = {role: columns[0] for role, columns in found.items()}
    units = {role: split_unit(header[index])[1] for role, index in roles.items()}
    layout = Layout("table", first_line, header, roles, _coordinates(header, roles, units), units=units)
    if source.vehicle_per_file:
        return replace(layout, roles={role: index for role, index in roles.items() if role != "vehicle"})
    if "vehicle" in roles:
        return layout
    groups = [[i for i in group if i not in roles.values()] for group in candidates("vehicle", header)]
    groups = [group for group in groups if group]
    known = ("measurement", "time", "date", "x", "y", "point")
    explained = {*roles.values(), *(i for role in known for group in candidates(role, header) for i in group)}
    others = [] if groups else [index for index in range(len(header)) if index not in explained]
    extra = {str(index): index for group in [*groups, others] for index in group}
    convert = functools.partial(_with_vehicle, groups=groups, others=others)
    return replace(layout, roles=roles | extra, convert=convert)


def _coordinates(header: list[str], roles: dict[str, int], units: dict[str, str]) -> Coordinates | None:
    if "x" not in roles:
        return None
    if units["x"] in METRES or "easting" in header[roles["x"]].lower():
        return "planar"
    names = [header[roles["x"]], header[roles["y"]]]
    return "geographic" if units["x"] == "deg" or candidates("longitude", names) else None


def below_units(layout: Layout, preview: list[Row]) -> Layout:
    """A row of units under the header is part of the header."""
    row = next((row for row in preview if row.line >= layout.first_line), None)
    if row is None or any(map(NUMBER.match, row.cells)):
        return layout
    if not any(unit_word(cell) or cell.startswith(("(", "[", "-")) for cell in row.cells):
        return layout
    given = {role: unit_word(row.cells[i]) for role, i in layout.roles.items() if i < len(row.cells)}
    layout = replace(layout, first_line=row.last_line + 1)
    if layout.format != "table":
        return layout
    units = layout.units | {role: unit for role, unit in given.items() if unit}
    return replace(layout, units=units, coordinates=_coordinates(list(layout.names), layout.roles, units))


def _by_position(preview: list[Row], mapped: dict[str, str], source: TraceSource) -> Layout | None:
    """A table without a header."""
    for row in preview:
        header = [str(index + 1) for index in range(len(row.cells))]
        if mapped.keys() >= _NEEDED.keys() and set(mapped.values()) <= set(header):
            return _layout(header, row.line, _columns(header, source), source)
    return None


def _with_vehicle(rows: Rows, groups: list[list[int]], others: list[int]) -> Fixes:
    """Names alone do not settle the vehicle: `id` may number the rows, and an unknown name may be it."""
    if groups:
        role = _vehicle_among(rows, [[str(index) for index in group] for group in groups])
        rows.columns["vehicle"], rows.names["vehicle"] = rows.columns[role], rows.names[role]
    elif suspects := [repr(rows.names[str(index)]) for index in others if _like_ids(rows, str(index))]:
        raise TraceError(
            f"{rows.label}: no column is named as the vehicle, but {' or '.join(suspects)} could be it. "
            "Set trace.columns.vehicle, or trace.vehicle_per_file=true if the file is one vehicle."
        )
    else:
        rows.tally.note("No column names the vehicle, so each file is one vehicle. See trace.columns.vehicle.")
    return rows.fixes()


def _vehicle_among(rows: Rows, groups: list[list[str]]) -> str:
    if len(groups[0]) == 1 and len(groups) == 1 and rows.names[groups[0][0]].lower() != "id":
        return groups[0][0]
    for rank, group in enumerate(groups):
        codes = {role: distinct(rows.columns[role])[1] for role in group if not rows.empty(role).all()}
        usual = rank == 0 and all(rows.names[role].lower() != "id" for role in group)
        repeating = [role for role, index in codes.items() if len(index) < 3 or index.max() + 1 < len(index)]
        if not (choices := repeating or list(codes) * usual):
            continue
        if all(np.array_equal(codes[role], codes[choices[0]]) for role in choices):
            return choices[0]
        names = " or ".join(repr(rows.names[role]) for role in choices)
        raise TraceError(f"{rows.label}: {names} could be the vehicle column. Set trace.columns.vehicle.")
    if not len(rows.lines):
        return groups[0][0]
    raise TraceError(
        f"{rows.label}: no value of {rows.names[groups[0][0]]!r} occurs twice, so it is not the vehicle. "
        "Set trace.columns.vehicle, or trace.vehicle_per_file=true if the file is one vehicle."
    )


def _like_ids(rows: Rows, role: str) -> bool:
    texts, _ = distinct(rows.columns[role])
    fractions = pc.any(pc.match_substring_regex(texts or [""], r"^\s*-?\d+[.,]\d*[1-9]\d*\s*$")).as_py()
    return 1 < len(set(texts) - {""}) < len(rows.lines) and not fractions
