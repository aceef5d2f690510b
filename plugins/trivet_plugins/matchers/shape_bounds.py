"""Upper bounds on what assemblies can score, for all the components of a shard at once.

The hash table's votes bound what a pair of branches scores in its own two hosts. To that are added,
from the leaves inward, the bounds of the branches behind. Each step is one flat pass over a shard.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import rows_of, take_rows
from trivet_plugins.geometry.coincidence import Scores, Work
from trivet_plugins.geometry.pairing import SLACK, Indices
from trivet_plugins.geometry.shapes import Shapes
from trivet_plugins.matchers.assembly import Cells

# Unsigned, so that Numba adds no test for negative indices.
Rows = NDArray[np.uint32]


class Passages(NamedTuple):
    """Every way through a host, in by one common edge and out by another.

    Attributes:
        offsets, places: (branches + 1,) into `places`, which lists those that come in by each.
        outer, inner: (passages,) the branch that each enters, and the one that it leads on to.
        spans: (passages,) the distance between the two edges' far ends, ascending.
        exits: (branches,) how many passages each has.
        twins, near, far: (branches,) the other side of its edge, and the labels of the ends.
        components: (branches,)
    """

    offsets: Indices
    places: Indices
    outer: Rows
    inner: Rows
    spans: NDArray[np.float64]
    exits: Scores
    twins: Rows
    near: NDArray[np.uint16]
    far: NDArray[np.uint16]
    components: Rows

    @classmethod
    def of(cls, shapes: Shapes) -> "Passages":
        trees = shapes.trees
        offsets, leaving = take_rows(trees.edge_offsets, trees.owners)
        entering = rows_of(offsets)
        entering, leaving = entering[entering != leaving], leaving[entering != leaving]
        ends = trees.hosts.positions[trees.ends[:, 1]]
        offsets = offsets - np.arange(len(offsets))
        spans = np.linalg.norm(ends[entering] - ends[leaving], axis=1)
        order, places = np.argsort(spans), np.empty(len(spans), dtype=np.int64)
        places[order] = np.arange(len(order))
        return cls(
            offsets=offsets,
            places=places,
            outer=entering[order].astype(np.uint32),
            inner=trees.twins[leaving[order]].astype(np.uint32),
            spans=spans[order],
            exits=np.diff(offsets).astype(np.int32),
            twins=trees.twins.astype(np.uint32),
            near=trees.hosts.labels[trees.ends[:, 0]],
            far=trees.hosts.labels[trees.ends[:, 1]],
            components=shapes.common_edges.components[trees.owners].astype(np.uint32),
        )


def bound_joins(work: Work, left: Passages, right: Passages, cells: Cells, best: Indices) -> None:
    """Turn the votes in `cells.scores` into bounds.

    Args:
        best: For each right component, raised to the most that an assembly with a join can score.
    """
    room = np.zeros((4, len(right.twins)), dtype=np.int32)
    reach = work.tolerance + SLACK
    windows = right.spans.searchsorted(np.add.outer(left.spans, [-reach, reach]))
    _add_inner_bounds(left, right, cells, windows, room[0], room[1], room[2])
    _bound_joins(left, right, cells, work.same, work.other, room[3], best)


@trivet.kernel
def _add_inner_bounds(
    left: Passages,
    right: Passages,
    cells: Cells,
    windows: Indices,
    most: Scores,
    total: Scores,
    greatest: Scores,
) -> None:
    """`windows` (left passages, 2) has the run of right passages whose spans suit each."""
    exits = right.exits
    for branch in cells.order:
        if not left.exits[branch]:
            continue
        for ours in left.places[left.offsets[branch] : left.offsets[branch + 1]]:
            behind, start, end = cells.scores[left.inner[ours]], windows[ours, 0], windows[ours, 1]
            outer, inner = right.outer[start:end], right.inner[start:end]
            for theirs in range(len(outer)):
                most[outer[theirs]] = max(most[outer[theirs]], behind[inner[theirs]])
            for theirs in range(len(most)):
                total[theirs] += most[theirs]
                greatest[theirs] = max(greatest[theirs], most[theirs])
                most[theirs] = 0
        scores = cells.scores[branch]
        for theirs in range(len(most)):
            scores[theirs] += min(total[theirs], np.int32(greatest[theirs] * exits[theirs]))
            total[theirs] = greatest[theirs] = 0


@trivet.kernel
def _bound_joins(
    left: Passages,
    right: Passages,
    cells: Cells,
    same: int,
    other: int,
    bounds: Scores,
    best: Indices,
) -> None:
    for ours in cells.order[: len(cells.order) // 2]:
        here, there = cells.scores[ours], cells.scores[left.twins[ours]]
        near, far = left.near[ours], left.far[ours]
        for theirs in range(len(bounds)):
            ends = same if right.near[theirs] == near else other
            ends += same if right.far[theirs] == far else other
            score = np.int32(ends + here[theirs] + there[right.twins[theirs]])
            bounds[theirs] = max(bounds[theirs], score)
    for theirs, component in enumerate(right.components):
        best[component] = max(best[component], bounds[theirs])
