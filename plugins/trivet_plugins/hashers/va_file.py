"""The VA-file: a byte for each coordinate, which bounds distances before any is computed.

Axes may be negative, as MetricMap's are. No step relies on the triangle inequality.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact
from trivet_plugins.embedders.images import ImageSpace
from trivet_plugins.matchers.found import Found, Wanted, collect
from trivet_plugins.metrics.heaps import drain, keep_least
from trivet_plugins.metrics.spaces import Space, VectorSpace
from trivet_plugins.metrics.vectors import L1, L2, Floats, Rows

_CELLS = 64


class Approximations(Artifact):
    """Attributes:
    borders: (dimensions, cells + 1) which put as many points into each cell of an axis.
    cells: (points, dimensions)
    signs: (dimensions,)
    squared: Whether differences are squared (Euclidean), or added as they are (Manhattan).
    """

    borders: Floats
    cells: NDArray[np.uint8]
    signs: Rows
    squared: bool


class _Scan(NamedTuple):
    """An `Approximations`, the points, and room to work.

    Attributes:
        terms: (dimensions, cells, 2) the least and most that a cell adds to the query's sum.
    """

    borders: Floats
    cells: NDArray[np.uint8]
    signs: Rows
    squared: bool
    points: Floats
    queries: Floats
    terms: Floats
    best: Floats
    best_rows: Rows


def approximate(space: Space) -> Approximations:
    if isinstance(space, ImageSpace) and not space.embedding.combines:
        signs, squared = space.embedding.signs, True
    elif isinstance(space, VectorSpace) and space.formula in (L1, L2):
        signs, squared = np.ones(space.items.shape[1], dtype=np.int64), space.formula == L2
    else:
        raise ValueError(
            f"the VA-file takes vectors under euclidean or manhattan, not {space.metric.name}; "
            "add embed=fastmap, or use index=antipole"
        )
    if not len(space):
        raise ValueError("there are no objects to index")
    borders = np.quantile(space.items, np.linspace(0, 1, _CELLS + 1), axis=0, method="lower").T
    cells = np.empty(space.items.shape, dtype=np.uint8)
    for axis, along in enumerate(borders):
        cells[:, axis] = np.searchsorted(along[1:-1], space.items[:, axis], side="right")
    return Approximations(borders=borders, cells=cells, signs=signs, squared=squared)


def search_cells(file: Approximations, space: Space, queries: Space, wanted: Wanted) -> Found:
    space.check_comparable(queries)
    scan = _Scan(
        file.borders,
        file.cells,
        file.signs,
        bool(file.squared),
        space.items,
        queries.items,
        np.empty((len(file.signs), _CELLS, 2)),
        np.empty(wanted.k),
        np.empty(wanted.k, dtype=np.int64),
    )
    return collect(len(queries), wanted.k, lambda *batch: _answer(scan, wanted, *batch))


@trivet.kernel(inline=True)
def _term(scan: _Scan, axis: int, difference: float) -> float:
    return float(scan.signs[axis] * (difference**2 if scan.squared else abs(difference)))


@trivet.kernel(inline=True)
def _distance(scan: _Scan, total: float) -> float:
    return math.sqrt(total) if scan.squared else total


@trivet.kernel(inline=True)
def _fill_terms(scan: _Scan, query: int) -> None:
    for axis in range(len(scan.signs)):
        value = scan.queries[query, axis]
        for cell in range(_CELLS):
            below, above = scan.borders[axis, cell] - value, value - scan.borders[axis, cell + 1]
            near, far = (
                _term(scan, axis, max(below, above, 0.0)),
                _term(scan, axis, min(below, above)),
            )
            scan.terms[axis, cell, 0], scan.terms[axis, cell, 1] = min(near, far), max(near, far)


@trivet.kernel(inline=True)
def _least_distance(scan: _Scan, row: int) -> float:
    # Rounding is monotonic and the terms are added in the same order, so this needs no slack.
    least = most = 0.0
    for axis in range(len(scan.signs)):
        least += scan.terms[axis, scan.cells[row, axis], 0]
        most += scan.terms[axis, scan.cells[row, axis], 1]
    return _distance(scan, max(least, -most, 0.0))


@trivet.kernel
def _answer(scan: _Scan, wanted: Wanted, first: int, last: int, out: Found) -> int:
    filled = 0
    for query in range(first, last):
        if filled + wanted.k > len(out.rows):
            return query
        _fill_terms(scan, query)
        found, bound = 0, wanted.radius
        for row in range(len(scan.points)):
            if _least_distance(scan, row) > bound:
                continue
            out.calls[query] += 1
            total = 0.0
            for axis in range(len(scan.signs)):
                total += _term(scan, axis, scan.queries[query, axis] - scan.points[row, axis])
            distance = _distance(scan, abs(total))
            if distance <= bound:
                found = keep_least(scan.best, scan.best_rows, found, wanted.k, distance, row)
                if found == wanted.k:
                    bound = scan.best[0]
        drain(scan.best, scan.best_rows, found, out.distances, out.rows, filled)
        filled += found
        out.offsets[query + 1] = filled
    return last
