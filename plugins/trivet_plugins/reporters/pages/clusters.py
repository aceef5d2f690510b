"""Clusters: a scatter plot of a sample, any dendrogram, and typical members."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

import trivet
from trivet.data import Document, Graphs, Structure, Table, Texts, Vectors, offsets_of
from trivet_plugins.clusterers.linkage import Dendrogram
from trivet_plugins.clusterers.network import edge_lengths
from trivet_plugins.clusterers.sets import squared_distances
from trivet_plugins.embedders.images import Embedding
from trivet_plugins.hashers.feature_sets import FeatureSets
from trivet_plugins.metrics.objects import Objects, pick
from trivet_plugins.metrics.paths import Network
from trivet_plugins.metrics.spaces import (
    MetricParams,
    Space,
    VectorSpace,
    as_input_error,
    is_compiled,
    space_of,
)
from trivet_plugins.metrics.vectors import ANGLE, L2, Floats, Rows
from trivet_plugins.reporters.pages.charts import MOST_POINTS, dendrogram, flattened, scatter
from trivet_plugins.reporters.pages.gallery import Catalog, Gallery
from trivet_plugins.reporters.pages.markup import note, section, share_shown, tag
from trivet_plugins.reporters.pages.objects import object_at

S = TypeVar("S", Vectors, FeatureSets)

_CARDS, _TYPICAL, _AXES = 36, 6, 6
_POINTS_IF_COSTLY, _POINTS_IF_PAIRED, _LANDMARKS = 200, 800, 24


class Placed(NamedTuple):
    """A sample of the objects: their places in the input, ascending, and a point for each."""

    places: Rows
    points: Floats


class NetworkPageParams(trivet.Params):
    weighted: bool = True
    """As it was for the clustering."""


def _labels(clusters: Table) -> Rows:
    return np.asarray(clusters.columns["cluster"], dtype=np.int64)


def _sample(clusters: Table, most: int) -> Rows:
    """At random, but with members of every cluster that gets a card."""
    shuffled = np.random.default_rng(0).permutation(len(clusters))
    labels = _labels(clusters)[shuffled]
    needed = np.zeros(len(labels), dtype=bool)
    for cluster in range(1, _CARDS + 1):
        needed[np.flatnonzero(labels == cluster)[: min(_TYPICAL, most // _CARDS)]] = True
    return np.sort(shuffled[np.argsort(~needed, kind="stable")[:most]])


def _points(space: Space) -> Floats:
    if isinstance(space, VectorSpace) and space.formula in (L2, ANGLE):
        return space.items
    embedding = Embedding.fit(space, "fastmap", _AXES, seed=0)
    return embedding.project(space, space.take(embedding.references), np.arange(len(space)))


def _scaled(squares: Floats) -> Floats:
    """Classical scaling: points from the squared distances (points, landmarks) to the first few."""
    among = squares[: squares.shape[1]]
    means = among.mean(axis=0)
    values, vectors = np.linalg.eigh(means[:, None] + means - among - means.mean())
    kept = np.flatnonzero(values > 1e-9 * values.max())[-4 * _AXES :]
    points: Floats = (means - squares) @ (vectors[:, kept] / np.sqrt(2 * values[kept]))
    return points


@trivet.stage("page.object-clusters", version=1, uses=["rdkit", "metrics"])
def object_cluster_page(
    clusters: Table, tree: Dendrogram, objects: trivet.Shards[Objects], params: MetricParams
) -> Document:
    """For `report.html`: clusters of objects under any metric."""
    shards = list(objects)
    is_cheap = is_compiled(trivet.metric(params.metric))
    is_short = all(
        s.strings is None or len(s.strings.data) < 100 * len(s) for s in shards if len(s)
    )
    places = _sample(clusters, MOST_POINTS if is_cheap and is_short else _POINTS_IF_COSTLY)
    with as_input_error():
        placed = Placed(places, _points(pick(shards, places).space(params.metric)))
    return _page(clusters, tree, placed, lambda place: object_at(shards, place))


@trivet.stage("page.vector-clusters", version=1, uses=["rdkit", "metrics"])
def vector_cluster_page(
    clusters: Table,
    tree: Dendrogram,
    vectors: trivet.Shards[Vectors],
    graphs: trivet.Shards[Graphs],
    params: MetricParams,
) -> Document:
    """For `report.html`: clusters of structures that vectors stand for."""
    places = _sample(clusters, _POINTS_IF_PAIRED)
    rows = [shard.values[rows] for shard, rows in _by_shard(list(vectors), places)]
    with as_input_error():
        placed = Placed(places, _points(space_of(np.concatenate(rows), params.metric)))
    return _page(clusters, tree, placed, Catalog(graphs).at)


@trivet.stage("page.set-clusters", version=1, uses=["rdkit"])
def set_cluster_page(
    clusters: Table,
    tree: Dendrogram,
    features: trivet.Shards[FeatureSets],
    graphs: trivet.Shards[Graphs],
) -> Document:
    """For `report.html`: clusters of structures that sets of features stand for."""
    from scipy.spatial.distance import squareform

    places = _sample(clusters, _POINTS_IF_PAIRED)
    sets = [keys for shard, rows in _by_shard(list(features), places) for keys in shard.sets(rows)]
    squares = squared_distances(FeatureSets.of(sets, normalized=features[0].normalized))
    return _page(clusters, tree, Placed(places, _scaled(squareform(squares))), Catalog(graphs).at)


def _by_shard(shards: Sequence[S], places: Rows) -> list[tuple[S, Rows]]:
    firsts = offsets_of(list(map(len, shards)))
    parts = np.split(places, np.searchsorted(places, firsts[1:-1]))
    return [
        (s, rows - first)
        for s, rows, first in zip(shards, parts, firsts, strict=False)
        if len(rows)
    ]


@trivet.stage("page.network-clusters", version=1)
def network_cluster_page(
    clusters: Table, graphs: trivet.Shards[Graphs], params: NetworkPageParams
) -> Document:
    """For `report.html`: clusters of a network's nodes, placed by the paths between them."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    graph = next(shard for shard in graphs if len(shard))
    lengths = edge_lengths(graph) if params.weighted else np.ones(len(graph.edges))
    network = Network.of(len(clusters), graph.edges.astype(np.int64), lengths)
    links = csr_array((network.lengths, network.neighbors, network.offsets), (len(clusters),) * 2)
    places = _sample(clusters, MOST_POINTS)
    order = np.random.default_rng(0).permutation(len(places))
    paths = np.array(
        [dijkstra(links, indices=n)[places[order]] for n in places[order[:_LANDMARKS]]]
    )
    paths[np.isinf(paths)] = 1.2 * paths[np.isfinite(paths)].max() or 1
    placed = Placed(places, _scaled(paths.T**2)[np.argsort(order)])
    return _page(clusters, Dendrogram.none(), placed, lambda _: "")


