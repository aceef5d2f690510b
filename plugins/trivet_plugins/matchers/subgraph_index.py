"""Subgraph search from Python."""

import functools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Ids, Structure, Table, Texts
from trivet_plugins.matchers.patterns import Pattern, graph_pattern
from trivet_plugins.matchers.subgraph_search import MatchParams
from trivet_plugins.matchers.subgraph_shard import (
    BUDGET,
    MAX_OCCURRENCES,
    Found,
    ShardSearch,
    prepare,
    report_limits,
)
from trivet_plugins.readers.graph_queries import pattern_of
from trivet_plugins.readers.typed import typed_record


class SubgraphIndex:
    """An index that is opened once and searched many times. It shares `search-subgraph`'s store.

    A query is a SMILES, `smarts:...`, `glide:...` or a `Structure`, of which only the labels count.
    A search that a limit cuts short gives a Python warning.

    Args:
        database: A file, folder, glob, archive or sample:NAME, or a list of them.
        options: For `trivet.run`, such as `store` and `jobs`, and `format`.
    """

    def __init__(self, database: Any, **options: Any) -> None:
        workflow = Path(__file__).with_name("subgraph_index.yaml")
        result = trivet.run(workflow, database=database, **options)
        self._shards = list(map(ShardSearch, result.shards("index")))
        self._ids: list[Ids] = list(result.shards("ids"))

    def __len__(self) -> int:
        return sum(len(shard.ids) for shard in self._ids)

    @functools.cached_property
    def _all_ids(self) -> NDArray[np.object_]:
        return np.array([name for shard in self._ids for name in shard.ids], dtype=object)

    def _found(self, query: str | Structure, params: MatchParams) -> tuple[Pattern, list[Found]]:
        try:
            if isinstance(query, str):
                _, pattern = pattern_of(typed_record(query), merge_hydrogens=params.merge_hydrogens)
            else:
                pattern = graph_pattern(query)
        except ValueError as error:
            raise trivet.InputError(str(error)) from None
        prepared, limits = prepare(pattern), params.limits()
        found = [shard.find(prepared, limits) for shard in self._shards]
        for each, ids in zip(found, self._ids, strict=True):
            report_limits(each, limits, _name_of(query), ids.ids)
        return pattern, found

    def containing(
        self, query: str | Structure, *, budget: int = BUDGET, merge_hydrogens: bool = False
    ) -> list[str]:
        """The column `id` of `search` alone, which is quicker."""
        _, found = self._found(query, MatchParams(budget=budget, merge_hydrogens=merge_hydrogens))
        hits: list[str] = []
        for each, ids in zip(found, self._ids, strict=True):
            if len(each.pairs):
                hits += self._all_ids[ids.first :].take(each.structures).tolist()
        return hits

    def search(
        self,
        query: str | Structure,
        *,
        all: bool = False,
        max_occurrences: int = MAX_OCCURRENCES,
        budget: int = BUDGET,
        merge_hydrogens: bool = False,
    ) -> Table:
        """The rows of `hits.csv` for one query."""
        params = MatchParams(
            all=all, max_occurrences=max_occurrences, budget=budget, merge_hydrogens=merge_hydrogens
        )
        pattern, found = self._found(query, params)
        name = Texts.of([_name_of(query)])
        return Table.concatenate(
            [
                Table.of(
                    {
                        "query": name.take(np.zeros_like(each.structures)),
                        "id": ids.ids.take(each.structures),
                        "matched": shard.matched(pattern, each),
                    }
                )
                for shard, ids, each in zip(self._shards, self._ids, found, strict=True)
            ]
        )


def _name_of(query: str | Structure) -> str:
    return query if isinstance(query, str) else query.title
