"""MetricMap: project onto the pseudo-Euclidean space that k + 1 reference objects span."""

import numpy as np

from trivet_plugins.embedders.projection import NEGLIGIBLE, Projection
from trivet_plugins.metrics.spaces import Space
from trivet_plugins.metrics.vectors import Floats, Rows

# By symmetry, the 4k² calls that the thesis spends on a sample of 2k objects pay for one of 3k.
_SAMPLE_AN_AXIS = 3
_ROUNDING = 1e-14


def metricmap(space: Space, dimensions: int, rng: np.random.Generator) -> Projection:
    from scipy.spatial.distance import squareform

    sample = np.sort(rng.permutation(len(space))[: _SAMPLE_AN_AXIS * dimensions])
    sampled = space.take(sample)
    squares = squareform(sampled.condensed()) ** 2
    space.calls += sampled.calls
    origin = int(squares.sum(axis=1).argmin())
    products = (squares[origin][:, None] + squares[origin] - squares) / 2
    basis = _well_conditioned(products, dimensions)
    values, vectors = np.linalg.eigh(products[np.ix_(basis, basis)])
    longest_first = np.argsort(-np.abs(values), kind="stable")
    longest_first = longest_first[: np.count_nonzero(np.abs(values) > _ROUNDING * squares.max())]
    values, vectors = values[longest_first], vectors[:, longest_first]
    axes = vectors * np.sign(values) / np.sqrt(np.abs(values))
    used = _useful_axes(products[:, basis] @ axes, np.sign(values), squares)

    padded, signs = np.zeros((len(basis), dimensions)), np.zeros(dimensions, dtype=np.int64)
    padded[:, :used], signs[:used] = axes[:, :used], np.sign(values[:used])
    # The product of object x with reference j is (d(x, origin)² + d(j, origin)² − d(x, j)²) / 2.
    references = np.concatenate([[origin], basis])
    return Projection(
        references=sample[references],
        weights=np.vstack([padded.sum(axis=0), -padded]) / 2,
        offsets=squares[origin, basis] @ padded / 2,
        signs=signs,
        sample=sample,
        squares=squares[:, references],
    )


def _well_conditioned(products: Floats, most: int) -> Rows:
    """Each object that is chosen lies farthest from the span of those before it."""
    left = products.diagonal().copy()
    floor = NEGLIGIBLE * left.max()
    columns, lengths = np.zeros((0, len(left))), np.zeros(0)
    chosen: list[int] = []
    while len(chosen) < most and abs(left[best := int(np.abs(left).argmax())]) > floor:
        column = products[best] - (columns[:, best] / lengths) @ columns
        columns, lengths = np.vstack([columns, column]), np.append(lengths, left[best])
        left -= column**2 / left[best]
        chosen.append(best)
        left[chosen] = 0
    if len(chosen) < most:
        # With negative axes, an object can be at distance 0 from the span and yet outside it.
        from scipy.linalg import qr

        triangle, order = qr(products - columns.T / lengths @ columns, mode="r", pivoting=True)
        chosen += order[np.abs(triangle.diagonal()) > floor * len(left)].tolist()
    return np.array(chosen[:most], dtype=np.int64)


def _useful_axes(images: Floats, signs: Floats, squares: Floats) -> int:
    """How many axes give the sample the least error.

    On Euclidean data that is all. Otherwise a short axis may only magnify what does not fit.
    """
    first, second = np.triu_indices(len(squares), 1)
    true, estimate = np.sqrt(squares[first, second]), np.zeros(len(first))
    errors = [true.sum()]
    for axis, sign in zip(images.T, signs, strict=True):
        estimate += sign * (axis[first] - axis[second]) ** 2
        errors.append(np.abs(np.sqrt(np.abs(estimate)) - true).sum())
    return int(np.argmin(errors))
