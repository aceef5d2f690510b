"""Searching flexible structures by edit distance: the queries of Wang 2000, section 3.3.4.

Each structure meets three tests in turn, none of which can lose a result: a bound from its formula,
a bound from the hash table's votes summed over its tree of fragments, and the exact assembly.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple, Self

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, CommonEdges, Fragments, HashTable, offsets_of, rows_of, take_rows
from trivet_plugins.geometry.coincidence import Work
from trivet_plugins.geometry.pairing import Indices, Tolerances
from trivet_plugins.geometry.shapes import Shapes, inner_branches_first, shape_of
from trivet_plugins.hashers.edge_triplets import add_votes, edge_triplets
from trivet_plugins.matchers.assembly import exact_scores
from trivet_plugins.matchers.shape_alignment import CONTAINED, WHOLE, empty_cells, pair_components
from trivet_plugins.matchers.shape_bounds import Passages, bound_joins

_NO_LIMIT = 1 << 40
_FIRST_BATCH = 32


class ShapeParams(Tolerances):
    mode: Literal["closest", "within", "farthest", "beyond", "contains"] = "closest"
    """closest and farthest take `k`; within and beyond take `radius`; contains takes either."""
    k: int = pydantic.Field(10, ge=1)
    """How many structures to find for each query."""
    radius: float | None = pydantic.Field(None, ge=0, lt=_NO_LIMIT)
    """within and contains find distances up to this, and beyond finds greater ones."""
    ties: bool = False
    """Also report whatever is at the same distance as the last of the `k`."""

    @pydantic.model_validator(mode="after")
    def _radius_suits_mode(self) -> Self:
        if self.mode in ("within", "beyond") and self.radius is None:
            raise ValueError(f"mode={self.mode} needs a radius, such as radius=5")
        if self.mode in ("closest", "farthest") and self.radius is not None:
            raise ValueError(f"mode={self.mode} takes k; for a radius, use mode=within or beyond")
        return self


class Neighbors(Artifact):
    """For each query of a shard, the structures found, by rank.

    Attributes:
        settings: The `ShapeParams` that they were found with.
        offsets: (queries + 1,) into the other arrays.
        structures: Counted through the whole database.
    """

    settings: dict[str, str | float | None]
    offsets: Indices
    structures: Indices
    distances: Indices


class Shard(NamedTuple):
    """A part of the database, ready for any number of queries."""

    shapes: Shapes
    table: HashTable
    passages: Passages
    largest_hosts: Indices

    @classmethod
    def of(
        cls, fragments: Fragments, common_edges: CommonEdges, table: HashTable, tolerance: float
    ) -> "Shard":
        shapes = Shapes.of(fragments, common_edges, tolerance)
        return cls(shapes, table, Passages.of(shapes), shapes.largest_hosts())


class _Comparison:
    """One query against one shard. Scores are (the query's components, the shard's components)."""

    def __init__(self, search: "Search", shard: Shard) -> None:
        self.query, self.shapes = search.query.labelled_like(shard.shapes), shard.shapes
        self.search, self.shard = search, shard
        contains = search.params.mode == "contains"
        self.weights = same, other = CONTAINED if contains else WHOLE
        self.totals = self.query.sizes + self.shapes.sizes * (not contains)
        present = np.flatnonzero(self.query.formulas.any(axis=1))
        ours, theirs = self.query.formulas[present], self.shapes.formulas[present]
        shared = np.minimum(ours[:, :, None], theirs[:, None]).sum(axis=0)
        smaller = np.minimum(self.query.component_sizes[:, None], self.shapes.component_sizes)
        self.bounds = other * smaller + (same - other) * shared

    def least_distances(self) -> Indices:
        starts = self.shapes.component_offsets[:-1]
        has_salts = len(starts) < self.bounds.shape[1]
        best = np.maximum.reduceat(self.bounds, starts, axis=1) if has_salts else self.bounds
        return np.asarray(self.totals - best.sum(axis=0))

    def screen(self) -> None:
        """Tighten the bounds by the hash table, which readies the shard for `measure`."""
        left, search, shard = self.query.trees, self.search, self.shard
        self.work = work = Work.of(self.query, self.shapes, search.params, self.weights)
        cells = empty_cells(self.query, self.shapes)
        branches, nodes, sides = search.triplets
        labels, tolerance = left.hosts.labels[nodes], search.params.tolerance
        add_votes(shard.table, branches, labels, sides, tolerance, self.weights, cells.scores)
        self.cells = [
            cells._replace(component=ours, order=order) for ours, order in enumerate(search.orders)
        ]
        near, far = left.hosts.labels[left.ends.T.copy()]
        passages = search.passages._replace(near=near, far=far)
        for cells, largest, bounds in zip(self.cells, search.largest, self.bounds, strict=True):
            best = work.same * np.minimum(largest, shard.largest_hosts)
            bound_joins(work, passages, shard.passages, cells, best)
            np.minimum(bounds, best, out=bounds)

    def measure(self, structures: Indices, limit: int) -> Indices:
        """The distances of screened structures. Those above `limit` are only known to be so."""
        offsets, components = take_rows(self.shapes.component_offsets, structures)
        owners = rows_of(offsets)
        # A pair of components must bring what the query's other components cannot.
        best = np.maximum.reduceat(self.bounds[:, components], offsets[:-1], axis=1)
        needed = self.totals[structures] - limit - (best.sum(axis=0) - best)
        floors = np.maximum(needed - 1, 0)[:, owners]
        scores = floors.copy()
        for cells, row in zip(self.cells, scores, strict=True):
            exact_scores(self.work, self.query.trees, self.shapes.trees, cells, components, row)
        scores[scores == floors] = 0
        gains = np.maximum.reduceat(scores.max(axis=0), offsets[:-1])
        for salt in np.flatnonzero(np.diff(offsets) > 1) if len(scores) > 1 else ():
            block = scores[:, offsets[salt] : offsets[salt + 1]]
            gains[salt] = block[pair_components(block)].sum()
        return np.asarray(self.totals[structures] - gains)


class Search:
    """One query's search, which is shown the database a shard at a time.

    Attributes:
        structures: Those found so far, by rank. Among equals the earlier comes first.
        measured: How many structures no bound could rule out.
    """

    def __init__(self, query: Shapes, params: ShapeParams) -> None:
        self.query, self.params = query, params
        self.orders = [
            inner_branches_first(query.trees, each) for each in range(len(query.component_sizes))
        ]
        self.passages, self.largest = Passages.of(query), query.largest_hosts()
        self.triplets = edge_triplets(query.fragments, query.common_edges)
        # Keys rise with rank: they are the distances, negated where the far ones are wanted.
        self._sign = -1 if params.mode in ("farthest", "beyond") else 1
        self._keys = self.structures = np.empty(0, dtype=np.int64)
        self._limit = _NO_LIMIT
        if params.radius is not None:
            self._limit = int(params.radius) if self._sign > 0 else -int(params.radius) - 1
        self._seen = self.measured = 0

    @property
    def distances(self) -> Indices:
        return self._sign * self._keys

    def visit(self, shard: Shard) -> None:
        first, self._seen = self._seen, self._seen + len(shard.shapes.sizes)
        if first == self._seen:
            return
        comparison = _Comparison(self, shard)
        waiting = self._hopeful(self._least_keys(comparison), first)
        if not len(waiting):
            return
        comparison.screen()
        least = self._least_keys(comparison)
        waiting = waiting[np.argsort(least[waiting], kind="stable")]
        size = _FIRST_BATCH
        while len(waiting := np.asarray(waiting[self._admits(least[waiting], first + waiting)])):
            batch, waiting, size = waiting[:size], waiting[size:], 4 * size
            distances = comparison.measure(batch, self._reach(first))
            self._take(self._sign * distances, first + batch)
            self.measured += len(batch)
        comparison.work.report()

    def _least_keys(self, comparison: _Comparison) -> Indices:
        return comparison.least_distances() if self._sign > 0 else -comparison.totals

    def _hopeful(self, keys: Indices, first: int) -> Indices:
        return np.flatnonzero(self._admits(keys, first + np.arange(len(keys))))

    def _last_place(self) -> int:
        """The structure that a newcomer at the limit must come before."""
        by_count = self.params.radius is None and not self.params.ties
        return int(self.structures[-1]) if by_count and self._limit < _NO_LIMIT else _NO_LIMIT

    def _admits(self, keys: Indices, structures: Indices) -> Indices:
        return np.asarray(keys <= self._limit - (structures > self._last_place()))

    def _reach(self, first: int) -> int:
        """The greatest distance that must be exact, for structures from `first` on."""
        return self._limit - (first > self._last_place()) if self._sign > 0 else _NO_LIMIT

    def _take(self, keys: Indices, structures: Indices) -> None:
        admitted = self._admits(keys, structures)
        keys = np.concatenate([self._keys, keys[admitted]])
        structures = np.concatenate([self.structures, structures[admitted]])
        order, k = np.lexsort((structures, keys)), self.params.k
        if self.params.radius is None and len(order) >= k:
            self._limit = int(keys[order[k - 1]])
            order = order[keys[order] <= self._limit] if self.params.ties else order[:k]
        self._keys, self.structures = keys[order], structures[order]


def search_shapes(
    queries: Iterable[Shapes], database: Iterable[Shard], params: ShapeParams
) -> list[Search]:
    """Run a search for each single structure of `queries`. The database is passed over once."""
    searches = [Search(query, params) for query in queries]
    for shard in database:
        for search in searches:
            search.visit(shard)
    return searches


@trivet.stage("match.shapes", version=1)
def match_shapes(
    queries: Fragments,
    query_edges: CommonEdges,
    fragments: trivet.Shards[Fragments],
    common_edges: trivet.Shards[CommonEdges],
    table: trivet.Shards[HashTable],
    params: ShapeParams,
) -> Neighbors:
    """Find the structures at the wanted edit distances from each query, whatever their torsions."""
    tolerance = params.tolerance
    searches = search_shapes(
        (shape_of(queries, query_edges, row, tolerance) for row in range(queries.structure_count)),
        (
            Shard.of(hosts, edges, triplets, tolerance)
            for hosts, edges, triplets in zip(fragments, common_edges, table, strict=True)
        ),
        params,
    )
    nothing = np.empty(0, dtype=np.int64)
    return Neighbors(
        settings=params.model_dump(),
        offsets=offsets_of([len(search.structures) for search in searches]),
        structures=np.concatenate([nothing, *(search.structures for search in searches)]),
        distances=np.concatenate([nothing, *(search.distances for search in searches)]),
    )
