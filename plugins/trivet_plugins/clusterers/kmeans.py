"""k-means, from the seeds of Gonzalez's farthest-first traversal."""

from typing import NamedTuple

import numpy as np

import trivet
from trivet_plugins.metrics.vectors import Floats, Rows

_STARTS = 5
_MOST_ROUNDS = 300
_MOST_EXCHANGES = 5
_SETTLED = 1e-4
_BLOCK = 1 << 18


class _Run(NamedTuple):
    labels: Rows
    centers: Floats
    converged: bool

    @property
    def explained(self) -> float:
        """The squares between clusters, for points around the origin. The rest lie within them."""
        return float((self.centers**2).sum(axis=1)[self.labels].sum())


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


def _lloyd(points: Floats, centers: Floats, settled: float) -> _Run:
    from scipy.sparse import csc_array

    count = len(points)
    ones, columns = np.ones(count), np.arange(count + 1)
    for _ in range(_MOST_ROUNDS):
        labels = nearest_of(points, centers)
        sizes = np.bincount(labels, minlength=len(centers))[:, None]
        sums = csc_array((ones, labels, columns), shape=(len(centers), count)) @ points
        before, centers = centers, np.where(sizes > 0, sums / np.maximum(sizes, 1), centers)
        if ((centers - before) ** 2).sum() <= settled:
            return _Run(labels, centers, True)
    return _Run(labels, centers, False)


def _halved(points: Floats, settled: float) -> tuple[float, Floats]:
    """What a cut in two saves of a cluster's squares, and the halves' means."""
    if len(points) < 2:
        return 0, points
    mean = points.mean(axis=0)
    points = points - mean
    farthest = points[np.einsum("ij,ij->i", points, points).argmax()]
    # Opposite seeds cut through the mean, where Gonzalez's would cut off an outlier.
    run = _lloyd(points, np.array([farthest, -farthest]), settled)
    return run.explained, run.centers + mean


def _exchanged(points: Floats, run: _Run, settled: float) -> Floats | None:
    """The centres after merging pairs of clusters and cutting as many others, where that pays.

    Farthest-first seeds go to the fringes, and Lloyd's rounds cannot carry a centre from a group
    that has two across to two groups that share one.
    """
    sizes = np.bincount(run.labels, minlength=len(run.centers))
    members = np.split(np.argsort(run.labels, kind="stable"), np.cumsum(sizes)[:-1])
    cuts = [_halved(points[rows], settled) for rows in members]
    to_cut = sorted(range(len(cuts)), key=lambda cluster: -cuts[cluster][0])
    merges = []
    for cluster, (center, size) in enumerate(zip(run.centers, sizes, strict=True)):
        weights = sizes * size / np.maximum(sizes + size, 1)
        costs = weights * ((run.centers - center) ** 2).sum(axis=1)
        costs[cluster] = np.inf
        merges.append((costs.min(), cluster, int(costs.argmin())))
    centers, changed = run.centers.copy(), set[int]()
    for cost, freed, kept in sorted(merges):
        pair = [freed, kept]
        cut = next((each for each in to_cut if each not in changed and each not in pair), None)
        if cut is None or changed.intersection(pair) or cuts[cut][0] <= cost + settled:
            continue
        centers[kept] = sizes[pair] @ centers[pair] / max(sizes[pair].sum(), 1)
        centers[[cut, freed]] = cuts[cut][1]
        changed.update([cut, *pair])
    return centers if changed else None


def kmeans(points: Floats, k: int, rng: np.random.Generator) -> tuple[Rows, Floats]:
    """Each point's cluster and the clusters' means, from the best of several starts."""
    origin = points.mean(axis=0)
    points = points - origin
    settled = _SETTLED * np.einsum("ij,ij->", points, points) / points.size
    runs = (
        _lloyd(points, points[gonzalez_seeds(points, k, first)], settled)
        for first in rng.permutation(len(points))[:_STARTS].tolist()
    )
    best = max(runs, key=lambda run: run.explained)
    for _ in range(_MOST_EXCHANGES if k > 2 else 0):
        if (centers := _exchanged(points, best, settled)) is None:
            break
        best = _lloyd(points, centers, settled)
    if not best.converged:
        trivet.warn(f"k-means was still moving after {_MOST_ROUNDS} rounds; try another seed or k")
    return best.labels, best.centers + origin
