"""One way in to every clusterer, and the result files that they share.

A workflow that has `Vectors` uses the stage `cluster.vectors`. Other code calls `cluster` on
`space_of(objects, metric)`, then `report_clusters`. The inner product of normalised vectors orders
pairs as the metric `angular` does.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
import pydantic

import trivet
from trivet.data import Document, Table, Texts, Vectors
from trivet_plugins.clusterers import antipole
from trivet_plugins.clusterers.cure import cure
from trivet_plugins.clusterers.kmeans import kmeans
from trivet_plugins.clusterers.linkage import LINKAGES, Dendrogram, check_memory, link
from trivet_plugins.clusterers.silhouettes import condensed_sample, silhouettes
from trivet_plugins.metrics.spaces import MetricParams, Space, VectorSpace, as_input_error, space_of
from trivet_plugins.metrics.vectors import ANGLE, L2, Floats, Rows

_SCORED = 2000
_SCORED_IF_COSTLY = 200


class ClusterParams(MetricParams):
    method: Literal["average", "single", "complete", "ward", "cure", "kmeans", "antipole"] = (
        "average"
    )
    """A linkage, which keeps all distances; cure or kmeans, for vectors; or antipole."""
    k: int | None = pydantic.Field(None, ge=1)
    """How many clusters."""
    radius: float | None = pydantic.Field(None, ge=0)
    """In place of k: the farthest from its centre (antipole), or the longest link (linkages)."""
    tightness: int | None = pydantic.Field(None, ge=1, le=4)
    """In place of k, for antipole: a radius from the data, from 1 (loose) to 4 (tight)."""
    max_memory: float = pydantic.Field(4, gt=0)
    """The GB that a linkage may take. It refuses to start if it needs more."""
    seed: int = pydantic.Field(0, ge=0)

    def check_goal(self) -> None:
        """Raise ValueError unless one of k, radius and tightness is set, and suits the method."""
        given = [name for name in ("k", "radius", "tightness") if getattr(self, name) is not None]
        taken = ["k"] if self.method in ("cure", "kmeans") else ["k", "radius"]
        if len(given) > 1:
            raise ValueError(f"give {' or '.join(given)}, but only one of them")
        if given == ["tightness"]:
            if self.method == "antipole":
                return
            raise ValueError("tightness is for Antipole clustering; add method=antipole, or give k")
        if not given or given[0] not in taken:
            instead = f", not {given[0]}" if given else ""
            raise ValueError(f"method={self.method} needs {' or '.join(taken)}{instead}; add k=...")

    def check_count(self, count: int) -> None:
        """Raise ValueError if so many objects cannot be clustered in this way."""
        self.check_goal()
        if not count:
            raise ValueError("there are no objects to cluster")
        if self.k and self.k > count:
            raise ValueError(f"k is {self.k}, but there are only {count} objects; lower k")
        if self.method in LINKAGES:
            check_memory(self.method, count, self.max_memory)


class Clustering(NamedTuple):
    """Attributes:
    labels: Each object's cluster, from 0, by falling size.
    centers: For antipole, the object at the centre of each cluster.
    radius: As given, or as `tightness` chose it.
    distances, tree: For linkages, all distances, condensed, and the last merges.
    """

    labels: Rows
    centers: Rows | None = None
    radius: float | None = None
    distances: Floats | None = None
    tree: Dendrogram | None = None


class Clustered(NamedTuple):
    """The contents of clusters.csv and metrics.json, and any dendrogram."""

    clusters: Table
    metrics: Document
    tree: Dendrogram


def by_size(labels: Rows) -> Rows:
    """Number clusters from 0: the largest first, and then in the order of their first members."""
    _, firsts, labels, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((firsts, -sizes)))[labels]


def cluster(space: Space, params: ClusterParams, distances: Floats | None = None) -> Clustering:
    """Cluster by `params.method`. A linkage uses the condensed `distances` if they are given."""
    params.check_count(len(space))
    rng = np.random.default_rng(params.seed)
    k, radius, centers, tree = params.k or 0, params.radius, None, None
    if params.method in LINKAGES:
        distances = space.condensed() if distances is None else distances
        labels, tree = link(distances, params.method, k=k, radius=radius)
        labels = by_size(labels)
    elif params.method == "antipole":
        if params.tightness:
            radius = antipole.radius_for(space, params.tightness, rng)
        if radius is None:
            assigned = antipole.centers_of(space, k, rng)
        else:
            assigned = antipole.centers_within(space, radius, rng)
        labels = by_size(assigned)
        centers = assigned[np.unique(labels, return_index=True)[1]]
    elif not (isinstance(space, VectorSpace) and space.formula in (L2, ANGLE)):
        raise ValueError(
            f"method={params.method} averages vectors, so it needs metric=euclidean or angular; "
            "add embed=fastmap, or choose a linkage or antipole"
        )
    elif params.method == "kmeans":
        labels = by_size(kmeans(space.items, k, rng)[0])
    else:
        labels = by_size(cure(space.items, k, rng))
    if (found := labels.max() + 1) < k:
        trivet.warn(f"only {found} of the {k} clusters have members, as too few objects differ")
    return Clustering(labels, centers, radius, distances, tree)


def report_clusters(
    ids: Texts, space: Space, found: Clustering, params: ClusterParams, **facts: Any
) -> Clustered:
    """The result files. `facts` go into metrics.json, in place of any of the same name."""
    sizes = np.bincount(found.labels)
    metrics = {
        "method": params.method,
        "metric": params.metric,
        "objects": len(ids),
        "clusters": len(sizes),
        "radius": found.radius,
        "distance_calls": None if params.method in ("cure", "kmeans") else space.calls,
        **facts,
        **_scores(space, found, np.random.default_rng(params.seed)),
        "sizes": sizes.tolist(),
    }
    if found.centers is not None:
        metrics["centers"] = ids.take(found.centers).tolist()
    table = Table.of({"id": ids, "cluster": found.labels + 1})
    return Clustered(table, Document.of_json(metrics), found.tree or Dendrogram.none())


def _scores(space: Space, found: Clustering, rng: np.random.Generator) -> dict[str, Any]:
    most = _SCORED if space.is_cheap or found.distances is not None else _SCORED_IF_COSTLY
    sample = np.sort(rng.permutation(len(space))[:most])
    labels = found.labels[sample]
    if labels.min() == labels.max():
        return {"silhouette": None, "silhouette_objects": 0, "silhouettes": []}
    if found.distances is None:
        distances = space.take(sample).condensed()
    else:
        distances = condensed_sample(found.distances, len(space), sample)
    scores = silhouettes(distances, labels)
    counts = np.bincount(labels, minlength=found.labels.max() + 1).tolist()
    sums = np.bincount(labels, scores, len(counts)).tolist()
    return {
        "silhouette": round(float(scores.mean()), 6),
        "silhouette_objects": len(sample),
        "silhouettes": [round(s / n, 6) if n else None for s, n in zip(sums, counts, strict=True)],
    }


@trivet.stage("cluster.vectors", version=4, uses=["metrics"])
def cluster_vectors(vectors: trivet.Shards[Vectors], params: ClusterParams) -> Clustered:
    """Cluster vectors by any method, and score the clusters by their silhouettes."""
    whole = Vectors.concatenate(vectors)
    with as_input_error():
        params.check_count(len(whole))
        space = space_of(whole.values, params.metric)
        return report_clusters(whole.ids, space, cluster(space, params), params)
