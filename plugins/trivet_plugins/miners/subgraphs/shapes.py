"""The frequent shapes of one topology.

Embeddings are tried in turn as representatives. One that enough structures match becomes a pattern,
and settles the subgraphs that match it. Supports are counted over all embeddings of the topology,
so they are exact whichever representatives are chosen.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.codes import Code
from trivet_plugins.miners.subgraphs.database import Network, Numbers
from trivet_plugins.miners.subgraphs.embeddings import structures_of, subgraphs_of
from trivet_plugins.miners.subgraphs.grid import (
    Grid,
    box_around,
    build_grid,
    places,
    population,
    prefetch_points,
)
from trivet_plugins.miners.subgraphs.prefetching import AHEAD, prefetch
from trivet_plugins.miners.subgraphs.rule import Comparison, Rule, is_within, misfit, pair_with
from trivet_plugins.miners.subgraphs.screen import RUN, Screen, build_screen, screen_run
from trivet_plugins.miners.subgraphs.steps import Flags

# Shares of the tolerance, and the grade of an embedding that is within each.
_TWIN, _MARGIN = 1e-4, 0.02
_SAME, _CLOSE, _MATCHING, _NEAR, _FAR = range(5)


class Shape(NamedTuple):
    """Coordinates about their centroid, the rows that match them, and those rows' structures."""

    points: Points
    matches: Numbers
    structures: Numbers


class _Search(NamedTuple):
    """A topology's embeddings, and scratch for comparing one shape with them.

    Attributes:
        holders, subgraphs: Each row's structure, and the first row with the same edges.
        settled: By subgraph, whether it is no longer worth trying.
        found, grades: The rows near the shape, and how near.
        seen: By structure; all false between calls.
    """

    rows: Numbers
    holders: Numbers
    subgraphs: Numbers
    settled: Flags
    found: Numbers
    grades: NDArray[np.uint8]
    seen: Flags
    screen: Screen


class Embeddings:
    """A topology's embeddings, indexed by shape."""

    def __init__(self, network: Network, rule: Rule, code: Code, rows: Numbers) -> None:
        self.network, self.rule, self.rows = network, rule, rows
        self.subgraphs = subgraphs_of(network.owners, code, rows)
        self._covered = np.zeros(len(rows), np.bool_)
        self._grid = build_grid(rule, network.positions, rows)
        nodes = rows.shape[1]
        self._compared = Comparison(
            rule, np.empty((nodes, 3)), network.positions, np.empty((nodes, 2), np.int64)
        )
        self._search = _Search(
            rows,
            network.owners.take(rows[:, 0]),
            self.subgraphs,
            np.zeros(len(rows), np.bool_),
            np.empty(len(rows) + 1, np.uint32),
            np.empty(len(rows), np.uint8),
            np.zeros(len(network.node_offsets), np.bool_),
            build_screen(rule, network.positions, rows, self._grid.rows),
        )

    @property
    def covered(self) -> Flags:
        """By row, whether its subgraph matches a shape that was passed to `cover`."""
        return self._covered.take(self.subgraphs)

    def frequent(self, candidates: Flags, needed: int) -> Iterator[tuple[int, Shape]]:
        """Each candidate row, with its shape, that has the support and matches no earlier one."""
        queue = np.flatnonzero(candidates).astype(np.uint32)
        if self.rule.scales:  # The tolerance holds at the pattern's size, so small ones match most.
            sizes = np.empty(len(self.rows), np.float32)
            sizes[self._grid.rows] = self._search.screen.spreads
            queue = queue[np.argsort(sizes[queue], stable=True)]
        self._search.settled[:] = self._covered
        place = -1
        while True:
            place, count = _next_frequent(
                self._search, self._grid, self._compared, queue, place + 1, needed
            )
            if place == len(queue):
                return
            yield int(queue[place]), self._shape(count)

    def shape_at(self, points: Points) -> Shape:
        self._compared.shape[:] = points - points.mean(axis=0)
        count = _gather(self._search, self._grid, self._compared, self.rule.tolerance)
        _grade(self._search, self._compared, count)
        return self._shape(count)

    def cover(self, shape: Shape) -> None:
        subgraphs = self.subgraphs.take(shape.matches)
        self._covered.put(subgraphs, True)
        self._search.settled.put(subgraphs, True)

    def _shape(self, count: int) -> Shape:
        matches = np.sort(self._search.found[:count][self._search.grades[:count] <= _MATCHING])
        structures = structures_of(self.network.owners, self.rows.take(matches, axis=0))
        return Shape(self._compared.shape.copy(), matches, structures)


