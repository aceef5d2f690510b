"""An index of one topology's embeddings, which finds those that may have a given shape.

Each embedding gets two keys that the rule bounds: distances between nodes; without rotation,
components of the vectors between them; with scaling, a distance's share of itself and a reference.
They choose a cell. The grid only prunes: no answer depends on the choice of keys.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.database import Indices, Numbers
from trivet_plugins.miners.subgraphs.prefetching import AHEAD, prefetch
from trivet_plugins.miners.subgraphs.rule import SPARE, Rule

_KEYS = 2
_SAMPLE = 48
_FEW = 64  # Screening so few embeddings costs less than choosing keys.
_MOST_CELLS_A_SIDE = 128


class Grid(NamedTuple):
    """Embeddings, sorted by cell.

    Attributes:
        probes: (3, 3) two nodes and an axis for each key, and for the reference.
        frame: (2, 2) for each key, its lowest value and its cells per unit.
        side: The cells along each key.
        starts: (side² + 1,) where each cell starts.
        rows: (embeddings,)
    """

    probes: Indices
    frame: NDArray[np.float64]
    side: int
    starts: Indices
    rows: Numbers


class Box(NamedTuple):
    """The first and last column, and the lowest and highest cell in each."""

    first: int
    last: int
    low: int
    high: int


def build_grid(rule: Rule, positions: Points, rows: Numbers) -> Grid:
    if len(rows) <= _FEW:
        probes, side = _all_probes(2, 1).repeat(_KEYS + 1, axis=0), 1
    else:
        probes = _telling_probes(rule, positions[rows[:: len(rows) // _SAMPLE + 1]])
        side = min(math.isqrt(len(rows)) // 2 + 1, _MOST_CELLS_A_SIDE)
    frame, starts, order = _sort_into_cells(rule, positions, rows, probes, side)
    return Grid(probes, frame, side, starts, order)


@functools.cache
def _all_probes(nodes: int, axes: int) -> Indices:
    return np.array([(i, j, axis) for i in range(nodes) for j in range(i) for axis in range(axes)])


def _telling_probes(rule: Rule, sample: Points) -> Indices:
    """The probe that varies most, that which varies most apart from it, and the longest."""
    probes = _all_probes(sample.shape[1], 1 if rule.turns else 3)
    vectors = sample[:, probes[:, 0]] - sample[:, probes[:, 1]]
    if rule.turns:
        values = np.sqrt(np.einsum("spa,spa->sp", vectors, vectors))
    else:
        values = vectors[:, np.arange(len(probes)), probes[:, 2]]
    reference = values.sum(axis=0).argmax()
    if rule.scales:
        values /= values + values[:, [reference]] + SPARE
    values -= values.mean(axis=0)
    variances = np.einsum("sp,sp->p", values, values)
    first = variances.argmax()
    explained = (values[:, first] @ values) ** 2 / (variances[first] + SPARE)
    return probes[[first, (variances - explained).argmax(), reference]]


@trivet.kernel(inline=True)
def prefetch_points(positions: Points, rows: Numbers, row: int) -> None:
    for node in range(rows.shape[1]):
        prefetch(positions, 3 * rows[row, node] + 1)


@trivet.kernel(inline=True)
def _measure(rule: Rule, points: Points, one: int, other: int, axis: int) -> float:
    if not rule.turns:
        return float(points[one, axis] - points[other, axis])
    x, y = points[one, 0] - points[other, 0], points[one, 1] - points[other, 1]
    z = points[one, 2] - points[other, 2]
    return math.sqrt(x * x + y * y + z * z)


@trivet.kernel(inline=True)
def _share(length: float, reference: float) -> float:
    return length / (length + reference) if length > 0.0 else 0.0


@trivet.kernel(inline=True)
def _cell(frame: NDArray[np.float64], side: int, key: int, value: float) -> int:
    return int(min(max((value - frame[key, 0]) * frame[key, 1], 0.0), side - 1.0))


@trivet.kernel(allocates=True)
def _sort_into_cells(
    rule: Rule, positions: Points, rows: Numbers, probes: Indices, side: int
) -> tuple[NDArray[np.float64], Indices, Numbers]:
    keys = np.empty((len(rows), _KEYS))
    for row in range(len(rows)):
        prefetch_points(positions, rows, min(row + AHEAD, len(rows) - 1))
        reference = 0.0
        if rule.scales:
            one, other = rows[row, probes[_KEYS, 0]], rows[row, probes[_KEYS, 1]]
            reference = _measure(rule, positions, one, other, 0)
        for key in range(_KEYS):
            one, other = rows[row, probes[key, 0]], rows[row, probes[key, 1]]
            value = _measure(rule, positions, one, other, probes[key, 2])
            keys[row, key] = _share(value, reference) if rule.scales else value
    frame = np.empty((_KEYS, 2))
    for key in range(_KEYS):
        low = high = keys[0, key]
        for row in range(len(rows)):
            low, high = min(low, keys[row, key]), max(high, keys[row, key])
        frame[key, 0], frame[key, 1] = low, side / (high - low + SPARE)
    cells, starts = np.empty(len(rows), np.uint32), np.zeros(side * side + 2, np.int64)
    for row in range(len(rows)):
        column = _cell(frame, side, 0, keys[row, 0])
        cells[row] = column * side + _cell(frame, side, 1, keys[row, 1])
        starts[cells[row] + 2] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    order = np.empty(len(rows), np.uint32)
    for row in range(len(rows)):
        order[starts[cells[row] + 1]] = row
        starts[cells[row] + 1] += 1
    return frame, starts[:-1], order


@trivet.kernel
def box_around(grid: Grid, rule: Rule, shape: Points, tolerance: float) -> Box:
    """The cells of all that is within a tolerance of a shape."""
    first, last = _cells_along(grid, rule, shape, 0, tolerance + 2 * SPARE)
    low, high = _cells_along(grid, rule, shape, 1, tolerance + 2 * SPARE)
    return Box(first, last, low, high)


@trivet.kernel
def _cells_along(grid: Grid, rule: Rule, shape: Points, key: int, reach: float) -> tuple[int, int]:
    probes = grid.probes
    value = _measure(rule, shape, probes[key, 0], probes[key, 1], probes[key, 2])
    low, high = value - reach, value + reach
    if rule.scales:
        reference = _measure(rule, shape, probes[_KEYS, 0], probes[_KEYS, 1], 0)
        low, high = _share(low, reference + reach), _share(high, max(reference - reach, 0.0))
    return _cell(grid.frame, grid.side, key, low), _cell(grid.frame, grid.side, key, high)


@trivet.kernel(inline=True)
def places(grid: Grid, box: Box, column: int) -> tuple[int, int]:
    """Where a column of the box begins and ends in `grid.rows`."""
    return grid.starts[column * grid.side + box.low], grid.starts[column * grid.side + box.high + 1]


@trivet.kernel
def population(grid: Grid, box: Box) -> int:
    total = 0
    for column in range(box.first, box.last + 1):
        begin, end = places(grid, box, column)
        total += end - begin
    return total
