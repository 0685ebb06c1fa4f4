"""A cleaned trace: where each vehicle was, in metres."""

from dataclasses import dataclass, field
from typing import Literal

from vccsim.arrays import Bools, Floats, Ints
from vccsim.mobility.projection import Projection


@dataclass(frozen=True)
class TraceInfo:
    """What was read, before any cleaning, and what the cleaning did."""

    name: str
    format: str
    digest: str
    """SHA-256 of the source's content."""
    rows: int
    vehicles: int
    start: float
    end: float
    coordinates: Literal["geographic", "planar"]
    max_gap_s: float
    dropped: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What the reader assumed or skipped; shown to the user as warnings."""

    @property
    def synthetic(self) -> bool:
        return self.format == "synthetic"


@dataclass(frozen=True, eq=False)
class Trace:
    """Fixes sorted by vehicle, then strictly by time."""

    vehicle_ids: tuple[str, ...]
    vehicle: Ints
    """Each fix's index into `vehicle_ids`."""
    time: Floats
    x: Floats
    y: Floats
    linked: Bools
    """Whether the vehicle drives straight from this fix to the next. If not, it is absent in between."""
    projection: Projection | None
    """None for a planar trace, whose coordinates are kept as they are."""
    info: TraceInfo
