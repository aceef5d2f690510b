"""The edit distance between two flexible structures, with its alignment (Wang 2000, chapter 3)."""

from typing import NamedTuple

import numpy as np

from trivet_plugins.geometry.coincidence import Work
from trivet_plugins.geometry.pairing import Indices, Tolerances
from trivet_plugins.geometry.shapes import Shapes, inner_branches_first
from trivet_plugins.matchers.assembly import Cells, best_assembly

WHOLE = (2, 1)
"""What a pair takes off |G| + |Q|, if its labels are the same and if they differ."""
CONTAINED = (1, 0)
"""What a pair takes off |Q|, where the other structure's extra nodes are free."""


class Alignment(NamedTuple):
    """`partners` has for each of the query's nodes the other structure's node, or -1."""

    distance: int
    partners: Indices
    relabeled: Indices


def empty_cells(query: Shapes, other: Shapes) -> Cells:
    shape = len(query.trees.twins), len(other.trees.twins)
    return Cells(
        component=0,
        order=np.empty(0, dtype=np.int64),
        scores=np.zeros(shape, dtype=np.int32),
        exact=np.zeros(shape, dtype=np.bool_),
        counts=np.zeros(len(other.formulas) + 1, dtype=np.int16),
    )


def pair_components(scores: Indices) -> tuple[Indices, Indices]:
    """The rows and columns, one to one, whose scores have the greatest sum."""
    if 1 in scores.shape:
        rows, columns = np.divmod([scores.argmax()], scores.shape[1])
        return rows, columns
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(scores, maximize=True)
    return rows, columns


def align_shapes(
    query: Shapes, other: Shapes, limits: Tolerances, *, contains: bool = False
) -> Alignment:
    """Compare two single structures, with no index and no bounds."""
    query = query.labelled_like(other)
    left, right = query.trees, other.trees
    size = int(query.sizes[0])
    # A relabeled pair gains nothing in `contains`, so among equals the most pairs are taken.
    work = Work.of(query, other, limits, (size + 2, 1) if contains else WHOLE)
    cells, pending = empty_cells(query, other), np.empty((len(left.twins), 2), dtype=np.int64)
    scores = np.empty((query.formulas.shape[1], other.formulas.shape[1]), dtype=np.int64)
    found = np.full((*scores.shape, len(query.fragments.nodes)), -1, dtype=np.int64)
    for ours in range(scores.shape[0]):
        cells = cells._replace(component=ours, order=inner_branches_first(left, ours))
        for theirs in range(scores.shape[1]):
            room = found[ours, theirs]
            scores[ours, theirs] = best_assembly(work, left, right, cells, theirs, pending, room)
    work.report()
    places = found[pair_components(scores)].max(axis=0)
    paired = np.flatnonzero(places >= 0)
    nodes, partners = query.fragments.nodes[paired], np.full(size, -1, dtype=np.int64)
    partners[nodes] = other.fragments.nodes[places[paired]]
    relabeled = np.unique(nodes[left.hosts.labels[paired] != right.hosts.labels[places[paired]]])
    count = np.count_nonzero(partners >= 0)
    extra = 0 if contains else other.sizes[0] - count
    return Alignment(int(len(relabeled) + size - count + extra), partners, relabeled)
