"""CURE: merge the clusters whose scattered, shrunken representatives come nearest."""

import numpy as np

from trivet_plugins.clusterers.kmeans import nearest_of
from trivet_plugins.metrics.vectors import Floats, Rows

SAMPLE = 2500
_REPRESENTATIVES = 10
_SHRINK = 0.3


def _representatives(points: Floats) -> Floats:
    mean = points.mean(axis=0)
    if len(points) > _REPRESENTATIVES:
        chosen = [((points - mean) ** 2).sum(axis=1).argmax()]
        gaps = np.full(len(points), np.inf)
        while len(chosen) < _REPRESENTATIVES:
            gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
            chosen.append(gaps.argmax())
        points = points[chosen]
    shrunken: Floats = points + _SHRINK * (mean - points)
    return shrunken


def _merge(points: Floats, k: int) -> tuple[Rows, Floats, Rows]:
    """Each point's cluster; and all representatives, with the cluster of each."""
    from scipy.spatial.distance import cdist

    labels = np.arange(len(points))
    standing, owners = points, labels.copy()
    gaps = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(gaps, np.inf)
    nearest = gaps.argmin(axis=1)
    everything = np.arange(len(points))
    for _ in range(len(points) - k):
        kept = gaps[everything, nearest].argmin()
        gone = nearest[kept]
        labels[labels == gone] = kept
        others = (owners != kept) & (owners != gone)
        standing, owners = standing[others], owners[others]
        fresh = _representatives(points[labels == kept])
        row = np.full(len(points), np.inf)
        np.minimum.at(row, owners, cdist(fresh, standing, "sqeuclidean").min(axis=0))
        standing = np.concatenate([standing, fresh])
        owners = np.concatenate([owners, np.full(len(fresh), kept)])
        before = gaps[everything, nearest]
        gaps[gone] = gaps[:, gone] = np.inf
        gaps[kept] = gaps[:, kept] = row
        lost = ((nearest == kept) | (nearest == gone)) & (row > before)
        nearest[row <= before] = kept
        nearest[lost] = gaps[lost].argmin(axis=1)
    return labels, standing, owners


def cure(points: Floats, k: int, rng: np.random.Generator) -> Rows:
    """Each point's cluster. Points beyond a sample join that of the nearest representative."""
    points = points - points.mean(axis=0)
    sample = np.sort(rng.permutation(len(points))[: max(SAMPLE, k)])
    merged, standing, owners = _merge(points[sample], k)
    labels = owners[nearest_of(points, standing)]
    labels[sample] = merged
    return labels
