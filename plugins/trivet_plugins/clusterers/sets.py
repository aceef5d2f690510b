"""Clustering sets of features, with no matrix of all their distances.

A linkage merges the whole input or, where that is large, a random sample. Each other structure then
joins the cluster that the same linkage finds nearest. The clusters' means are enough to tell which,
since cosine and Hamming distances are linear in either vector.
"""

import dataclasses
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Ids, Table, offsets_of, rows_of
from trivet_plugins.clusterers.linkage import Dendrogram, link
from trivet_plugins.clusterers.methods import by_size
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.hashers.feature_sets import FeatureSets, Keys

Floats = NDArray[np.float64]

_BLOCK_CELLS = 1 << 21


class SetParams(trivet.Params):
    k: int = pydantic.Field(ge=1)
    """How many clusters."""
    method: Literal["ward", "average"] = "ward"
    """The linkage. average takes cosine distances of normalized sets, and Hamming of others."""
    sample_size: int = pydantic.Field(5000, ge=1)
    """The most structures that the linkage merges. It needs 8 bytes times the square of this."""
    seed: int = pydantic.Field(0, ge=0)
    """For the sample."""

    @pydantic.model_validator(mode="after")
    def _sample_holds_k(self) -> Self:
        if self.k > self.sample_size:
            raise ValueError(f"k is {self.k}, so raise sample_size from {self.sample_size}")
        return self


class Linked(Artifact):
    """The sample, and the clusters that the linkage made of it.

    Attributes:
        structures: (sampled,) ascending, counted through the whole input.
        labels: (sampled,)
        squares: (clusters,) the mean squared length of each one's members.
        keys: Those in the sample, ascending.
        offsets, columns, values: The clusters' means, as sparse rows over `keys`.
    """

    method: str
    structures: Indices
    labels: Indices
    squares: Floats
    keys: Keys
    offsets: Indices
    columns: Indices
    values: Floats


class LinkedSample(NamedTuple):
    linked: Linked
    tree: Dendrogram


class SetClusters(NamedTuple):
    clusters: Table
    tree: Dendrogram


def _bits(sets: FeatureSets, keys: Keys) -> Any:
    """A sparse matrix with a column for each of `keys`. Other keys are left out."""
    from scipy.sparse import csr_array

    columns = np.searchsorted(keys, sets.keys)
    known = columns < len(keys)
    known[known] = keys[columns[known]] == sets.keys[known]
    offsets = offsets_of(known)[sets.offsets]
    return csr_array((np.ones(offsets[-1]), columns[known], offsets), (len(sets), len(keys)))


def _scales(sets: FeatureSets) -> Floats:
    sizes = np.maximum(np.diff(sets.offsets), 1)
    return np.asarray(1 / np.sqrt(sizes) if sets.normalized else np.ones(len(sets)))


def _squared_lengths(sets: FeatureSets) -> Floats:
    sizes = np.diff(sets.offsets)
    return (np.minimum(sizes, 1) if sets.normalized else sizes).astype(np.float64)


