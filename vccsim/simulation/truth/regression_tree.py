"""A regression tree on contexts: the estimate that the context oracle is given."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from vccsim.arrays import Floats

Bins = NDArray[np.uint8]
"""A row for each feature."""

_BINS = 64
_LEVELS = np.linspace(0, 1, _BINS + 1)[1:-1]
_MIN_LEAF = 250
_MAX_DEPTH = 24


class RegressionTree:
    """Least-squares splits on 64 quantile bins a feature, so that features that don't matter cost nothing."""

    def __init__(self, sample: Iterable[tuple[Floats, Floats]]) -> None:
        """`sample` has contexts with their targets, in parts."""
        self._nodes: list[tuple[int, float, int, int]] = []  # feature, threshold, left, right
        self._means: list[float] = []
        self._edges, bins, target = _binned(sample)
        self._grow(bins, target, 0)
        self._columns = [np.array(column) for column in zip(*self._nodes, strict=True)]

    def _grow(self, bins: Bins, target: Floats, depth: int) -> int:
        node = len(self._nodes)
        self._nodes.append((0, np.inf, node, node))  # a leaf leads to itself
        self._means.append(float(target.mean()) if len(target) else 0.0)
        if depth < _MAX_DEPTH and len(target) >= 2 * _MIN_LEAF and (split := _best_split(bins, target)) is not None:
            feature, edge = divmod(split, _BINS)
            low = bins[feature] <= edge
            lows, high = np.count_nonzero(low), ~low
            for column in (*bins, target):  # in place, or each level would hold a copy of the sample
                column[:lows], column[lows:] = column[low], column[high]
            del low, high
            left, right = (self._grow(bins[:, side], target[side], depth + 1) for side in (np.s_[:lows], np.s_[lows:]))
            self._nodes[node] = feature, float(self._edges[feature][edge]), left, right
        return node

    def predict(self, context: Floats) -> Floats:
        if len(context) < 64:  # one offer: plain Python beats a NumPy call for each level
            return np.array([self._predict_one(row) for row in context.tolist()])
        feature, threshold, left, right = self._columns
        node, moving = np.zeros(len(context), np.int64), np.arange(len(context))
        while len(moving):
            at = node[moving]
            node[moving] = np.where(context[moving, feature[at]] <= threshold[at], left[at], right[at])
            moving = moving[node[moving] != at]
        return np.array(self._means)[node]

    def _predict_one(self, row: list[float]) -> float:
        node = 0
        while True:
            feature, threshold, left, right = self._nodes[node]
            if left == node:
                return self._means[node]
            node = left if row[feature] <= threshold else right


def _binned(sample: Iterable[tuple[Floats, Floats]]) -> tuple[list[Floats], Bins, Floats]:
    """Each feature's edges, the bins, and the targets."""
    # These grow in place, where joining the parts would need their memory twice.
    columns: defaultdict[int, bytearray] = defaultdict(bytearray)
    targets = bytearray()
    for context, target in sample:
        targets += target.tobytes()
        for feature, values in enumerate(context.T if len(target) else ()):
            columns[feature] += values.tobytes()
    edges, bins = [], np.empty((len(columns), len(targets) // 8), np.uint8)
    for feature, row in enumerate(bins):
        values = np.frombuffer(columns.pop(feature))
        edges.append(np.quantile(values, _LEVELS))
        row[:] = np.searchsorted(edges[-1], values)
    return edges, bins, np.frombuffer(targets)


def _best_split(bins: Bins, target: Floats) -> int | None:
    """The last bin of the low side, in the numbering that runs through all features."""
    residual = target - target.mean()
    counts, sums = (
        np.array([np.bincount(row, weights, _BINS).cumsum() for row in bins]).ravel() for weights in (None, residual)
    )
    allowed = (counts >= _MIN_LEAF) & (len(target) - counts >= _MIN_LEAF)
    gain = np.where(allowed, sums**2 * len(target) / np.maximum(counts * (len(target) - counts), 1), 0)
    return int(gain.argmax()) if gain.max() > 1e-9 else None
