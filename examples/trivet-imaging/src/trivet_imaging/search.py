"""The nearest of many vectors of bytes, by Euclidean distance."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from trivet_plugins.estimators import AntipoleTree

from trivet_imaging.image import Bytes, Rows

Search: TypeAlias = Callable[[Bytes], Rows]
"""Gives the row of the nearest vector to each of (queries, dimensions)."""
Indexer: TypeAlias = Callable[[Bytes], Search]
"""Prepares to search (vectors, dimensions)."""

_FEW_DIMENSIONS = 8
# The tree takes its queries in double precision, eight times the size.
_QUERIES_A_CALL = 1 << 14


def index(vectors: Bytes, budget: int | None = None) -> Search:
    """Without a budget, the answers are those of a full search that keeps the first of a tie.

    Args:
        budget: The most distances to compute for one query.
    """
    firsts, _ = distinct(vectors)
    tree = AntipoleTree(n_neighbors=1, budget=budget)
    if budget is None and vectors.shape[1] > _FEW_DIMENSIONS:
        # Nearby pixels are alike, so a few axes rule out most of a leaf, and it can be large.
        tree.set_params(principal_axes=48, leaf_size=2048, cluster_radius=np.inf)
    tree.fit(vectors[firsts])

    def search(queries: Bytes) -> Rows:
        batches = np.split(queries, range(_QUERIES_A_CALL, len(queries), _QUERIES_A_CALL))
        return np.concatenate([firsts[tree.kneighbors(batch)[1][:, 0]] for batch in batches])

    return search


def distinct(vectors: Bytes) -> tuple[Rows, Rows]:
    """The rising rows at which a vector first appears, and which of those each row equals."""
    whole = np.ascontiguousarray(vectors).view(f"V{vectors.shape[1]}")[:, 0]
    _, firsts, kinds = np.unique(whole, return_index=True, return_inverse=True)
    rising = np.sort(firsts)
    return rising, np.searchsorted(rising, firsts)[kinds]


def squared_distances(first: Bytes, second: Bytes) -> Rows:
    """Along the last axis; the others broadcast."""
    gaps = np.subtract(first, second, dtype=np.int64)
    squares: Rows = np.einsum("...i,...i->...", gaps, gaps)
    return squares
