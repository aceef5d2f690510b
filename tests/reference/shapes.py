"""The edit distance between flexible structures, from its definition: list every assembly."""

import itertools

import networkx as nx
import numpy as np

from reference.motifs import SLACK, fragments, host, piece, rmsd


def matches(query, other, ours, theirs, tolerance, limit):
    """Every set of pairs that coincide between two hosts, as a dict."""
    partial = [{}]
    for node in ours:
        partial += [
            pairs | {node: partner}
            for pairs in partial
            for partner in theirs - set(pairs.values())
            if all(
                abs(length(query, node, a) - length(other, partner, b)) <= tolerance + SLACK
                for a, b in pairs.items()
            )
        ]
    return [
        pairs
        for pairs in partial[1:]
        if rmsd(piece(query, pairs).points, piece(other, pairs.values()).points) <= limit + SLACK
    ]


def length(graph, first, second):
    return np.linalg.norm(graph.nodes[first]["pos"] - graph.nodes[second]["pos"])


def assemblies(query, other, tolerance, limit):
    """The pairs of every connected assembly. Each is grown by one joined match at a time."""
    parts = [
        (frozenset(ours), frozenset(theirs), pairs)
        for ours, theirs in itertools.product(fragments(query), fragments(other))
        for pairs in matches(query, other, host(query, ours), host(other, theirs), tolerance, limit)
    ]

    def joined(first, second):
        return any(
            first[2].get(near) == second[2].get(near) in first[1]
            and first[2].get(far) == second[2].get(far) in second[1]
            for near, far in nx.edge_boundary(query, first[0], second[0])
        )

    joins = nx.empty_graph(len(parts))
    joins.add_edges_from(
        (i, j)
        for (i, first), (j, second) in itertools.combinations(enumerate(parts), 2)
        if first[0] != second[0] and first[1] != second[1] and joined(first, second)
    )
    level = {frozenset([i]) for i in joins}
    while level:
        for chosen in level:
            yield {pair for i in chosen for pair in parts[i][2].items()}
        level = {
            chosen | {j}
            for chosen in level
            for j in nx.node_boundary(joins, chosen)
            if all(parts[j][0] != parts[i][0] and parts[j][1] != parts[i][1] for i in chosen)
        }


def distance(query, other, *, contains=False, tolerance=0.2, limit=0.1):
    def saving(pairs):
        relabeled = sum(query.nodes[a]["label"] != other.nodes[b]["label"] for a, b in pairs)
        return len(pairs) * (1 if contains else 2) - relabeled

    ours, theirs = (
        [graph.subgraph(nodes).copy() for nodes in nx.connected_components(graph)]
        for graph in (query, other)
    )
    savings = np.zeros([max(len(ours), len(theirs))] * 2, dtype=int)
    for (i, first), (j, second) in itertools.product(enumerate(ours), enumerate(theirs)):
        savings[i, j] = max(map(saving, assemblies(first, second, tolerance, limit)))
    rows = range(len(savings))
    best = max(savings[rows, order].sum() for order in itertools.permutations(rows))
    return len(query) + (0 if contains else len(other)) - best