def _page(
    clusters: Table, tree: Dendrogram, placed: Placed, shown_as: Callable[[int], Structure | str]
) -> Document:
    labels, ids = _labels(clusters), clusters.columns["id"]
    assert isinstance(ids, Texts)
    sizes = np.bincount(labels)[1:]
    flat, about = flattened(placed.points)
    plotted = share_shown(len(flat), len(labels), "members", "clusters.csv")
    plot = scatter(flat, ids.take(placed.places).tolist(), labels[placed.places].tolist())
    charts = [tag("div", note(f"{about} {plotted}"), plot)]
    if len(tree.heights):
        # With more clusters than leaves, a leaf is of several.
        owners = labels[tree.members] * (len(sizes) <= len(tree.sizes))
        about = f"The last {len(tree.heights)} merges, above the size of each group before them."
        charts.append(tag("div", note(about), dendrogram(tree, owners.tolist())))
    gallery = Gallery()
    for cluster, size in enumerate(sizes[:_CARDS].tolist(), 1):
        own = np.flatnonzero(labels[placed.places] == cluster)
        remoteness = np.linalg.norm(placed.points[own] - placed.points[own].mean(axis=0), axis=1)
        typical = placed.places[own[np.argsort(remoteness.round(9), kind="stable")[:_TYPICAL]]]
        members = [
            {"title": ids[place], "facts": {}, "figures": [gallery.figure(shown_as(place))]}
            for place in typical.tolist()
        ]
        center = clusters.columns.get("center")
        gallery.add(
            f"Cluster {cluster}",
            facts={"size": size} | ({} if center is None else {"center": center[typical[0]]}),
            figure=gallery.figure(shown_as(typical[0])),
            note="Of its plotted members, these are the nearest to their mean.",
            members=members,
        )
    listed = note(share_shown(len(gallery), len(sizes), "clusters", "clusters.csv"))
    views = tag("div", *charts, class_="charts")
    return Document.of(
        section("Clusters", views, tag("h3", "Typical members"), listed, gallery.markup())
    )
