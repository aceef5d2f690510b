"""Agglomerative clustering, through SciPy."""

import numpy as np

from trivet_plugins.metrics.vectors import Floats, Rows

LINKAGES = ("average", "single", "complete", "ward")


def check_memory(method: str, count: int, max_memory: float) -> None:
    """Refuse to start what would need over `max_memory` GB: all distances, and SciPy's copy."""
    if (needed := 8 * count * (count - 1) / 1e9) > max_memory:
        raise ValueError(
            f"{method} linkage keeps the distances between all {count:,} objects, which needs "
            f"{needed:.3g} GB; use method=antipole or method=kmeans, which keep none, "
            f"or raise max_memory from {max_memory:g}"
        )


def linkage_labels(
    distances: Floats, method: str, *, k: int | None = None, radius: float | None = None
) -> Rows:
    """Merge until `k` clusters are left, or the nearest two are farther apart than `radius`.

    Args:
        distances: Condensed, as `Space.condensed` gives them.
    """
    from scipy.cluster.hierarchy import linkage

    if not len(distances):
        return np.zeros(1, dtype=np.int64)
    merges = linkage(distances, method)
    count = len(merges) + 1
    # SciPy's own cut gives fewer than k clusters where merges tie.
    done = count - k if k else np.count_nonzero(merges[:, 2] <= radius)
    labels = np.arange(count + done)
    for step in reversed(range(done)):
        labels[merges[step, :2].astype(np.int64)] = labels[count + step]
    return labels[:count]
