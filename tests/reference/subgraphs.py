"""Frequent subgraphs by their definition: every connected set of edges, and every isomorphism."""

import itertools
from collections import defaultdict

import numpy as np
from networkx.algorithms.isomorphism import GraphMatcher
from scipy.spatial.distance import pdist

SPARE = 1e-9


def same_label(one, other):
    return one.get("label", "") == other.get("label", "")


def points(graph, nodes):
    return np.array([graph.nodes[node]["pos"] for node in nodes], dtype=float)


def rmsd(shape, other, geometry):
    """After the best motion. Points with two coordinates are turned in their plane."""
    shape, other = shape - shape.mean(axis=0), other - other.mean(axis=0)
    if geometry != "translated":
        left, _, right = np.linalg.svd(other.T @ shape)
        left[:, -1] *= np.sign(np.linalg.det(left @ right))
        other = other @ left @ right
    if geometry == "scaled" and other.any():
        other = other * (other * shape).sum() / (other * other).sum()
    return np.sqrt(((other - shape) ** 2).sum(axis=1).mean())


def fits(shape, other, geometry, tolerance):
    limit = tolerance + SPARE
    if geometry == "translated":
        agree = pdist(other - shape).max() <= limit
    elif geometry == "rigid":
        agree = np.abs(pdist(shape) - pdist(other)).max() <= limit
    else:
        wanted, found = pdist(shape), pdist(other)
        agree = ((wanted - limit) / found).max() <= ((wanted + limit) / found).min()
    return agree and rmsd(shape, other, geometry) <= tolerance / 2 + SPARE


def occurrences(pattern, graph, geometry, tolerance):
    """Each map from the pattern's nodes to the graph's that the rule accepts."""
    matcher = GraphMatcher(graph, pattern, node_match=same_label, edge_match=same_label)
    for found in matcher.subgraph_monomorphisms_iter():
        if geometry == "none" or fits(
            points(pattern, found.values()), points(graph, found), geometry, tolerance
        ):
            yield {own: theirs for theirs, own in found.items()}


def occurs(pattern, graph, geometry, tolerance):
    return any(occurrences(pattern, graph, geometry, tolerance))


def connected_subgraphs(graph, max_edges):
    level = {frozenset([edge]) for edge in graph.edges}
    for _ in range(max_edges):
        yield from (graph.edge_subgraph(edges).copy() for edges in sorted(map(sorted, level)))
        level = {
            edges | {edge}
            for edges in level
            for edge in graph.edges
            if edge not in edges and any(set(edge) & set(other) for other in edges)
        }


def signature(graph):
    """Equal for isomorphic graphs: each node's label, with those of its edges and neighbors."""
    label = dict(graph.nodes(data="label"))
    around = (
        (label[node], *sorted((edge.get("label", ""), label[end]) for end, edge in edges.items()))
        for node, edges in graph.adjacency()
    )
    return tuple(sorted(around))


def topologies(graphs, max_edges):
    """All connected subgraphs, in lists of isomorphic ones. Each keeps its graph's name."""
    buckets = defaultdict(list)
    for part in itertools.chain(*(connected_subgraphs(graph, max_edges) for graph in graphs)):
        classes = buckets[signature(part)]
        for members in classes:
            if occurs(members[0], part, "none", 0):
                members.append(part)
                break
        else:
            classes.append([part])
    return [members for classes in buckets.values() for members in classes]


def frequent_subgraphs(graphs, needed, geometry, tolerance, max_edges):
    """Every subgraph whose own shape has the support; without geometry, one of each topology."""
    for members in topologies(graphs, max_edges):
        if len({part.name for part in members}) < needed:
            continue
        if geometry == "none":
            yield members[0]
            continue
        first = members[0]
        placed = [
            [points(part, map(each.get, first)) for each in occurrences(first, part, "none", 0)]
            for part in members
        ]
        for part, (shape, *_) in zip(members, placed, strict=True):
            names = set()
            for other, orders in zip(members, placed, strict=True):
                if len(names) < needed and other.name not in names:
                    hit = any(fits(shape, each, geometry, tolerance) for each in orders)
                    names |= {other.name} if hit else set()
            if len(names) >= needed:
                yield part


def recall(patterns, graphs, needed, geometry, tolerance, max_edges):
    """How many of those subgraphs are an occurrence of a pattern of their size, and of how many."""
    alike = defaultdict(list)
    for pattern in patterns:
        alike[signature(pattern)].append(pattern)
    found = [
        any(occurs(each, part, geometry, tolerance) for each in alike[signature(part)])
        for part in frequent_subgraphs(graphs, needed, geometry, tolerance, max_edges)
    ]
    return sum(found), len(found)
