"""The settings that say how a trace is read and cleaned."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from vccsim.scenario.section import KeyProblem, Point, Positive, Section, Text

TraceFormat = Literal["cabspotting", "tdrive", "rome", "porto", "cologne", "sumo", "ns2", "gpx", "table"]


class Columns(Section):
    """Which column of a table holds what. Those left out are found by their usual names."""

    vehicle: Text | None = None
    """The vehicle's id."""
    time: Text | None = None
    """The time, with or without its date."""
    date: Text | None = None
    """The date, where it has a column of its own."""
    x: Text | None = None
    """Longitude, or metres east."""
    y: Text | None = None
    """Latitude, or metres north."""


class Area(Section):
    """A rectangle in the trace's own coordinates."""

    x: Point
    """West and east edge: longitudes or metres."""
    y: Point
    """South and north edge: latitudes or metres."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key, (low, high) in (("x", self.x), ("y", self.y)):
            if low >= high:
                raise KeyProblem(f"reversed or empty range [{low:g}, {high:g}]; write [low, high]", key)
        return self


class TraceSource(Section):
    """Everything that decides the cleaned trace."""

    path: Path | None = None
    """A file, folder or archive. Without it the traffic is synthetic."""
    format: TraceFormat | None = None
    """Recognised by content unless given."""
    columns: Columns = Columns()
    coordinates: Literal["geographic", "planar"] | None = None
    """Degrees or metres, where the file leaves it open."""
    area: Area | None = None
    """Keep only the movements that touch this rectangle."""
    max_gap_s: Positive | None = None
    """A vehicle is absent between fixes further apart. Default: from the trace's sampling interval."""
    max_speed_m_per_s: Positive = 50
    """A vehicle is absent during steps that imply a higher speed."""
