"""GraphGrepVF: filter the graphs, filter their nodes, and match what is left."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Texts, rows_of, take_rows
from trivet_plugins.geometry.neighborhoods import label_hash, neighborhoods
from trivet_plugins.hashers.label_paths import Labelled, query_fingerprint, screen
from trivet_plugins.hashers.path_index import PathIndex
from trivet_plugins.matchers.monomorphism import (
    NUMBER,
    OVER_BUDGET,
    OVER_CAP,
    ROOTS,
    SPARE,
    Allowed,
    Flags,
    Indices,
    Limits,
    Plan,
    Target,
    match_graphs,
    plan_steps,
)
from trivet_plugins.matchers.patterns import (
    Condition,
    Pattern,
    fixed_label,
    needs_context,
    without_context,
)
from trivet_plugins.reporters.node_lists import node_lists

BUDGET = 10_000_000
MAX_OCCURRENCES = 1000

_CARBON = np.uint64(label_hash("C"))


class Prepared(NamedTuple):
    """A pattern, ready for any shard. The plan numbers the distinct conditions."""

    pattern: Pattern
    plan: Plan
    rows: Indices
    node_conditions: tuple[Condition, ...]
    edge_conditions: tuple[Condition, ...]


@functools.lru_cache(maxsize=4096)
def _hashes(conditions: tuple[Condition, ...]) -> NDArray[np.uint64]:
    labels = map(fixed_label, conditions)
    return np.array([0 if label is None else label_hash(label) for label in labels], np.uint64)


@trivet.kernel(allocates=True)
def _plan(
    conditions: Indices,
    links: Indices,
    node_hashes: NDArray[np.uint64],
    edge_hashes: NDArray[np.uint64],
    root: int,
) -> tuple[Plan, Indices]:
    # Several links between two nodes may all go to one edge, so only the first one counts.
    chosen, count, seen = np.empty(len(links), np.int64), 0, {-1}
    edge_labels = np.empty(len(links), np.uint64)
    for number, link in enumerate(links):
        pair = min(link[0], link[1]) * len(conditions) + max(link[0], link[1])
        edge_labels[number] = edge_hashes[link[2]]
        if not link[SPARE] and pair not in seen:
            seen.add(pair)
            chosen[count] = number
            count += 1
    around = neighborhoods(len(conditions), links, chosen[:count])
    labels = np.empty(len(conditions), np.uint64)
    degrees, rarities = np.empty(len(conditions), np.int32), np.empty(len(conditions), np.int64)
    for node, condition in enumerate(conditions):
        labels[node] = node_hashes[condition]
        degrees[node] = around.starts[node + 1] - around.starts[node]
        # A guess from the query alone, so that the occurrence found never depends on the shard.
        weight = 0 if not labels[node] else 2 if labels[node] == _CARBON else 5
        rarities[node] = degrees[node] + weight
    rows, signatures = query_fingerprint(Labelled(around, labels, edge_labels))
    return Plan(plan_steps(links, rarities, root), conditions, degrees, signatures), rows


def prepare(pattern: Pattern, root: int = -1) -> Prepared:
    if not pattern.nodes:
        raise trivet.InputError("the query has no nodes")
    nodes: dict[Condition, int] = {}
    edges: dict[Condition, int] = {}
    conditions = [nodes.setdefault(condition, len(nodes)) for condition in pattern.nodes]
    links: list[int] = []
    for source, target, condition, spare, inside in pattern.links:
        links += source, target, edges.setdefault(condition, len(edges)), spare, inside
    plan, rows = _plan(
        np.array(conditions, np.int64),
        np.array(links, np.int64).reshape(-1, 5),
        _hashes(tuple(nodes)),
        _hashes(tuple(edges)),
        root,
    )
    return Prepared(pattern, plan, rows, tuple(nodes), tuple(edges))


@functools.lru_cache(maxsize=256)
def _rooted(pattern: Pattern) -> Prepared:
    return prepare(pattern, root=0)


class Found(NamedTuple):
    """In one shard: the graphs that were tried, and what `match_graphs` gave."""

    graphs: Indices
    pairs: NDArray[np.int32]
    outcomes: NDArray[np.int8]
    counts: Indices

    @property
    def structures(self) -> Indices:
        """For each occurrence."""
        return self.graphs.repeat(self.counts)


_NOTHING = Found(
    np.empty(0, np.int64), np.empty((0, 3), np.int32), np.empty(0, np.int8), np.empty(0, np.int64)
)


class _Kinds:
    """The kinds of node, or of edge, in a shard."""

    def __init__(self, properties: dict[str, Indices], labels: Sequence[str]) -> None:
        self._properties = properties
        self._codes = {label: code for code, label in enumerate(labels)}
        self.meeting = functools.lru_cache(maxsize=1024)(self._meeting)
        self.table = functools.lru_cache(maxsize=1024)(self._table)

    def _meeting(self, condition: Condition) -> Flags:
        if condition.operator != "is":
            return _combined(condition, map(self.meeting, condition.terms), len(self))
        name, value = condition.terms
        wanted = self._codes.get(value, -1) if name == "label" else value
        return np.asarray(self._properties[name] == wanted)

    def _table(self, conditions: tuple[Condition, ...]) -> Flags:
        rows = list(map(self.meeting, conditions))
        return np.array(rows, dtype=np.bool_).reshape(len(conditions), len(self))

    def __len__(self) -> int:
        return len(self._properties["label"])


def _combined(condition: Condition, terms: Iterable[Flags], count: int) -> Flags:
    if condition.operator == "and":
        return functools.reduce(np.logical_and, terms, np.ones(count, np.bool_))
    either = functools.reduce(np.logical_or, terms, np.zeros(count, np.bool_))
    return ~either if condition.operator == "not" else either


class ShardSearch:
    """Queries against one shard of an index."""

    def __init__(self, index: PathIndex) -> None:
        self.index = index
        self._count = len(index)
        self._nodes = _Kinds(index.node_properties, index.label_names)
        self._edges = _Kinds(index.edge_properties, index.edge_label_names)
        self._target = Target(*(getattr(index, name) for name in Target._fields))

    def find(self, query: Prepared, limits: Limits) -> Found:
        graphs = screen(self.index.rows, query.rows, self._count)
        if not len(graphs):
            return _NOTHING
        if not any(map(needs_context, query.node_conditions)):
            return self._find_by_kind(query, query.node_conditions, limits, graphs)
        # Context is costly, so it is looked at only where all else about the query fits.
        wider = tuple(map(without_context, query.node_conditions))
        rough = self._find_by_kind(query, wider, Limits(limits.budget, 0, NUMBER), graphs)
        graphs = graphs[(rough.counts > 0) | (rough.outcomes == OVER_BUDGET)]
        return self._find_by_node(query, limits, graphs)

    def _find_by_kind(
        self, query: Prepared, conditions: tuple[Condition, ...], limits: Limits, graphs: Indices
    ) -> Found:
        allowed = Allowed(self._nodes.table(conditions), self._edges.table(query.edge_conditions))
        return Found(graphs, *match_graphs(self._target, graphs, query.plan, allowed, limits))

    @functools.cached_property
    def _each_node_a_kind(self) -> Target:
        kinds = np.arange(len(self.index.node_kinds), dtype=np.int32)
        kinds.flags.writeable = False
        return self._target._replace(node_kinds=kinds)

    @functools.cached_property
    def _owners(self) -> Indices:
        return rows_of(self.index.node_offsets)

    def _find_by_node(
        self, query: Prepared, limits: Limits, graphs: Indices, roots: Indices | None = None
    ) -> Found:
        """With `roots`, the query's first node must go to one of those nodes."""
        if not len(graphs):
            return _NOTHING
        undecided = np.zeros(self._count, np.bool_)
        nodes = take_rows(self.index.node_offsets, graphs)[1]
        asked = [(condition, nodes) for condition in query.node_conditions]
        plan = query.plan
        if roots is not None:
            plan = plan._replace(conditions=np.append(len(asked), plan.conditions[1:]))
            asked.append((query.pattern.nodes[0], roots))
        table = np.zeros((len(asked), len(self._owners)), np.bool_)
        for number in set(plan.conditions.tolist()):
            condition, among = asked[number]
            table[number, among] = self._meets(condition, among, limits.budget, undecided)
        allowed = Allowed(table, self._edges.table(query.edge_conditions))
        decided = ~undecided[graphs]
        outcomes, counts = np.full(len(graphs), OVER_BUDGET, np.int8), np.zeros_like(graphs)
        pairs, outcomes[decided], counts[decided] = match_graphs(
            self._each_node_a_kind, graphs[decided], plan, allowed, limits
        )
        return Found(graphs, pairs, outcomes, counts)

    def _meets(self, condition: Condition, nodes: Indices, budget: int, undecided: Flags) -> Flags:
        """For each of the sorted `nodes`. Marks the graphs in which the budget ran out."""
        operator, terms = condition
        flags = self._nodes.meeting(without_context(condition)).take(self.index.node_kinds[nodes])
        if not needs_context(condition) or not flags.any():
            return flags
        if operator in ("and", "or", "not"):
            # A term is tested only for the nodes that the terms before it have left open.
            is_open = flags.copy()
            for term in sorted(terms, key=needs_context):
                met = self._meets(term, nodes[is_open], budget, undecided)
                is_open[is_open] = met if operator == "and" else ~met
            return flags & ~is_open if operator == "or" else is_open
        graphs = np.flatnonzero(np.bincount(self._owners[nodes[flags]]))
        if operator == "rdkit":
            return np.isin(nodes, list(self._verified_by_rdkit(terms[0], graphs)))
        inner = _rooted(terms[0])
        passed = screen(self.index.rows, inner.rows, self._count)
        graphs = np.intersect1d(graphs, passed, assume_unique=True)
        found = self._find_by_node(inner, Limits(budget, 0, ROOTS), graphs, nodes[flags])
        undecided[found.graphs[found.outcomes == OVER_BUDGET]] = True
        return np.isin(nodes, found.pairs[:, 2], kind="table")

    def _verified_by_rdkit(self, atom: Any, graphs: Indices) -> Iterator[int]:
        from rdkit import Chem

        for graph in graphs.tolist():
            if binary := self.index.chemistry.binary(graph):
                mol, first = Chem.Mol(binary), self.index.node_offsets[graph]
                for (node,) in mol.GetSubstructMatches(atom, maxMatches=mol.GetNumAtoms()):
                    yield first + node

    def matched(self, pattern: Pattern, found: Found) -> Texts:
        """The `matched` column, with the query's nodes in the order in which they are written."""
        occurrences = np.cumsum(found.pairs[:, 0] >= 0) - 1
        ranks = np.arange(len(pattern.names))
        if len(pattern.names) > len(pattern.nodes):
            ranks = np.array(pattern.names).astype(np.int64)
        order = np.argsort(
            occurrences * (ranks.max() + 1) + ranks[found.pairs[:, 1]], kind="stable"
        )
        names = Texts.concatenate(
            [Texts.of(pattern.names), self.index.names.take(found.pairs[order, 2])]
        )
        theirs = len(pattern.names) + np.arange(len(order))
        ours = found.pairs[order, 1].astype(np.int64)
        return node_lists(names, occurrences, len(found.structures), ours, theirs)


def report_limits(found: Found, limits: Limits, query: str, ids: Texts) -> None:
    if not np.count_nonzero(found.outcomes):
        return
    messages = {
        OVER_BUDGET: f"a search stopped at its budget of {limits.budget:,} steps, so hits may be "
        "missing; raise budget, or narrow the query",
        OVER_CAP: f"only {limits.cap:,} occurrences in a structure are listed; "
        "raise max_occurrences",
    }
    for outcome, message in messages.items():
        for graph in found.graphs[found.outcomes == outcome].tolist():
            trivet.incomplete(message, where=f"{query} in {ids[graph]}")
