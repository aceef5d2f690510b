"""The clusterers. `labels_` numbers clusters from 0, the largest first."""

from typing import Any, Self

import numpy as np

from trivet_plugins.clusterers.kmeans import nearest_of
from trivet_plugins.clusterers.linkage import LINKAGES
from trivet_plugins.clusterers.methods import ClusterParams, cluster
from trivet_plugins.estimators.base import Estimator, RandomState, check_count, check_radius
from trivet_plugins.metrics.spaces import MetricLike, Space, space_of
from trivet_plugins.metrics.vectors import Rows


class _Clusterer(Estimator):
    _kind = "clusterer"
    n_clusters: int

    def fit(self, X: Any, y: Any = None) -> Self:
        raise NotImplementedError

    def _cluster(self, space: Space, method: Any, radius: Any = None, **more: Any) -> Rows | None:
        """Set `labels_` and `n_clusters_`, and return the centres if the method has any."""
        radius = check_radius("radius", radius)
        k = check_count("n_clusters", self.n_clusters) if radius is None else None
        params = ClusterParams(method=method, k=k, radius=radius, seed=self._seed(), **more)
        found = cluster(space, params)
        self.labels_, self.n_clusters_ = found.labels, int(found.labels.max()) + 1
        return found.centers

    def fit_predict(self, X: Any, y: Any = None) -> Rows:
        return self.fit(X).labels_


class Agglomerative(_Clusterer):
    """Merge the nearest clusters, by "average", "single", "complete" or "ward" linkage.

    Args:
        radius: If given, merging stops at links longer than this, and not at `n_clusters`.
        max_memory: It refuses to start if all distances would need more GB than this.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        linkage: str = "average",
        radius: float | None = None,
        metric: MetricLike = "euclidean",
        max_memory: float = 4,
    ) -> None:
        self.n_clusters = n_clusters
        self.linkage = linkage
        self.radius = radius
        self.metric = metric
        self.max_memory = max_memory

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.linkage not in LINKAGES:
            raise ValueError(f"linkage must be one of {', '.join(LINKAGES)}, got {self.linkage!r}")
        space = self._space_to_fit(X)
        self._cluster(space, self.linkage, self.radius, max_memory=self.max_memory)
        self.distance_calls_ = space.calls
        return self


class AntipoleClustering(_Clusterer):
    """Cut objects in two between far pairs. `medoid_indices_` has the row of each centre.

    Args:
        radius: If given, cutting goes on until each object is this near its centre, whatever
            `n_clusters` is.
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        radius: float | None = None,
        metric: MetricLike = "euclidean",
        random_state: RandomState = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.radius = radius
        self.metric = metric
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        space = self._space_to_fit(X)
        self.medoid_indices_ = self._cluster(space, "antipole", self.radius)
        self.distance_calls_ = space.calls
        return self


class _OfVectors(_Clusterer):
    def __init__(
        self, n_clusters: int = 2, *, metric: str = "euclidean", random_state: RandomState = 0
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.random_state = random_state


class Cure(_OfVectors):
    """Merge clusters of vectors by scattered representatives, under "euclidean" or "angular"."""

    def fit(self, X: Any, y: Any = None) -> Self:
        self._cluster(self._space_to_fit(X), "cure")
        return self


class KMeans(_OfVectors):
    """k-means from Gonzalez's seeds, under "euclidean" or "angular". Sets `cluster_centers_`."""

    def fit(self, X: Any, y: Any = None) -> Self:
        space = self._space_to_fit(X)
        self._cluster(space, "kmeans")
        sums = np.zeros((self.n_clusters_, space.items.shape[1]))
        np.add.at(sums, self.labels_, space.items)
        self.cluster_centers_ = sums / np.bincount(self.labels_)[:, None]
        return self

    def predict(self, X: Any) -> Rows:
        self._check_fitted()
        space = space_of(X, self.metric)
        space_of(self.cluster_centers_).check_comparable(space)
        origin = self.cluster_centers_.mean(axis=0)
        return nearest_of(space.items - origin, self.cluster_centers_ - origin)
