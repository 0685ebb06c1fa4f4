"""The terms of the model: products of up to two ramps, each over a range of one input."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from vccsim.arrays import Floats

MAX_RAMPS = 2
_ZERO, _ONE = np.array(0.0), np.array(1.0)  # quicker per call than floats, or than `clip`
# OpenBLAS keeps a product of this many multiplications on one thread. More threads would only spin between refits.
_ONE_THREAD = 250_000


class Ramp(NamedTuple):
    """Rises in a straight line from 0 to 1, in either direction, and is flat beyond both ends."""

    column: int
    zero_at: float
    one_at: float

    def mirrored(self) -> "Ramp":
        return Ramp(self.column, self.one_at, self.zero_at)


Term: TypeAlias = tuple[Ramp, ...]
"""The empty product is the constant 1."""


class Basis:
    """Evaluates terms. Inputs have one row for each candidate, and a last column of ones."""

    def __init__(self, terms: Sequence[Term], columns: int) -> None:
        self.terms = list(terms)
        lines = np.zeros((MAX_RAMPS, len(terms), columns + 1))
        lines[:, :, -1] = 1.0
        for number, term in enumerate(terms):
            for place, (column, zero_at, one_at) in enumerate(term):
                lines[place, number, column] = 1 / (one_at - zero_at)
                lines[place, number, -1] = -zero_at / (one_at - zero_at)
        self.lines = lines.reshape(-1, columns + 1)
        """Of the terms' first ramps, and then of their second."""
        self._step = max(_ONE_THREAD // (lines.size + 1), 1)

    def __call__(self, inputs: Floats) -> Floats:
        """One row for each term, one column for each candidate."""
        if len(inputs) > (step := self._step):
            return np.hstack([self(inputs[first : first + step]) for first in range(0, len(inputs), step)])
        return products(self.lines.dot(inputs.T))


def products(ramps: Floats) -> Floats:
    """The terms, from the values of a basis's lines, which it overwrites."""
    np.minimum(np.maximum(ramps, _ZERO, out=ramps), _ONE, out=ramps)
    count = len(ramps) // MAX_RAMPS
    return ramps[:count] * ramps[count:]


def inner_products(left: Floats, right: Floats) -> Floats:
    """`left @ right.T`, summed in pieces that stay on one thread."""
    step = max(_ONE_THREAD // (len(left) * len(right)), 1)
    total: Floats = left[:, :step] @ right[:, :step].T
    for first in range(step, left.shape[1], step):
        total += left[:, first : first + step] @ right[:, first : first + step].T
    return total
