"""Subgraph search, GLIDE and graph kernels, straight from their definitions, with NetworkX."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
from networkx.algorithms import isomorphism

from trivet.data import Structure


def random_graph(rng, nodes, density, *, directed=False, labels="ab", edge_labels="xy", loops=0):
    graph = nx.gnp_random_graph(nodes, density, seed=int(rng.integers(1 << 30)), directed=directed)
    graph.add_edges_from((node, node) for node in range(nodes) if rng.random() < loops)
    for data in graph.nodes.values():
        data["label"] = labels[rng.integers(len(labels))]
    for data in graph.edges.values():
        data["label"] = edge_labels[rng.integers(len(edge_labels))]
    return graph


def structure_of(graph, title=""):
    return Structure(
        title=title,
        labels=[label for _, label in graph.nodes(data="label")],
        edges=list(graph.edges),
        edge_labels=[label for _, _, label in graph.edges(data="label", default="")],
        directed=graph.is_directed(),
    )


def monomorphisms(query, graph):
    """Each as the images of the query's nodes, in order. No label stands for any."""

    def fits(theirs, ours):
        return not ours.get("label") or ours["label"] == theirs["label"]

    matcher = isomorphism.DiGraphMatcher if graph.is_directed() else isomorphism.GraphMatcher
    for found in matcher(graph, query, fits, fits).subgraph_monomorphisms_iter():
        yield tuple(sorted(found, key=found.get))


def expansions(tokens, edges, most, *, directed):
    """Every graph of up to `most` nodes that a GLIDE expression stands for."""
    ranges = {".": [1], "?": [0, 1], "*": range(most), "+": range(1, most)}
    for counts in itertools.product(*(ranges.get(token, [1]) for token in tokens)):
        if not 0 < sum(counts) <= most:
            continue
        graph = nx.MultiDiGraph()
        for number, (token, count) in enumerate(zip(tokens, counts, strict=True)):
            chain = [(number, place) for place in range(max(count, 1))]
            graph.add_nodes_from(chain, label=None if token in ranges else token)
            nx.add_path(graph, chain)
        graph.add_edges_from(((a, max(counts[a] - 1, 0)), (b, 0)) for a, b in edges)
        for absent in [(number, 0) for number, count in enumerate(counts) if not count]:
            around = list(itertools.product(graph.predecessors(absent), graph.successors(absent)))
            graph.add_edges_from(around)
            graph.remove_node(absent)
        graph = nx.convert_node_labels_to_integers(graph)
        yield nx.DiGraph(graph) if directed else nx.Graph(graph)


def refined_labels(graph, hops):
    """How many nodes have each neighbourhood, written out in full."""
    labels = dict(graph.nodes(data="label"))
    counts = Counter(labels.values())
    sides = [graph.succ, graph.pred] if graph.is_directed() else [graph.adj]

    def seen(side, node):
        return tuple(sorted((data["label"], labels[other]) for other, data in side[node].items()))

    for _ in range(hops):
        labels = {node: (labels[node], *(seen(side, node) for side in sides)) for node in graph}
        counts.update(labels.values())
    return counts


def refined_distance(first, second):
    cosine = (first & second).total() / math.sqrt(first.total() * second.total())
    return math.sqrt(max(2 - 2 * cosine, 0))


def wavelet_vectors(graph, alphabet, wavelet, hops):
    """Equations 3 to 6 of G-Hash, by numerical integration."""

    def features(node):
        around = [graph.nodes[other]["label"] for other in graph[node]]
        own = [graph.nodes[node]["label"] == label for label in alphabet]
        return np.array([*own, *map(around.count, alphabet)], float)

    def measured(shells, hop):
        x = (np.arange(2000 * (hop + 1)) + 0.5) / (2000 * (hop + 1))
        hat = (1 - (4 * x) ** 2) * np.exp(-((4 * x) ** 2) / 2)
        psi = (np.sign(0.5 - x) if wavelet == "haar" else hat).reshape(hop + 1, -1).mean(axis=1)
        terms = list(zip(psi - psi.mean(), shells, strict=False))
        total = sum(weight * np.mean(list(map(features, shell)), axis=0) for weight, shell in terms)
        return total / math.sqrt(sum(weight**2 / len(shell) for weight, shell in terms))

    def vector(node):
        shells = list(nx.bfs_layers(graph, node))
        return np.concatenate([features(node), *(measured(shells, 1 + h) for h in range(hops))])

    return np.array(list(map(vector, graph)))
