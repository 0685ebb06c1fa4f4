"""Values that go by the kind of server."""

from collections.abc import Sequence

import numpy as np

from vccsim.arrays import Floats, Ints
from vccsim.scenario.servers import KINDS, VEHICLE

KIND_NUMBERS: dict[str, int] = {kind: number for number, kind in enumerate(KINDS)}


def kind_numbers(kinds: Sequence[str]) -> Ints | None:
    """None if all are vehicles, which needs no arrays."""
    return None if kinds.count("vehicle") == len(kinds) else np.array(list(map(KIND_NUMBERS.__getitem__, kinds)))


def by_kind(values: Floats, kinds: Ints | None) -> Floats:
    """For each candidate, or one for all."""
    return values[VEHICLE, ...] if kinds is None else values.take(kinds)