@trivet.kernel
def _center(points: Points, positions: Points, rows: Numbers, row: int) -> None:
    for axis in range(3):
        total = 0.0
        for node in range(len(points)):
            total += positions[rows[row, node], axis]
        for node in range(len(points)):
            points[node, axis] = positions[rows[row, node], axis] - total / len(points)


@trivet.kernel
def _next_frequent(
    search: _Search, grid: Grid, compared: Comparison, queue: Numbers, start: int, needed: int
) -> tuple[int, int]:
    """The place of the next frequent candidate, or the queue's end, and the rows found for it."""
    tolerance = compared.rule.tolerance
    for place in range(start, len(queue)):
        if search.settled[search.subgraphs[queue[place]]]:
            continue
        search.settled[search.subgraphs[queue[place]]] = True
        _center(compared.shape, compared.positions, search.rows, queue[place])
        if population(grid, box_around(grid, compared.rule, compared.shape, tolerance)) < needed:
            continue
        count = _gather(search, grid, compared, tolerance * (1 + _MARGIN))
        if _support(search, count, _FAR) < needed:
            count = _unsettled(search, _gather(search, grid, compared, tolerance * _MARGIN))
        _grade(search, compared, count)
        if _support(search, count, _MATCHING) >= needed:
            _settle(search, count, _MATCHING)
            return place, count
        # All that matches a close shape is near this one. If too few are, that shape is rare too.
        _settle(search, count, _CLOSE if _support(search, count, _NEAR) < needed else _SAME)
    return len(queue), 0


@trivet.kernel
def _gather(search: _Search, grid: Grid, compared: Comparison, tolerance: float) -> int:
    """Find, and count, rows among which are all that lie within a tolerance of the shape."""
    box, count = box_around(grid, compared.rule, compared.shape, tolerance), 0
    for column in range(box.first, box.last + 1):
        begin, end = places(grid, box, column)
        for start in range(begin, end, RUN):
            rows = grid.rows[start : min(start + RUN, end)]
            screen_run(search.screen, compared.rule, compared.shape, tolerance, start, len(rows))
            for at in range(len(rows)):
                search.found[np.uint32(count)] = rows[at]
                count += search.screen.passed[at]
    return count


@trivet.kernel
def _unsettled(search: _Search, count: int) -> int:
    kept = 0
    for row in search.found[:count]:
        search.found[kept] = row
        kept += not search.settled[search.subgraphs[row]]
    return kept


@trivet.kernel
def _grade(search: _Search, compared: Comparison, count: int) -> None:
    for at in range(count):
        prefetch(search.rows, search.found[min(at + AHEAD, count - 1)] * search.rows.shape[1])
        prefetch_points(
            compared.positions, search.rows, search.found[min(at + AHEAD // 2, count - 1)]
        )
        pair_with(compared, search.rows, search.found[at])
        squares = misfit(compared)
        grade = _SAME
        for share in (_TWIN, _MARGIN, 1.0, 1.0 + _MARGIN):
            if is_within(compared, squares, share * compared.rule.tolerance):
                break
            grade += 1
        search.grades[at] = grade


@trivet.kernel
def _support(search: _Search, count: int, worst: int) -> int:
    """The structures of the rows found, down to a grade. For `_FAR` they need not be graded."""
    total = 0
    for at in range(count):
        if worst == _FAR or search.grades[at] <= worst:
            holder = search.holders[search.found[at]]
            total += not search.seen[holder]
            search.seen[holder] = True
    for row in search.found[:count]:
        search.seen[search.holders[row]] = False
    return total


@trivet.kernel
def _settle(search: _Search, count: int, worst: int) -> None:
    for at in range(count):
        search.settled[search.subgraphs[search.found[at]]] |= search.grades[at] <= worst
