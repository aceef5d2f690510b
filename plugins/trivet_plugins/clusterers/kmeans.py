"""k-means, from the seeds of Gonzalez's farthest-first traversal."""

import numpy as np

import trivet
from trivet_plugins.metrics.vectors import Floats, Rows

_STARTS = 5
_MOST_ROUNDS = 300
_SETTLED = 1e-4
_BLOCK = 1 << 18


def nearest_of(points: Floats, centers: Floats) -> Rows:
    """The nearest centre to each point. The origin should lie among the points, for precision."""
    halves = np.einsum("ij,ij->i", centers, centers) / 2
    step = max(1, _BLOCK // len(centers))
    blocks = (points[start : start + step] for start in range(0, len(points), step))
    return np.concatenate([(halves - block @ centers.T).argmin(axis=1) for block in blocks])


def gonzalez_seeds(points: Floats, k: int, first: int) -> Rows:
    """Each is the point farthest from those before it. There are fewer if fewer points differ."""
    squares = np.einsum("ij,ij->i", points, points)
    seeds, gaps = [first], np.full(len(points), np.inf)
    while len(seeds) < k:
        seed = points[seeds[-1]]
        offered = squares - 2 * (points @ seed) + squares[seeds[-1]]
        # Rounding hides the difference between near points, so those are measured directly.
        near = np.flatnonzero(offered < 1e-9 * squares[seeds[-1]])
        offered[near] = ((points[near] - seed) ** 2).sum(axis=1)
        if not np.minimum(gaps, offered, out=gaps).any():
            break
        seeds.append(int(gaps.argmax()))
    return np.array(seeds)


def _lloyd(points: Floats, centers: Floats, settled: float) -> tuple[Rows, Floats, bool]:
    from scipy.sparse import csc_array

    count = len(points)
    ones, columns = np.ones(count), np.arange(count + 1)
    for _ in range(_MOST_ROUNDS):
        labels = nearest_of(points, centers)
        sizes = np.bincount(labels, minlength=len(centers))[:, None]
        sums = csc_array((ones, labels, columns), shape=(len(centers), count)) @ points
        before, centers = centers, np.where(sizes > 0, sums / np.maximum(sizes, 1), centers)
        if ((centers - before) ** 2).sum() <= settled:
            return labels, centers, True
    return labels, centers, False


def kmeans(points: Floats, k: int, rng: np.random.Generator) -> tuple[Rows, Floats]:
    """Each point's cluster and the clusters' means, from the best of several starts."""
    origin = points.mean(axis=0)
    points = points - origin
    settled = _SETTLED * np.einsum("ij,ij->", points, points) / points.size
    runs = (
        _lloyd(points, points[gonzalez_seeds(points, k, first)], settled)
        for first in rng.permutation(len(points))[:_STARTS].tolist()
    )
    # The squares within clusters are least where those between them are greatest.
    labels, centers, converged = max(runs, key=lambda run: (run[1] ** 2).sum(axis=1)[run[0]].sum())
    if not converged:
        trivet.warn(f"k-means was still moving after {_MOST_ROUNDS} rounds; try another seed or k")
    return labels, centers + origin
