"""Neighbourhood labels, refined as Weisfeiler and Leman do, with edges' labels and directions.

The second node of a graph with some label gets another key than the first, and so on. The keys that
two graphs share then count the nodes that can be paired, which is the optimal assignment kernel of
Kriege, Giscard and Wilson (2016).
"""

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs
from trivet_plugins.embedders.bags import Bags
from trivet_plugins.geometry.neighborhoods import label_hashes, scrambled

Words = NDArray[np.uint64]

_ONE = np.uint64(1)


@trivet.kernel
def _refine(
    labels: Words, edges: NDArray[np.int32], edge_labels: Words, directed: bool, sums: Words
) -> None:
    for node in range(len(labels)):
        sums[node] = scrambled(labels[node] + _ONE)
    for edge in range(len(edges)):
        source, target, label = edges[edge, 0], edges[edge, 1], edge_labels[edge]
        sums[source] += scrambled(labels[target] ^ label)
        sums[target] += scrambled(labels[source] ^ (label + np.uint64(directed)))
    for node in range(len(labels)):
        labels[node] = scrambled(sums[node])


@trivet.kernel(allocates=True)
def refined_keys(
    labels: Words, edges: NDArray[np.int32], edge_labels: Words, directed: bool, hops: int
) -> Words:
    """One graph's keys: one for each node and each of 0 to `hops` refinements."""
    labels, sums = labels.copy(), np.empty_like(labels)
    keys = np.empty((hops + 1, len(labels)), np.uint64)
    for hop in range(hops + 1):
        if hop:
            _refine(labels, edges, edge_labels, directed, sums)
        ordered, repeats = np.sort(labels), np.uint64(0)
        for place, label in enumerate(ordered):
            repeats = repeats + _ONE if place and label == ordered[place - 1] else np.uint64(0)
            keys[hop, place] = scrambled(label) + repeats * np.uint64(0x9E3779B97F4A7C15)
    return keys.ravel()


def refined_bags(graphs: Graphs, hops: int) -> Bags:
    labels = label_hashes(graphs.label_names)[graphs.labels]
    edge_labels = label_hashes(graphs.edge_label_names)[graphs.edge_labels]
    nodes, edges = graphs.node_offsets.tolist(), graphs.edge_offsets.tolist()
    keys = [np.empty(0, np.uint64)]
    for number, directed in enumerate(graphs.directed.tolist()):
        own = slice(edges[number], edges[number + 1])
        own_labels = labels[nodes[number] : nodes[number + 1]]
        keys.append(refined_keys(own_labels, graphs.edges[own], edge_labels[own], directed, hops))
    offsets = graphs.node_offsets * (hops + 1)
    return Bags(offsets=offsets, keys=np.concatenate(keys), counts=np.ones(offsets[-1], np.int32))
