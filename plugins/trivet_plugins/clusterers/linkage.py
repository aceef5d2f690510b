"""Agglomerative clustering, through SciPy."""

import numpy as np

from trivet.data import Artifact
from trivet_plugins.metrics.vectors import Floats, Rows

LINKAGES = ("average", "single", "complete", "ward")
_LEAVES = 40


class Dendrogram(Artifact):
    """The last merges of a linkage. Its leaves are the groups that there were before them.

    Attributes:
        children: (merges, 2) each a leaf, or the number of leaves plus that of an earlier merge.
        heights: (merges,)
        sizes, members: (leaves,) how many objects each holds, and one of them.
    """

    children: Rows
    heights: Floats
    sizes: Rows
    members: Rows

    @classmethod
    def of(cls, merges: Floats) -> "Dendrogram":
        """From SciPy's matrix of merges."""
        count, last = len(merges) + 1, merges[1 - _LEAVES :]
        _, children = np.unique(last[:, :2].astype(np.int64), return_inverse=True)
        _, members, sizes = np.unique(
            _labels_after(merges, count - 1 - len(last)), return_index=True, return_counts=True
        )
        children = children.reshape(-1, 2).astype(np.int64)
        return cls(children=children, heights=last[:, 2], sizes=sizes, members=members)

    @classmethod
    def none(cls) -> "Dendrogram":
        return cls.of(np.empty((0, 4)))


def check_memory(method: str, count: int, max_memory: float) -> None:
    """Refuse to start what would need over `max_memory` GB: all distances, and SciPy's copy."""
    if (needed := 8 * count * (count - 1) / 1e9) > max_memory:
        raise ValueError(
            f"{method} linkage keeps the distances between all {count:,} objects, which needs "
            f"{needed:.3g} GB; use method=antipole or method=kmeans, which keep none, "
            f"or raise max_memory from {max_memory:g}"
        )


def link(
    distances: Floats, method: str, *, k: int | None = None, radius: float | None = None
) -> tuple[Rows, Dendrogram]:
    """Merge until `k` clusters are left, or the nearest two are farther apart than `radius`.

    Args:
        distances: Condensed, as `Space.condensed` gives them.
    """
    from scipy.cluster.hierarchy import linkage

    merges = linkage(distances, method) if len(distances) else np.empty((0, 4))
    # SciPy's own cut gives fewer than k clusters where merges tie.
    done = len(merges) + 1 - k if k else int(np.count_nonzero(merges[:, 2] <= (radius or 0)))
    return _labels_after(merges, done), Dendrogram.of(merges)


def _labels_after(merges: Floats, done: int) -> Rows:
    """For each object, the node of the tree that holds it after so many merges."""
    count = len(merges) + 1
    labels = np.arange(count + done)
    for step in reversed(range(done)):
        labels[merges[step, :2].astype(np.int64)] = labels[count + step]
    return labels[:count]
