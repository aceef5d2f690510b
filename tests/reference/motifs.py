"""Rigid fragments and occurrences, straight from their definitions."""

import itertools
from typing import NamedTuple

import networkx as nx
import numpy as np

SLACK = 1e-9


class Piece(NamedTuple):
    names: list
    labels: list
    points: np.ndarray


def graph_of(mol):
    graph = nx.Graph(name=mol.GetProp("_Name"))
    points = mol.GetConformer().GetPositions()
    for atom in mol.GetAtoms():
        if atom.GetAtomicNum() != 1:
            graph.add_node(atom.GetIdx() + 1, label=atom.GetSymbol(), pos=points[atom.GetIdx()])
    for bond in mol.GetBonds():
        ends = bond.GetBeginAtomIdx() + 1, bond.GetEndAtomIdx() + 1
        if all(end in graph for end in ends):
            graph.add_edge(*ends, label=str(bond.GetBondType()).lower())
    return graph


def rotatable_edges(graph):
    return [
        (u, v)
        for u, v in nx.bridges(graph)
        if graph.edges[u, v].get("label", "single") == "single"
        and min(graph.degree[u], graph.degree[v]) > 1
    ]


def fragments(graph):
    return list(nx.connected_components(nx.restricted_view(graph, [], rotatable_edges(graph))))


def host(graph, fragment):
    return fragment | nx.node_boundary(graph, fragment)


def piece(graph, nodes):
    nodes = list(nodes)
    labels = [graph.nodes[node]["label"] for node in nodes]
    return Piece(nodes, labels, np.array([graph.nodes[node]["pos"] for node in nodes], float))


def rmsd(left, right):
    """Kabsch's method."""
    left, right = left - left.mean(axis=0), right - right.mean(axis=0)
    u, _, vt = np.linalg.svd(left.T @ right)
    rotation = u @ np.diag([1, 1, np.sign(np.linalg.det(u @ vt))]) @ vt
    return np.sqrt(((left @ rotation - right) ** 2).sum() / len(left))


def distances(points):
    return np.linalg.norm(points[:, None] - points[None], axis=-1)


def best_occurrence(motif, target, mutations, tolerance, limit):
    """(mutations, RMSD) of the best occurrence, or None."""
    ours, theirs = distances(motif.points).tolist(), distances(target.points).tolist()
    size = len(motif.labels)
    least = max(3, size - mutations)

    def pairings(node, pairs):
        if len(pairs) + size - node < least:
            return
        if node == size:
            yield pairs
            return
        for partner, label in enumerate(target.labels):
            if label == motif.labels[node] and all(
                partner != v and abs(ours[node][u] - theirs[partner][v]) <= tolerance + SLACK
                for u, v in pairs
            ):
                yield from pairings(node + 1, [*pairs, (node, partner)])
        yield from pairings(node + 1, pairs)

    if len(target.labels) < least:
        return None
    found = []
    by_size = sorted(pairings(0, []), key=len, reverse=True)
    for paired, group in itertools.groupby(by_size, len):
        for pairs in group:
            left, right = map(list, zip(*pairs, strict=True))
            found.append((size - paired, rmsd(motif.points[left], target.points[right])))
        if passing := [each for each in found if each[1] <= limit + SLACK]:
            return min(passing)
    return None


def congruent(first, second, tolerance, limit):
    alike = sorted(first.labels) == sorted(second.labels)
    return alike and best_occurrence(first, second, 0, tolerance, limit) is not None


def occurrences(motif, hosts, mutations, tolerance, limit):
    """The best occurrence by structure. `hosts` maps each structure to its hosts."""
    found = {}
    for name, targets in hosts.items():
        each = [best_occurrence(motif, target, mutations, tolerance, limit) for target in targets]
        if any(each):
            found[name] = min(filter(None, each))
    return found
