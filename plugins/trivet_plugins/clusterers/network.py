"""Antipole clustering of a network's nodes under shortest-path distance (thesis, 5.1)."""

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Table, offsets_of
from trivet_plugins.clusterers.methods import by_size
from trivet_plugins.metrics.paths import Network, spread, walking_path
from trivet_plugins.metrics.vectors import LARGEST, Floats, Rows

_ROUNDING = 1e-9


def network_centers(network: Network, radius: float) -> Rows:
    """Each node's centre, to which a path of at most `radius` leads within their cluster.

    The network's parts become the clusters.
    """
    radius *= 1 + _ROUNDING
    centers = np.empty(len(network.parts), dtype=np.int64)
    borders = offsets_of(np.bincount(network.parts))[1:-1]
    pending = np.split(np.argsort(network.parts, kind="stable"), borders)
    count = len(pending)
    while pending:
        members = pending.pop()
        first = spread(network, members, int(members[0]), int(members[0]))
        second = spread(network, members, first, first)
        if network.distances[second] <= 2 * radius:
            center = walking_path(network, members)[0]
            if network.distances[spread(network, members, center, center)] <= radius:
                centers[members] = center
                continue
        # A node goes with the step before it on its path to a pole, so both halves are connected.
        spread(network, members, first, second)
        moved = network.sources[members] == second
        network.parts[members[moved]] = count
        count += 1
        pending += [members[~moved], members[moved]]
    return centers


class NetworkParams(trivet.Params):
    radius: float = pydantic.Field(ge=0)
    """The longest path from a node to its cluster's centre."""
    weighted: bool = True
    """Whether the edges' weights, if they have any, are their lengths. Otherwise each is 1."""


def edge_lengths(graphs: Graphs) -> Floats:
    """(edges,) Labels that are all words are kinds of edge, and no weights."""
    weights = {}
    for code, label in enumerate(graphs.edge_label_names):
        try:
            weights[code] = float(label)
        except ValueError:
            continue
    if not weights:
        return np.ones(len(graphs.edges))
    codes = range(len(graphs.edge_label_names))
    lengths: Floats = np.array([weights.get(code, np.nan) for code in codes])[graphs.edge_labels]
    if len(bad := np.flatnonzero(~((lengths >= 0) & (lengths <= LARGEST)))):
        ends = " and ".join(graphs.names.take(graphs.edges[bad[0]]))
        label = graphs.edge_label_names[graphs.edge_labels[bad[0]]]
        raise trivet.InputError(
            f"{graphs.titles[0]}: the edge between {ends} has "
            f"{f'the weight {label}' if label else 'no weight'}; give every edge a length of 0 "
            "or more, or set weighted=false"
        )
    return lengths


@trivet.stage("cluster.network", version=2)
def cluster_network(graphs: trivet.Shards[Graphs], params: NetworkParams) -> Table:
    """Cluster the nodes of one graph, so that each is within `radius` of its cluster's centre."""
    filled = [shard for shard in graphs if len(shard)]
    if (count := sum(map(len, filled))) != 1:
        raise trivet.InputError(
            f"the input holds {count:,} graphs; give one network, or use cluster-graphs to "
            "cluster whole graphs"
        )
    (graph,) = filled
    if graph.directed[0]:
        trivet.warn("the network is directed, but paths follow its edges both ways")
    lengths = edge_lengths(graph) if params.weighted else np.ones(len(graph.edges))
    network = Network.of(len(graph.names), graph.edges.astype(np.int64), lengths)
    centers = network_centers(network, params.radius)
    return Table.of(
        {"id": graph.names, "cluster": by_size(centers) + 1, "center": graph.names.take(centers)}
    )
