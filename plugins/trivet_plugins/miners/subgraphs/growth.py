"""Growing branches depth first, from the embeddings of each topology to those of its children."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xxhash

from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.adjustment import Adjust, Adjustment, adjusted_shapes
from trivet_plugins.miners.subgraphs.codes import Code
from trivet_plugins.miners.subgraphs.containment import Catalog, DownwardClosure
from trivet_plugins.miners.subgraphs.database import Database, Numbers
from trivet_plugins.miners.subgraphs.embeddings import embed, extend, structures_of
from trivet_plugins.miners.subgraphs.patterns import Branch, Pattern
from trivet_plugins.miners.subgraphs.shapes import Embeddings
from trivet_plugins.miners.subgraphs.steps import Flags, frequent_children

# Work is counted in embeddings, so that where a task stops does not depend on the machine.
_WORK_A_TOPOLOGY = 1000
_WORK_FOR_SHAPES = 4

_NO_POINTS = np.empty((0, 3))
_ALL_CANDIDATES = np.empty(0, np.uint8)


class Limits(NamedTuple):
    """How far to grow.

    Attributes:
        ceiling: Topologies with more edges are dropped.
        horizon: Topologies with more edges are left for later.
        work: Once this is spent, all else is left for later.
        embeddings: A topology with more is dropped, and its size noted.
        listed: The most structures kept with a pattern, or 0 for all.
    """

    ceiling: int
    horizon: int
    work: int
    embeddings: int
    listed: int


class _Topology(NamedTuple):
    code: Code
    rows: Numbers
    candidates: Flags | None
    rare: Flags


def first_branches(database: Database) -> list[Branch]:
    """One for each frequent type of edge."""
    holders = np.split(np.array(database.type_structures), database.type_offsets[1:])[:-1]
    return [
        Branch(np.array([[0, 1, 2 * number]]), structures, _ALL_CANDIDATES)
        for number, structures in enumerate(holders)
    ]


class Growth:
    """One stretch of the search.

    Attributes:
        patterns: What it has found.
        pending: What it has left for later.
        crowded: The sizes, in edges, at which a topology had too many embeddings.
    """

    def __init__(
        self,
        database: Database,
        limits: Limits,
        adjust: Adjust = "none",
        iterations: int = 0,
        smaller: Catalog | None = None,
    ) -> None:
        self.patterns: list[Pattern] = []
        self.pending: list[Branch] = []
        self.crowded: set[int] = set()
        self._database, self._limits, self._smaller = database, limits, smaller
        self._adjust, self._iterations = adjust, iterations
        self._graph, self._rule = database.network.adjacency(), database.rule
        self._labels, self._work = database.start_labels, 0

    def grow(self, branches: Iterable[Branch]) -> None:
        for branch in branches:
            if len(branch.code) > self._ceiling:
                continue
            if self._must_wait(branch.code):
                self.pending.append(branch)
                continue
            rows = embed(self._graph, branch.code, branch.structures)
            self._work += len(rows) * len(branch.code) // 2
            bits = np.unpackbits(branch.candidates, count=len(rows)).view(np.bool_)
            unknown = np.empty((0, len(self._labels)), np.bool_)
            root = _Topology(branch.code, rows, bits if len(branch.candidates) else None, unknown)
            stack = [self._visit(root)]
            while stack:
                child = next(stack[-1], None)
                if child is None:
                    stack.pop()
                elif self._must_wait(child.code):
                    self.pending.append(self._branch(child))
                else:
                    stack.append(self._visit(child))

    @property
    def _ceiling(self) -> int:
        """No size will be kept from a crowded one on."""
        return min([self._limits.ceiling, *(size - 1 for size in self.crowded)])

    def _must_wait(self, code: Code) -> bool:
        return len(code) > self._limits.horizon or self._work >= self._limits.work

    def _branch(self, topology: _Topology) -> Branch:
        code, rows, candidates, _ = topology
        bits = _ALL_CANDIDATES if candidates is None else np.packbits(candidates)
        return Branch(code, structures_of(self._graph.owners, rows), bits)

    def _visit(self, topology: _Topology) -> Iterator[_Topology]:
        """Record a topology's patterns, and yield its children."""
        code, rows, _, rare = topology
        self._work += (len(rows) + _WORK_A_TOPOLOGY) * (_WORK_FOR_SHAPES if self._rule else 1)
        covered = self._record_patterns(topology)
        if len(code) >= self._ceiling or (covered is not None and not covered.any()):
            return
        needed, most = self._database.needed, self._limits.embeddings
        for child in frequent_children(self._graph, self._labels, code, rows, rare, needed):
            if len(code) >= self._ceiling:
                return
            if covered is not None and not covered.take(child.origins).any():
                continue
            grown, origins = extend(self._graph, rows, child.origins, child.code[-1], most)
            if len(grown) > most:
                self.crowded.add(len(child.code))
            else:
                candidates = None if covered is None else covered.take(origins)
                yield _Topology(child.code, grown, candidates, child.rare)

    def _record_patterns(self, topology: _Topology) -> Flags | None:
        """With geometry, returns for each embedding whether it is an occurrence of a pattern."""
        code, rows, candidates, _ = topology
        if self._rule is None:
            self._record(code, _NO_POINTS, structures_of(self._graph.owners, rows))
            return None
        network, needed = self._database.network, self._database.needed
        embeddings = Embeddings(network, self._rule, code, rows)
        if candidates is None:
            candidates = np.ones(len(rows), np.bool_)
        if self._adjust == "none":
            for _, shape in embeddings.frequent(candidates, needed):
                embeddings.cover(shape)
                self._record(code, shape.points, shape.structures)
        else:
            admits = (
                DownwardClosure(self._smaller, code, network.reverse) if self._smaller else None
            )
            adjustment = Adjustment(self._iterations, self._adjust != "simple", admits)
            for shape in adjusted_shapes(embeddings, candidates, needed, adjustment):
                self._record(code, shape.points, shape.structures)
        return embeddings.covered

    def _record(self, code: Code, points: Points, structures: Numbers) -> None:
        digest = xxhash.xxh3_64_intdigest(structures.data)
        listed = structures[: self._limits.listed or None].copy()
        self.patterns.append(Pattern(code, points, len(structures), digest, listed))
