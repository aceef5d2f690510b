"""How well each object sits in its cluster, from -1 to 1."""

import numpy as np

from trivet_plugins.metrics.vectors import Floats, Rows


def silhouettes(distances: Floats, labels: Rows) -> Floats:
    """For condensed distances and at least two clusters. An object that is alone scores 0."""
    from scipy.spatial.distance import squareform

    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    by_cluster = squareform(distances)[:, np.argsort(labels, kind="stable")]
    sums = np.add.reduceat(by_cluster, np.cumsum(sizes) - sizes, axis=1)
    own = np.arange(len(labels)), labels
    within = sums[own] / np.maximum(sizes[labels] - 1, 1)
    sums[own] = np.inf
    beside = (sums / sizes).min(axis=1)
    larger = np.maximum(within, beside)
    scored = (sizes[labels] > 1) & (larger > 0)
    scores: Floats = np.divide(beside - within, larger, out=np.zeros(len(labels)), where=scored)
    return scores


def condensed_sample(distances: Floats, count: int, rows: Rows) -> Floats:
    """The condensed distances among the ascending `rows`, out of those among `count` objects."""
    first, second = (rows[side] for side in np.triu_indices(len(rows), 1))
    return distances[first * (2 * count - first - 3) // 2 + second - 1]
