"""An index of one topology's embeddings, which finds those that may have a given shape.

Each embedding gets a few keys that the rule bounds: distances between nodes; without rotation,
components of the vectors between them; with scaling, a distance's share of itself and a reference.
The first two keys choose a cell. The grid only prunes: no answer depends on the choice of keys.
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

KEYS = 6

_SAMPLE = 48
_MOST_CELLS_A_SIDE = 128
_ROUNDING = 1e-6


class Grid(NamedTuple):
    """Embeddings, sorted by cell.

    Attributes:
        probes: (KEYS + 1, 3) two nodes and an axis for each key, and for the reference.
        frame: (2, 2) for each of the first two keys, its lowest value and its cells per unit.
        side: The cells along each of those keys.
        starts: (side² + 1,) where each cell starts.
        rows: (embeddings,)
        keys: (KEYS, embeddings)
    """

    probes: Indices
    frame: NDArray[np.float64]
    side: int
    starts: Indices
    rows: Numbers
    keys: NDArray[np.float32]


def build_grid(rule: Rule, positions: Points, rows: Numbers) -> Grid:
    probes = _telling_probes(rule, positions[rows[:: len(rows) // _SAMPLE + 1]])
    side = min(math.isqrt(len(rows)) // 2 + 1, _MOST_CELLS_A_SIDE)
    frame, starts, order, keys = _sort_into_cells(rule, positions, rows, probes, side)
    return Grid(probes, frame, side, starts, order, keys)


@functools.cache
def _all_probes(nodes: int, axes: int) -> Indices:
    return np.array([(i, j, axis) for i in range(nodes) for j in range(i) for axis in range(axes)])


def _telling_probes(rule: Rule, sample: Points) -> Indices:
    """Take in turn the probe that varies most, beyond what the earlier ones explain."""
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
    covariance = values.T @ values
    chosen = []
    for _ in range(KEYS):
        best = covariance.diagonal().argmax()
        chosen.append(best)
        column = covariance[best]
        covariance = covariance - column[:, None] * (column / (abs(column[best]) + SPARE))
    return probes[[*chosen, reference]]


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
) -> tuple[NDArray[np.float64], Indices, Numbers, NDArray[np.float32]]:
    unsorted = np.empty((len(rows), KEYS), np.float32)
    for row in range(len(rows)):
        prefetch_points(positions, rows, min(row + AHEAD, len(rows) - 1))
        reference = 0.0
        if rule.scales:
            one, other = rows[row, probes[KEYS, 0]], rows[row, probes[KEYS, 1]]
            reference = _measure(rule, positions, one, other, 0)
        for key in range(KEYS):
            one, other = rows[row, probes[key, 0]], rows[row, probes[key, 1]]
            value = _measure(rule, positions, one, other, probes[key, 2])
            unsorted[row, key] = _share(value, reference) if rule.scales else value
    frame = np.empty((2, 2))
    for key in range(2):
        low = high = unsorted[0, key]
        for row in range(len(rows)):
            low, high = min(low, unsorted[row, key]), max(high, unsorted[row, key])
        frame[key, 0], frame[key, 1] = low, side / (high - low + SPARE)
    cells, starts = np.empty(len(rows), np.uint32), np.zeros(side * side + 2, np.int64)
    for row in range(len(rows)):
        column = _cell(frame, side, 0, unsorted[row, 0])
        cells[row] = column * side + _cell(frame, side, 1, unsorted[row, 1])
        starts[cells[row] + 2] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    order, keys = np.empty(len(rows), np.uint32), np.empty((KEYS, len(rows)), np.float32)
    for row in range(len(rows)):
        order[starts[cells[row] + 1]] = row
        starts[cells[row] + 1] += 1
    for place in range(len(rows)):
        for key in range(KEYS):
            keys[key, place] = unsorted[order[place], key]
    return frame, starts[:-1], order, keys


@trivet.kernel
def set_box(
    box: NDArray[np.float32], grid: Grid, rule: Rule, shape: Points, tolerance: float
) -> None:
    """Fill `box` (KEYS, 2) with the bounds of the keys of all that is within a tolerance."""
    probes, reach = grid.probes, tolerance + SPARE
    reference = _measure(rule, shape, probes[KEYS, 0], probes[KEYS, 1], 0)
    for key in range(KEYS):
        value = _measure(rule, shape, probes[key, 0], probes[key, 1], probes[key, 2])
        low, high = value - reach, value + reach
        if rule.scales:
            low, high = _share(low, reference + reach), _share(high, max(reference - reach, 0.0))
        box[key, 0], box[key, 1] = low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


@trivet.kernel
def population(grid: Grid, box: NDArray[np.float32]) -> int:
    """The embeddings in the cells that a box touches."""
    first, last, low, high = _span(grid, box)
    total = 0
    for column in range(first * grid.side, (last + 1) * grid.side, grid.side):
        total += grid.starts[column + high + 1] - grid.starts[column + low]
    return total


@trivet.kernel(inline=True)
def _span(grid: Grid, box: NDArray[np.float32]) -> tuple[int, int, int, int]:
    return (
        _cell(grid.frame, grid.side, 0, box[0, 0]),
        _cell(grid.frame, grid.side, 0, box[0, 1]),
        _cell(grid.frame, grid.side, 1, box[1, 0]),
        _cell(grid.frame, grid.side, 1, box[1, 1]),
    )


@trivet.kernel
def search_box(
    grid: Grid, box: NDArray[np.float32], inside: NDArray[np.uint8], found: Numbers
) -> int:
    """Put the rows in a box into `found`, and count them. `inside` is scratch."""
    first, last, low, high = _span(grid, box)
    count = 0
    for column in range(first * grid.side, (last + 1) * grid.side, grid.side):
        begin, end = grid.starts[column + low], grid.starts[column + high + 1]
        rows = grid.rows[begin:end]
        for place in range(len(rows)):
            inside[place] = 1
        for key in range(KEYS):  # A key at a time, which the compiler turns into vector code.
            values, least, most = grid.keys[key][begin:end], box[key, 0], box[key, 1]
            for place in range(len(rows)):
                inside[place] &= (values[place] >= least) & (values[place] <= most)
        for place in range(len(rows)):
            found[count] = rows[place]
            count += inside[place]
    return count
