"""gFSG's shape adjustment: moving a representative to the mean of its occurrences."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.rule import Rule, rmsds
from trivet_plugins.miners.subgraphs.shapes import Embeddings, Shape
from trivet_plugins.miners.subgraphs.steps import Flags

Adjust = Literal["none", "simple", "support", "closure"]

_MOST_AVERAGED = 256


class Adjustment(NamedTuple):
    """When to stop: after `iterations`; if `monitors`, once the structures stay the same; and
    before a shape that `admits` refuses."""

    iterations: int
    monitors: bool
    admits: Callable[[Points], bool] | None


def adjusted_shapes(
    embeddings: Embeddings, candidates: Flags, needed: int, adjustment: Adjustment
) -> list[Shape]:
    """Adjust the frequent candidates, and then those with half the support, which may gain it."""
    shapes: list[Shape] = []
    for enough in (needed, (needed + 1) // 2):
        for row, start in embeddings.frequent(candidates, enough):
            shape = _adjusted(embeddings, row, start, shapes, adjustment)
            if len(shape.structures) >= needed:
                embeddings.cover(shape)
                shapes.append(shape)
    return shapes


def _adjusted(
    embeddings: Embeddings, row: int, shape: Shape, earlier: Sequence[Shape], adjustment: Adjustment
) -> Shape:
    """The best supported iterate that `row` still matches, and that repeats no earlier shape."""
    best = shape
    for _ in range(adjustment.iterations):
        sample = shape.matches[:: (len(shape.matches) - 1) // _MOST_AVERAGED + 1]
        occurrences = embeddings.network.positions[embeddings.rows[sample]]
        points = mean_shape(embeddings.rule, shape.points, occurrences)
        if adjustment.admits and not adjustment.admits(points):
            break
        previous, shape = shape, embeddings.shape_at(points)
        if row not in shape.matches:
            break
        if len(shape.structures) >= len(best.structures) and not _repeats(
            embeddings, row, shape, earlier
        ):
            best = shape
        if adjustment.monitors and np.array_equal(shape.structures, previous.structures):
            break
    return best


def mean_shape(rule: Rule, shape: Points, occurrences: Points) -> Points:
    """The mean of occurrences (count, nodes, 3), each superposed on a centered shape."""
    moved = occurrences - occurrences.mean(axis=1, keepdims=True)
    if rule.turns:
        axes = 2 if rule.planar else 3
        left, _, right = np.linalg.svd(moved[..., :axes].swapaxes(1, 2) @ shape[:, :axes])
        left[..., -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        moved[..., :axes] = moved[..., :axes] @ left @ right
    if rule.scales:
        sizes = np.linalg.norm(moved, axis=(1, 2), keepdims=True)
        moved *= np.linalg.norm(shape) / np.where(sizes > 0, sizes, 1)
    return np.asarray(moved.mean(axis=0))


def _repeats(embeddings: Embeddings, row: int, shape: Shape, earlier: Sequence[Shape]) -> bool:
    # The embeddings of one subgraph show the topology's automorphisms.
    images = embeddings.rows[embeddings.subgraphs == embeddings.subgraphs[row]]
    orders = np.argsort(images[0]).astype(np.uint32)[np.searchsorted(np.sort(images[0]), images)]
    points = shape.points.view()
    points.flags.writeable = False
    return any(
        rmsds(embeddings.rule, each.points, points, orders).min() < np.inf for each in earlier
    )
