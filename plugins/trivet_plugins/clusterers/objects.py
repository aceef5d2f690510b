"""Clustering objects of any kind in a workflow, by their distances or by those of an embedding."""

from typing import Literal

import numpy as np

import trivet
from trivet.data import Artifact
from trivet_plugins.clusterers.linkage import LINKAGES
from trivet_plugins.clusterers.methods import Clustered, ClusterParams, cluster, report_clusters
from trivet_plugins.embedders.images import Method
from trivet_plugins.embedders.stages import (
    DimensionParams,
    Fitted,
    Images,
    distance_calls,
    embedded,
    fit,
    image_space,
    project,
)
from trivet_plugins.metrics.objects import Objects, whole_ids, whole_space
from trivet_plugins.metrics.spaces import MetricParams, as_input_error, is_compiled, space_of
from trivet_plugins.metrics.vectors import Floats

_PAIRS_A_TASK = 20_000
_MOST_TASKS = 256


class ObjectClusterParams(ClusterParams, DimensionParams):
    embed: Literal["none"] | Method = "none"
    """Cluster an embedding, which takes a few true distances for each object."""


class RowParams(MetricParams):
    first: int
    last: int


class Distances(Artifact):
    condensed: Floats


@trivet.stage("cluster.distances", version=1, uses=["metrics"])
def measure_rows(objects: trivet.Shards[Objects], params: RowParams) -> Distances:
    with as_input_error():
        space = whole_space(objects, params.metric)
        return Distances(condensed=space.condensed(params.first, params.last))


def _row_blocks(count: int, metric: str) -> list[RowParams]:
    """Runs of rows with about as many pairs each."""
    tasks = min(_MOST_TASKS, 1 + count * count // (2 * _PAIRS_A_TASK))
    borders = np.unique(np.rint(count * (1 - np.sqrt(np.linspace(0, 1, tasks + 1)))).astype(int))
    return [
        RowParams(metric=metric, first=first, last=last)
        for first, last in zip(borders[:-1].tolist(), borders[1:].tolist(), strict=True)
    ]


@trivet.stage("cluster.directly", version=4, uses=["metrics"])
def cluster_directly(
    objects: trivet.Shards[Objects],
    distances: trivet.Shards[Distances],
    params: ObjectClusterParams,
) -> Clustered:
    known = np.concatenate([block.condensed for block in distances]) if distances else None
    with as_input_error():
        space = whole_space(objects, params.metric)
        space.calls = 0 if known is None else len(known)
        return report_clusters(whole_ids(objects), space, cluster(space, params, known), params)


@trivet.stage("cluster.images", version=4, uses=["metrics"])
def cluster_images(
    fitted: Fitted, images: trivet.Shards[Images], params: ObjectClusterParams
) -> Clustered:
    with as_input_error():
        space = image_space(fitted, images)
        if params.method in ("cure", "kmeans") and (signs := fitted.embedding.signs).min() < 0:
            trivet.warn(f"{params.method} averages vectors, so it leaves out the negative axes")
            space = space_of(space.items * (signs > 0))
        return report_clusters(
            whole_ids(images),
            space,
            cluster(space, params),
            params,
            embed=params.embed,
            distance_calls=distance_calls(fitted, images),
        )


@trivet.stage(
    "cluster.objects",
    version=1,
    steps=[measure_rows, cluster_directly, fit, project, cluster_images],
    uses=["metrics"],
)
def cluster_objects(
    objects: trivet.Shards[Objects], params: ObjectClusterParams
) -> trivet.Rounds[Clustered]:
    """Cluster objects under any metric, and score the clusters by their silhouettes."""
    last = next(shard for shard in reversed(objects) if len(shard))
    count = int(last.places[-1]) + 1
    with as_input_error():
        params.check_count(count)
    if params.embed == "none":
        shared = params.method in LINKAGES and not is_compiled(trivet.metric(params.metric))
        blocks = _row_blocks(count, params.metric) if shared else []
        distances = yield measure_rows.on(blocks, objects=objects)
        return (yield cluster_directly.on(params, objects=objects, distances=distances))
    if params.method in ("cure", "kmeans") and params.embed not in ("fastmap", "metricmap"):
        raise trivet.InputError(
            f"embed={params.embed} gives distances alone, and method={params.method} needs "
            "coordinates; use embed=fastmap or metricmap, or a linkage or antipole"
        )
    fitted, images = yield from embedded(objects, params.embed, params)
    return (yield cluster_images.on(params, fitted=fitted, images=images))
