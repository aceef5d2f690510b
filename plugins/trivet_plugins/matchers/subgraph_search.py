"""The stages that run a set of queries against a subgraph index."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pydantic

import trivet
from trivet.data import Ids, Table, Texts
from trivet_plugins.hashers.path_index import PathIndex
from trivet_plugins.matchers.monomorphism import Limits
from trivet_plugins.matchers.patterns import fixed_label
from trivet_plugins.matchers.subgraph_shard import (
    BUDGET,
    MAX_OCCURRENCES,
    ShardSearch,
    prepare,
    report_limits,
)
from trivet_plugins.readers.graph_queries import Queries, pattern_of

_ROWS_A_SHARD = 200_000
_LABELS_SHOWN = 12
_NO_LIMIT = 2**62


class MatchParams(trivet.Params):
    all: bool = False
    """List every occurrence, not one for each structure."""
    max_occurrences: int = pydantic.Field(MAX_OCCURRENCES, ge=0, lt=_NO_LIMIT)
    """With all: the most occurrences listed for a query in a structure, or 0 for no limit."""
    budget: int = pydantic.Field(BUDGET, ge=0, lt=_NO_LIMIT)
    """The most steps for a query in a structure, or 0 for no limit."""
    merge_hydrogens: bool = False
    """A query molecule's atom needs at least the hydrogens that are written on it as atoms."""

    def limits(self) -> Limits:
        cap = (self.max_occurrences or _NO_LIMIT) if self.all else 0
        return Limits(self.budget or _NO_LIMIT, cap)


@trivet.stage("match.subgraphs", version=1, uses=["readers"])
def match_subgraphs(index: PathIndex, ids: Ids, queries: Queries, params: MatchParams) -> Table:
    """Find the queries in one shard. The column `query` holds their numbers, from 0."""
    search = ShardSearch(index)
    limits = params.limits()
    counts, structures, matched = [], [], []
    for name, record in zip(queries.ids, queries.records, strict=True):
        _, pattern = pattern_of(record, merge_hydrogens=params.merge_hydrogens)
        found = search.find(prepare(pattern), limits)
        report_limits(found, limits, name, ids.ids)
        structures.append(found.structures)
        counts.append(len(structures[-1]))
        if counts[-1]:
            matched.append(search.matched(pattern, found))
    return Table.of(
        {
            "query": np.repeat(np.arange(len(counts)), counts),
            "id": ids.ids.take(np.concatenate(structures)),
            "matched": Texts.concatenate(matched),
        }
    )


def _warn_of_absent_labels(queries: Queries, index: trivet.Shards[PathIndex]) -> None:
    """Many graph files number their labels, and then no molecule can be found in them."""
    present = {label for shard in index for label in shard.label_names}
    listed = ", ".join(sorted(present)[:_LABELS_SHOWN]) + ", ..." * (len(present) > _LABELS_SHOWN)
    for name, record in zip(queries.ids, queries.records, strict=True):
        asked = (fixed_label(node) for node in pattern_of(record)[1].nodes)
        if absent := next((label for label in asked if label and label not in present), None):
            message = f"no node of the database has the label {absent}; its labels are {listed}"
            trivet.warn(message, where=name)


@trivet.stage("report.matches", version=2, uses=["readers"])
def report_matches(
    matches: trivet.Shards[Table], queries: Queries, index: trivet.Shards[PathIndex]
) -> Iterator[Table]:
    """List the hits by query, and then in the order of the database."""
    parts = list(matches)
    if not any(map(len, parts)):
        _warn_of_absent_labels(queries, index)
    numbers = [np.asarray(part.columns["query"]) for part in parts]
    ends = np.cumsum(np.bincount(np.concatenate(numbers), minlength=len(queries.ids)))
    cuts = [0, *(np.flatnonzero(np.diff(ends // _ROWS_A_SHARD)) + 1).tolist(), len(ends)]
    for bounds in pairwise(cuts):
        table = Table.concatenate(
            [
                part.take(np.arange(*np.searchsorted(column, bounds)))
                for part, column in zip(parts, numbers, strict=True)
            ]
        )
        table = table.take(np.argsort(np.asarray(table.columns["query"]), kind="stable"))
        yield Table.of(
            table.columns | {"query": queries.ids.take(np.asarray(table.columns["query"]))}
        )
