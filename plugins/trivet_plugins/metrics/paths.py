"""Shortest paths within a part of a network, and the Walking Path 1-median (thesis, 3.2)."""

import math
from typing import NamedTuple

import numpy as np

import trivet
from trivet.data import offsets_of
from trivet_plugins.metrics.heaps import pop, push
from trivet_plugins.metrics.vectors import Floats, Rows

_STRIPS = 10
_STRIPS_TRIED = 3
_NEIGHBORS_TRIED = 3


class Network(NamedTuple):
    """An undirected graph whose nodes are divided into parts, and the last search in it.

    Attributes:
        offsets, neighbors, lengths: The edges of each node.
        parts: (nodes,) A path never leaves the part that it starts in.
        distances, previous, sources: (nodes,) from the nearest source; the step back; that source.
        reached: The part's nodes, in the order in which the search reached them.
    """

    offsets: Rows
    neighbors: Rows
    lengths: Floats
    parts: Rows
    distances: Floats
    previous: Rows
    sources: Rows
    reached: Rows
    traffic: Floats
    heap: Floats
    heap_nodes: Rows

    @classmethod
    def of(cls, count: int, edges: Rows, lengths: Floats) -> "Network":
        """From (edges, 2) nodes. Its parts are its connected components."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        proper = edges[:, 0] != edges[:, 1]
        starts, ends = np.concatenate([edges[proper], edges[proper, ::-1]]).astype(np.int64).T
        order = np.argsort(starts, kind="stable")
        links = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count, count))
        return cls(
            offsets_of(np.bincount(starts, minlength=count)),
            ends[order],
            np.tile(lengths[proper].astype(np.float64), 2)[order],
            connected_components(links, directed=False)[1].astype(np.int64),
            distances=np.zeros(count),
            previous=np.empty(count, dtype=np.int64),
            sources=np.empty(count, dtype=np.int64),
            reached=np.empty(count, dtype=np.int64),
            traffic=np.empty(count),
            heap=np.empty(len(starts) + 2),
            heap_nodes=np.empty(len(starts) + 2, dtype=np.int64),
        )


@trivet.kernel
def spread(network: Network, members: Rows, first: int, second: int) -> int:
    """Dijkstra's search of a connected part from two nodes, or one. Returns the farthest node."""
    distances, heap, nodes = network.distances, network.heap, network.heap_nodes
    for node in members:
        distances[node] = math.inf
    queued = count = 0
    for node in (first, second):
        if distances[node]:
            distances[node], network.previous[node], network.sources[node] = 0, node, node
            push(heap, nodes, queued, 0.0, node)
            queued += 1
    while queued:
        key, node = pop(heap, nodes, queued)
        queued -= 1
        if -key > distances[node]:
            continue
        network.reached[count] = node
        count += 1
        for edge in range(network.offsets[node], network.offsets[node + 1]):
            other, through = network.neighbors[edge], network.lengths[edge] - key
            if network.parts[other] == network.parts[node] and through < distances[other]:
                distances[other], network.previous[other] = through, node
                network.sources[other] = network.sources[node]
                push(heap, nodes, queued, -through, other)
                queued += 1
    return int(network.reached[count - 1])


@trivet.kernel
def _count_inner_edges(network: Network, members: Rows, out: Rows) -> None:
    for place, node in enumerate(members):
        for edge in range(network.offsets[node], network.offsets[node + 1]):
            out[place] += network.parts[network.neighbors[edge]] == network.parts[node]


@trivet.kernel(inline=True)
def _leads_back(network: Network, node: int, edge: int) -> bool:
    """Whether an edge of a node lies on a shortest path to it."""
    other = network.neighbors[edge]
    through = network.distances[other] + network.lengths[edge]
    return bool(network.parts[other] == network.parts[node] and through == network.distances[node])


@trivet.kernel
def _count_traffic(network: Network, members: Rows) -> None:
    """Count the paths of the last search that run through each node.

    Paths of equal length share the traffic; in a grid, any one tree of paths would mislead.
    """
    traffic = network.traffic
    for node in members:
        traffic[node] = 1
    for place in range(len(members) - 1, 0, -1):
        node, ways = network.reached[place], 0
        for edge in range(network.offsets[node], network.offsets[node + 1]):
            ways += _leads_back(network, node, edge)
        for edge in range(network.offsets[node], network.offsets[node + 1]):
            if _leads_back(network, node, edge):
                traffic[network.neighbors[edge]] += traffic[node] / ways


def walking_path(network: Network, members: Rows) -> tuple[int, int]:
    """Nearly the 1-median of a connected part, and the number of searches that it took.

    Args:
        members: The part's nodes, ascending.
    """
    degrees = np.zeros(len(members), dtype=np.int64)
    _count_inner_edges(network, members, degrees)
    visited = np.zeros(len(members), dtype=np.bool_)
    pending = [int(degrees.argmax())]
    best, least = pending[0], math.inf
    while pending:
        if visited[place := pending.pop()]:
            continue
        visited[place] = True
        node = int(members[place])
        spread(network, members, node, node)
        distances = network.distances[members]
        if distances.sum() >= least:
            continue
        best, least = node, distances.sum()
        _count_traffic(network, members)
        traffic = network.traffic[members]
        # A walk can end in a local minimum, so it is also tried from three strips farther out.
        apart = (network.previous[members] != node) & ~visited
        if apart.any():
            near, far = distances[apart].min(), distances[apart].max()
            strips = np.floor((distances - near) * _STRIPS / ((far - near) or 1))
            for strip in range(_STRIPS_TRIED, 0, -1):
                if len(inside := np.flatnonzero(apart & (strips == strip))):
                    pending.append(int(inside[traffic[inside].argmax()]))
        beside = np.flatnonzero((network.previous[members] == node) & ~visited)
        busiest_last = np.argsort(traffic[beside], kind="stable")
        pending += beside[busiest_last[-_NEIGHBORS_TRIED:]].tolist()
    return best, int(visited.sum())