def squared_distances(sets: FeatureSets) -> Floats:
    """Between all pairs, condensed: twice the cosine distance if normalized, or else Hamming's."""
    count = len(sets)
    bits, scales, squares = _bits(sets, np.unique(sets.keys)), _scales(sets), _squared_lengths(sets)
    distances, filled = np.empty(count * (count - 1) // 2), 0
    step = max(_BLOCK_CELLS // count, 1)
    for first in range(0, count, step):
        shared = (bits[first : first + step] @ bits[first:].T).toarray()
        for row, counts in enumerate(shared, first):
            products = counts[row - first + 1 :] * (scales[row] * scales[row + 1 :])
            ahead = squares[row] + squares[row + 1 :] - 2 * products
            distances[filled : filled + len(ahead)] = np.maximum(ahead, 0).round(12)
            filled += len(ahead)
    return distances


@trivet.stage("cluster.link-sample", version=1, uses=["scipy"])
def link_sample(features: trivet.Shards[FeatureSets], params: SetParams) -> LinkedSample:
    from scipy.sparse import csr_array

    firsts = offsets_of([len(shard) for shard in features])
    if params.k > (count := int(firsts[-1])):
        raise trivet.InputError(f"k is {params.k}, but there are only {count} structures; lower k")
    if count > params.sample_size:
        trivet.warn(
            f"the linkage merged a sample of {params.sample_size:,} of the {count:,} structures, "
            "and each of the others joined its nearest cluster; sample_size sets how many"
        )
    chosen = np.sort(np.random.default_rng(params.seed).permutation(count)[: params.sample_size])
    parts = np.split(chosen, np.searchsorted(chosen, firsts[1:-1]))
    sample = FeatureSets.of(
        [
            keys
            for shard, rows, first in zip(features, parts, firsts, strict=False)
            for keys in shard.sets(rows - first)
        ],
        normalized=features[0].normalized,
    )
    if (
        distinct := len({keys.tobytes() for keys in sample.sets(np.arange(len(sample)))})
    ) < params.k:
        trivet.warn(
            f"the features tell only {distinct} kinds of structure apart, so some of the "
            f"{params.k} clusters are alike; lower k"
        )
    distances = squared_distances(sample)
    if params.method == "ward":
        np.sqrt(distances, out=distances)
    labels, tree = link(distances, params.method, k=params.k)
    labels = by_size(labels)
    keys = np.unique(sample.keys)
    shares = _scales(sample) / np.bincount(labels)[labels]
    means = csr_array((shares, (labels, np.arange(len(labels))))) @ _bits(sample, keys)
    linked = Linked(
        method=params.method,
        structures=chosen,
        labels=labels,
        squares=np.bincount(labels, _squared_lengths(sample)) / np.bincount(labels),
        keys=keys,
        offsets=means.indptr.astype(np.int64),
        columns=means.indices.astype(np.int64),
        values=means.data,
    )
    return LinkedSample(linked, dataclasses.replace(tree, members=chosen[tree.members]))


def nearest_clusters(sets: FeatureSets, linked: Linked) -> Indices:
    """For each set, the cluster that the linkage would merge it with first."""
    from scipy.sparse import csr_array

    sizes = np.bincount(linked.labels)
    means = csr_array(
        (linked.values, linked.columns, linked.offsets), (len(sizes), len(linked.keys))
    )
    weights, squares = np.ones(len(sizes)), linked.squares
    if linked.method == "ward":
        weights = sizes / (sizes + 1)
        squares = np.bincount(rows_of(linked.offsets), linked.values**2, len(sizes)).astype(float)
    bits, scales, own = _bits(sets, linked.keys), _scales(sets), _squared_lengths(sets)
    nearest, step = np.empty(len(sets), dtype=np.int64), max(_BLOCK_CELLS // len(sizes), 1)
    for first in range(0, len(sets), step):
        rows = slice(first, first + step)
        products = (bits[rows] @ means.T).toarray() * scales[rows, None]
        nearest[rows] = (weights * (own[rows, None] + squares - 2 * products)).argmin(axis=1)
    return nearest


@trivet.stage("cluster.join-sample", version=1)
def join_sample(features: FeatureSets, ids: Ids, linked: Linked) -> Table:
    rows = linked.structures - ids.first
    here = (rows >= 0) & (rows < len(features))
    labels = np.empty(len(features), dtype=np.int64)
    if np.count_nonzero(here) < len(features):
        labels = nearest_clusters(features, linked)
    labels[rows[here]] = linked.labels[here]
    return Table.of({"id": ids.ids, "cluster": labels})


@trivet.stage("cluster.number", version=1)
def number_clusters(parts: trivet.Shards[Table]) -> Table:
    columns = Table.concatenate(list(parts)).columns
    return Table.of({**columns, "cluster": by_size(np.asarray(columns["cluster"])) + 1})


@trivet.stage("cluster.sets", version=1, steps=[link_sample, join_sample, number_clusters])
def cluster_sets(
    features: trivet.Shards[FeatureSets], ids: trivet.Shards[Ids], params: SetParams
) -> trivet.Rounds[SetClusters]:
    """Cluster structures by their sets of features. Clusters are numbered by falling size."""
    sample = yield link_sample.on(params, features=features)
    parts = yield join_sample.on(features=features, ids=ids, linked=sample["linked"])
    return {"clusters": (yield number_clusters.on(parts=parts)), "tree": sample["tree"]}
