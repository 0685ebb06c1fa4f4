"""Where the RSUs stand, and which one a point is attached to."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from vccsim.arrays import Floats, Ints, expand_ranges

NO_RSU = -1
_MAX_CELLS = 250_000
_PAIRS_AT_ONCE = 16_384  # bounds the memory where ranges overlap widely, and fits the CPU's cache


class Sites:
    """RSUs of one radius.

    A grid lists for each cell the few RSUs that can be nearest in it. Unlike a k-d tree's, its look-up
    is also cheap for a single point, which is what a replica that has waited in a queue needs.
    """

    def __init__(self, x: Floats, y: Floats, radius_m: float) -> None:
        self.x, self.y, self.radius_m = x, y, radius_m
        self._west, self._south = float(x.min()) - radius_m, float(y.min()) - radius_m
        width, height = float(np.ptp(x)) + 2 * radius_m, float(np.ptp(y)) + 2 * radius_m
        self._cell_m = max(radius_m / 16, math.sqrt(width * height / _MAX_CELLS))
        self._shape = int(width / self._cell_m) + 1, int(height / self._cell_m) + 1
        contenders = self._contenders()
        self._points = list(zip(range(len(x)), x.tolist(), y.tolist(), strict=True))
        self._cells = [[self._points[rsu] for rsu in cell] if cell else () for cell in contenders]
        self._around: dict[int, list[tuple[int, float, float]]] = {}
        self._crowding = np.array([len(cell) for cell in contenders])
        self._table = np.zeros((self._crowding.max(), len(contenders)), np.int64)
        for index in np.flatnonzero(self._crowding).tolist():
            self._table[: len(contenders[index]), index] = contenders[index]

    def __len__(self) -> int:
        return len(self.x)

    def distance_m(self, rsu: Ints, x: Floats, y: Floats) -> Floats:
        distance: Floats = np.sqrt((x - self.x[rsu]) ** 2 + (y - self.y[rsu]) ** 2)
        return distance

    def distance_one(self, rsu: int, x: float, y: float) -> float:
        return math.hypot(x - self.x.item(rsu), y - self.y.item(rsu))

    def nearest(self, x: Floats, y: Floats) -> tuple[Ints, Floats]:
        """Each point's nearest RSU within the radius, or NO_RSU, and the distance to it."""
        cell = self._cell(x, y)
        rsu = self._table[0][cell]
        squared = (x - self.x[rsu]) ** 2 + (y - self.y[rsu]) ** 2
        contested = np.flatnonzero(self._crowding[cell] > 1)
        for rank in range(1, len(self._table)):
            contested = contested[self._crowding[cell[contested]] > rank]
            rival = self._table[rank][cell[contested]]
            rival_squared = (x[contested] - self.x[rival]) ** 2 + (y[contested] - self.y[rival]) ** 2
            closer = rival_squared < squared[contested]
            rsu[contested[closer]], squared[contested[closer]] = rival[closer], rival_squared[closer]
        distance = np.sqrt(squared)
        return np.where(distance <= self.radius_m, rsu, NO_RSU), distance

    def nearest_one(self, x: float, y: float) -> tuple[int, float]:
        column, row = math.floor((x - self._west) / self._cell_m), math.floor((y - self._south) / self._cell_m)
        best, least = NO_RSU, math.inf
        if 0 <= column < self._shape[0] and 0 <= row < self._shape[1]:
            for rsu, site_x, site_y in self._cells[column * self._shape[1] + row]:
                if (distance := math.hypot(x - site_x, y - site_y)) < least:
                    best, least = rsu, distance
        return best if least <= self.radius_m else NO_RSU, least

    def in_range(self, x: Floats, y: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Every (point, RSU) within the radius, in parts. A point's RSUs stand together, as in `around_one`."""
        (first, reaching, most), cell = self._reaching, self._cell(x, y)
        step = max(_PAIRS_AT_ONCE // most, 1)
        for start in range(0, len(cell), step):
            part = cell[start : start + step]
            point, entry = expand_ranges(first[part], first[part + 1])
            point, rsu = start + point, reaching[entry]
            near = self.distance_m(rsu, x[point], y[point]) <= self.radius_m
            yield point[near], rsu[near]

    def around_one(self, x: float, y: float) -> list[tuple[int, float, float]]:
        """The number and place of each RSU that may be in range."""
        column, row = int((x - self._west) / self._cell_m), int((y - self._south) / self._cell_m)
        if not (0 <= column < self._shape[0] and 0 <= row < self._shape[1]):
            return []
        if (cell := column * self._shape[1] + row) not in self._around:
            first, reaching, _ = self._reaching
            self._around[cell] = [self._points[rsu] for rsu in reaching[first[cell] : first[cell + 1]].tolist()]
        return self._around[cell]

    def _cell(self, x: Floats, y: Floats) -> Ints:
        column = np.clip((x - self._west) / self._cell_m, 0, self._shape[0] - 1).astype(np.int64)
        row = np.clip((y - self._south) / self._cell_m, 0, self._shape[1] - 1).astype(np.int64)
        return column * self._shape[1] + row

    @cached_property
    def _reaching(self) -> tuple[Ints, Ints, int]:
        """The RSUs that reach into each cell, nearest first: where each cell's begin, all of them, and the most."""
        reach = [self._cells_around(x, y) for x, y in zip(self.x, self.y, strict=True)]
        cell, distance = (np.concatenate(column) for column in zip(*reach, strict=True))
        rsu = np.repeat(np.arange(len(self)), [len(cells) for cells, _ in reach])
        order = np.lexsort((distance, cell))
        order = order[distance[order] <= self.radius_m + self._cell_m * math.sqrt(0.5)]
        first = np.searchsorted(cell[order], np.arange(len(self._cells) + 1))
        return first, rsu[order], int(np.diff(first).max())

    def _contenders(self) -> list[list[int]]:
        """An RSU contends for a cell unless another is closer to all of it, or it is out of range."""
        corner_m = self._cell_m * math.sqrt(0.5)
        reach = [self._cells_around(x, y) for x, y in zip(self.x, self.y, strict=True)]
        worst = np.full(self._shape[0] * self._shape[1], self.radius_m, float)
        for cells, distance in reach:
            worst[cells] = np.minimum(worst[cells], distance + corner_m)
        contenders: list[list[int]] = [[] for _ in worst]
        for rsu, (cells, distance) in enumerate(reach):
            for cell in cells[distance - corner_m <= worst[cells]].tolist():
                contenders[cell].append(rsu)
        return contenders

    def _cells_around(self, x: float, y: float) -> tuple[Ints, Floats]:
        """The cells that an RSU's disc can touch, and the distance to their centres."""
        axes = []
        for offset, cells in ((x - self._west, self._shape[0]), (y - self._south, self._shape[1])):
            low, high = (int((offset + side * self.radius_m) // self._cell_m) for side in (-1, 1))
            index = np.arange(max(low, 0), min(high + 1, cells))
            axes.append((index, (index + 0.5) * self._cell_m - offset))
        (columns, east), (rows, north) = axes
        return (columns[:, None] * self._shape[1] + rows).ravel(), np.hypot(east[:, None], north).ravel()
