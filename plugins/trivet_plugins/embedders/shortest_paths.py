"""GraphClust's first kind of feature: the label sequences of short shortest paths."""

from typing import NamedTuple

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs, offsets_of
from trivet_plugins.embedders.bags import Bags, Indices
from trivet_plugins.geometry.neighborhoods import scrambled
from trivet_plugins.hashers.label_paths import Labelled, with_hashed_labels

Words = NDArray[np.uint64]

MOST_PATHS = 100_000_000


class PathParams(trivet.Params):
    path_length: int = pydantic.Field(3, ge=1, le=10)
    """The most nodes on a path."""


class _Search(NamedTuple):
    """`hops` is -1 for every node between searches. `labels` has nodes' and edges' in turn."""

    hops: Indices
    queue: Indices
    path: Indices
    cursors: Indices
    labels: Words


@trivet.kernel
def path_key(labels: Words, directed: bool) -> np.uint64:
    """In an undirected graph, a path has the key of its reverse."""
    forward = backward = np.uint64(0)
    for place in range(len(labels)):
        forward = scrambled(forward + labels[place])
        backward = scrambled(backward + labels[len(labels) - 1 - place])
    return forward if directed else min(forward, backward)


@trivet.kernel
def _measure_hops(graph: Labelled, start: int, directed: bool, search: _Search) -> int:
    """Breadth first. Gives the number of nodes reached, which are in the queue."""
    starts, neighbors, sides = graph.around
    hops, queue = search.hops, search.queue
    hops[start], queue[0], done, reached = 0, start, 0, 1
    while done < reached and hops[queue[done]] + 1 < len(search.path):
        node = queue[done]
        done += 1
        for entry in range(starts[node], starts[node + 1]):
            if hops[neighbors[entry]] < 0 and not (directed and sides[entry] & 1):
                hops[neighbors[entry]], queue[reached] = hops[node] + 1, neighbors[entry]
                reached += 1
    return reached


@trivet.kernel(allocates=True)
def _count_paths(
    graph: Labelled, first: int, last: int, directed: bool, search: _Search
) -> tuple[Words, Indices, bool]:
    """One graph's keys and their counts, and whether these are whole."""
    starts, neighbors, sides = graph.around
    hops, queue, path, cursors, labels = search
    counts, allowance = {np.uint64(0): 0}, MOST_PATHS
    counts.clear()
    for start in range(first, last):
        reached = _measure_hops(graph, start, directed, search)
        path[0], cursors[0], labels[0], tip = start, starts[start], graph.node_labels[start], 0
        key = path_key(labels[:1], directed)
        counts[key] = counts.get(key, 0) + 1
        while tip >= 0 and allowance:
            entry = cursors[tip]
            if tip + 1 == len(path) or entry == starts[path[tip] + 1]:
                tip -= 1
                continue
            cursors[tip] += 1
            node = neighbors[entry]
            if hops[node] == tip + 1 and not (directed and sides[entry] & 1):
                tip, allowance = tip + 1, allowance - 1
                path[tip], cursors[tip] = node, starts[node]
                labels[2 * tip - 1] = graph.edge_labels[sides[entry] >> 1]
                labels[2 * tip] = graph.node_labels[node]
                key = path_key(labels[: 2 * tip + 1], directed)
                counts[key] = counts.get(key, 0) + 1
        for node in queue[:reached]:
            hops[node] = -1
    return np.array(list(counts.keys())), np.array(list(counts.values())), allowance > 0


@trivet.stage("embed.paths", version=1)
def embed_paths(graphs: Graphs, params: PathParams) -> Bags:
    """Count the shortest paths from every node, by their labels."""
    graph = with_hashed_labels(graphs)
    nodes, length = len(graphs.labels), params.path_length
    search = _Search(
        hops=np.full(nodes, -1),
        queue=np.empty(nodes, np.int64),
        path=np.empty(length, np.int64),
        cursors=np.empty(length, np.int64),
        labels=np.empty(2 * length, np.uint64),
    )
    keys, counts = [np.empty(0, np.uint64)], [np.empty(0, np.int64)]
    for number, directed in enumerate(graphs.directed.tolist()):
        first, last = graphs.node_offsets[number : number + 2].tolist()
        own_keys, own_counts, is_whole = _count_paths(graph, first, last, directed, search)
        keys.append(own_keys)
        counts.append(own_counts)
        if not is_whole:
            message = f"only a graph's first {MOST_PATHS:,} paths are counted; lower path_length"
            trivet.incomplete(message, where=graphs.titles[number])
    return Bags(
        offsets=offsets_of(list(map(len, keys[1:]))),
        keys=np.concatenate(keys),
        counts=np.concatenate(counts).astype(np.int32),
    )
