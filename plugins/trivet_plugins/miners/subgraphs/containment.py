"""Patterns within patterns: which are closed, and whether a shape's parts are all patterns."""

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from trivet.data import offsets_of
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.codes import Code, node_count
from trivet_plugins.miners.subgraphs.database import Database, Indices, Network, Numbers
from trivet_plugins.miners.subgraphs.embeddings import embed
from trivet_plugins.miners.subgraphs.patterns import Pattern
from trivet_plugins.miners.subgraphs.rule import rmsds


class Catalog:
    """Patterns, as structures to search in."""

    def __init__(self, database: Database, patterns: Sequence[Pattern]) -> None:
        offsets = offsets_of([node_count(each.code) for each in patterns])
        edges = np.concatenate([np.empty((0, 3), np.int64), *(each.code for each in patterns)])
        edges[:, :2] += np.repeat(offsets[:-1], [len(each.code) for each in patterns])[:, None]
        positions = np.concatenate([np.empty((0, 3)), *(each.points for each in patterns)])
        self._network = Network.of(offsets, edges, database.network.reverse, positions)
        self._graph = self._network.adjacency()
        self._rule = database.rule
        self._all = np.arange(len(patterns), dtype=np.uint32)

    def embed(self, code: Code, among: Numbers | None = None) -> Numbers:
        return embed(self._graph, code, self._all if among is None else among)

    def has_shape(self, rows: Numbers, points: Points) -> bool:
        if self._rule is None or not len(rows):
            return bool(len(rows))
        shape = points - points.mean(axis=0)
        return bool(rmsds(self._rule, shape, self._network.positions, rows).min() < np.inf)


def closed_patterns(database: Database, patterns: Sequence[Pattern]) -> list[Pattern]:
    """Those that occur in no pattern with one more edge and the same structures."""
    catalog = Catalog(database, patterns)
    groups = defaultdict(list)
    for number, pattern in enumerate(patterns):
        groups[pattern.digest, len(pattern.code)].append(number)

    def is_closed(pattern: Pattern) -> bool:
        larger = groups.get((pattern.digest, len(pattern.code) + 1), [])
        chunks = (np.array(larger[at : at + 16], np.uint32) for at in range(0, len(larger), 16))
        return not any(
            catalog.has_shape(catalog.embed(pattern.code, chunk), pattern.points)
            for chunk in chunks
        )

    return list(filter(is_closed, patterns))


class DownwardClosure:
    """Tests shapes of one topology against `smaller`, the patterns with one edge less."""

    def __init__(self, smaller: Catalog, code: Code, reverse: Indices) -> None:
        self._smaller, self._code, self._reverse = smaller, code, reverse

    @functools.cached_property
    def _parts(self) -> list[tuple[list[int], Numbers]]:
        parts = _connected_parts(self._code, self._reverse)
        return [(nodes, self._smaller.embed(code)) for nodes, code in parts]

    def __call__(self, points: Points) -> bool:
        return all(self._smaller.has_shape(rows, points[nodes]) for nodes, rows in self._parts)


def _connected_parts(code: Code, reverse: Indices) -> Iterator[tuple[list[int], Code]]:
    """For each edge that can go and leave the rest connected: the rest's nodes, and a code."""
    for dropped in range(len(code) if len(code) > 1 else 0):
        left = np.delete(code, dropped, axis=0).tolist()
        nodes, steps = [left[0][0]], []
        while edge := next((each for each in left if each[0] in nodes or each[1] in nodes), None):
            left.remove(edge)
            start, end, kind = edge if edge[0] in nodes else (edge[1], edge[0], reverse[edge[2]])
            if end not in nodes:
                nodes.append(end)
            steps.append((nodes.index(start), nodes.index(end), kind))
        if not left:
            yield nodes, np.array(steps, dtype=np.int64)
