"""SUBDUE (Cook and Holder, 1994): a beam search for substructures that compress a graph."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from trivet.data import Structure
from trivet_plugins.geometry.structures import edges_of

MOST_EDGES = 6
_BEAM = 4
_MOST_EXTENSIONS = 3000

Edge = tuple[int, int, str]
Instance = tuple[int, ...]


class Substructure(NamedTuple):
    """A small connected graph. An undirected edge has its lower node first."""

    labels: tuple[str, ...]
    edges: tuple[Edge, ...]
    directed: bool


def _edge(source: int, target: int, label: str, directed: bool) -> Edge:
    return (source, target, label) if directed or source < target else (target, source, label)


@functools.lru_cache(maxsize=1 << 16)
def canonical(part: Substructure) -> tuple[Substructure, int]:
    """The one form that all isomorphic substructures share, and the number of automorphisms."""

    def color(node: int) -> tuple[str, list[str]]:
        return part.labels[node], sorted(edge[2] for edge in part.edges if node in edge[:2])

    ordered = sorted(range(len(part.labels)), key=color)
    alike = [list(nodes) for _, nodes in itertools.groupby(ordered, key=color)]
    forms = []
    for arrangement in itertools.product(*map(itertools.permutations, alike)):
        place = {node: at for at, node in enumerate(itertools.chain(*arrangement))}
        edges = (_edge(place[a], place[b], label, part.directed) for a, b, label in part.edges)
        forms.append(tuple(sorted(edges)))
    labels, least = tuple(part.labels[node] for node in ordered), min(forms)
    return Substructure(labels, least, part.directed), forms.count(least)


def description_length(nodes: int, edges: int, labels: int, edge_labels: int) -> float:
    """The bits for each node's label, and for each edge's two ends and label."""
    return nodes * math.log2(labels + 1) + edges * math.log2(nodes * nodes * edge_labels)


def _disjoint(instances: Iterable[Instance]) -> int:
    taken: set[int] = set()
    count = 0
    for instance in instances:
        if taken.isdisjoint(instance):
            taken.update(instance)
            count += 1
    return count


class _Graph:
    def __init__(self, structure: Structure) -> None:
        self.labels, self.directed = structure.labels, structure.directed
        edges = edges_of(structure)
        self.around: list[list[tuple[int, str, bool]]] = [[] for _ in self.labels]
        for source, target, label in edges:
            self.around[source].append((target, label, True))
            if source != target:
                self.around[target].append((source, label, not self.directed))
        self.edges = len(edges)
        self.alphabets = len(set(self.labels)), len({label for _, _, label in edges})

    def cost(self, part: Substructure, copies: int) -> float:
        """The bits for the part, and for the graph with one new node in place of each copy."""
        labels, edge_labels = self.alphabets
        nodes = len(self.labels) - copies * (len(part.labels) - 1)
        edges = self.edges - copies * len(part.edges)
        own = description_length(len(part.labels), len(part.edges), labels, edge_labels)
        return own + description_length(nodes, edges, labels + 1, edge_labels)

    def extensions(
        self, part: Substructure, instances: Sequence[Instance]
    ) -> Iterator[tuple[Substructure, list[Instance]]]:
        """Each way to add one edge, with its instances."""
        size = len(part.labels)
        grown: dict[tuple[int, int, str, bool, str | None], list[Instance]] = {}
        ways = (
            (instance, at, way)
            for instance in instances
            for at, node in enumerate(instance)
            for way in self.around[node]
        )
        for instance, at, (other, label, outward) in itertools.islice(ways, _MOST_EXTENSIONS):
            if other not in instance:
                key = at, size, label, outward, self.labels[other]
                grown.setdefault(key, []).append((*instance, other))
            elif outward:
                grown.setdefault((at, instance.index(other), label, True, None), []).append(
                    instance
                )
        for (at, to, label, outward, added), found in grown.items():
            edge = _edge(*((at, to) if outward else (to, at)), label, self.directed)
            if edge not in part.edges:
                labels = part.labels if added is None else (*part.labels, added)
                yield Substructure(labels, (*part.edges, edge), self.directed), found


def best_substructures(structure: Structure, count: int) -> list[Substructure]:
    """The `count` substructures that were found to give the shortest description, best first."""
    graph = _Graph(structure)
    seeds: dict[Substructure, list[Instance]] = {}
    for node, label in enumerate(graph.labels):
        seeds.setdefault(Substructure((label,), (), graph.directed), []).append((node,))
    beam = list(seeds.items())
    costs: dict[Substructure, float] = {}
    for _ in range(MOST_EDGES):
        repeated = []
        for parent in beam:
            for part, instances in graph.extensions(*parent):
                if (form := canonical(part)[0]) not in costs:
                    copies = _disjoint(instances)
                    costs[form] = graph.cost(part, copies)
                    if copies > 1:
                        repeated.append((costs[form], form, part, instances))
        beam = [(part, instances) for _, _, part, instances in sorted(repeated)[:_BEAM]]
    ranked = sorted(costs, key=lambda form: (costs[form], form))
    return (ranked or list(seeds))[:count]
