"""FastMap: each axis runs between two far objects, at right angles to those before it."""

import numpy as np

from trivet_plugins.embedders.projection import NEGLIGIBLE, Projection
from trivet_plugins.metrics.spaces import Space
from trivet_plugins.metrics.vectors import Floats

_SAMPLE_IF_COSTLY = 2000
_WITNESSES = 4
_WORSE = 1e-4


def fastmap(space: Space, dimensions: int, rng: np.random.Generator) -> Projection:
    """Choose the pivots: among all objects, or among a sample if distances are costly.

    Where distances are not Euclidean, later axes add more error than they remove. They are left
    unused from the first one that makes the distances from a few witnesses worse.
    """
    sample = np.arange(len(space))
    if not space.is_cheap:
        sample = np.sort(rng.permutation(sample)[:_SAMPLE_IF_COSTLY])
    images = np.zeros((dimensions, len(sample)))
    weights, offsets = np.zeros((2 * dimensions, dimensions)), np.zeros(dimensions)
    signs = np.zeros(dimensions, dtype=np.int64)
    squares: dict[int, Floats] = {}
    pivots: list[int] = []

    def residuals(pivot: int, axes: int) -> Floats:
        """The squared distances from a pivot that the first `axes` leave unexplained."""
        if pivot not in squares:
            squares[pivot] = space.between(sample, sample[pivot]) ** 2
        left = squares[pivot].copy()
        for axis in images[:axes]:
            left -= (axis - axis[pivot]) ** 2
        return left

    witnesses = rng.permutation(len(sample))[: min(_WITNESSES, dimensions + 1)]
    true = np.sqrt([residuals(witness, 0) for witness in witnesses])
    explained, error = np.zeros(true.shape), true.sum()
    second = int(witnesses[0])
    for axis in range(dimensions):
        # The search starts from the last pivot, whose distances are known already.
        first = int(residuals(second, axis).argmax())
        from_first = residuals(first, axis)
        second = int(from_first.argmax())
        if from_first[second] <= NEGLIGIBLE * squares[first].max():
            break
        gap = np.sqrt(from_first[second])
        images[axis] = (from_first + gap**2 - residuals(second, axis)) / (2 * gap)
        explained += (images[axis] - images[axis, witnesses, None]) ** 2
        before, error = error, np.abs(np.sqrt(explained) - true).sum()
        if error > before + _WORSE * true.sum():
            break
        # The same formula, with the earlier coordinates written out in squared distances.
        ends = images[:axis, first], images[:axis, second]
        slopes = (ends[0] - ends[1]) / gap
        weights[:, axis] = weights[:, :axis] @ slopes
        weights[[2 * axis, 2 * axis + 1], axis] = 1 / (2 * gap), -1 / (2 * gap)
        offsets[axis] = gap / 2 + (offsets[:axis] - (ends[0] + ends[1]) / 2) @ slopes
        signs[axis] = 1
        pivots += [first, second]
    # An object may be a pivot of several axes. If all objects are alike, one of them stands in.
    pivots = pivots or [int(witnesses[0])]
    distinct, places = np.unique(pivots, return_inverse=True)
    merged = np.zeros((len(distinct), dimensions))
    np.add.at(merged, places, weights[: len(pivots)])
    return Projection(
        references=sample[distinct],
        weights=merged,
        offsets=offsets,
        signs=signs,
        sample=sample,
        squares=np.column_stack([squares[pivot] for pivot in distinct]),
    )
