"""`search-motif`: queries against the index, as a stage and from Python."""

import os
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Graphs, Structure, Table, Texts, offsets_of
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.residues import (
    LimitParams,
    PointChoice,
    PointParams,
    paired_points,
    points_of,
)
from trivet_plugins.hashers.pairs import PairIndex
from trivet_plugins.matchers.motifs import MAX_MUTATIONS
from trivet_plugins.matchers.searching import Motif, Occurrences, Searcher
from trivet_plugins.readers.queries import Queries, cut_motif
from trivet_plugins.readers.structures import ParseParams, SplitParams, parse_records, split_files
from trivet_plugins.reporters.node_lists import node_lists


class SearchParams(LimitParams, PointParams):
    mutations: int = pydantic.Field(0, ge=0, le=MAX_MUTATIONS)
    """How many of a motif's nodes may go unpaired. At least three are always paired."""
    all: bool = False
    """List every occurrence, rather than each structure's best."""


class Hits(Artifact):
    """The occurrences in one shard, query by query.

    Attributes:
        table: The columns of `hits.csv` from `mutations` on.
        offsets: (hits + 1,) into `partners`.
        partners: For each node of a hit's query, its matched node in the structure, or -1.
        relabeled: The same for relabeled nodes.
        kinds: Those of the structures that were searched.
    """

    kinds: tuple[str, ...]
    queries: Indices
    structures: Indices
    table: Table
    offsets: Indices
    partners: Indices
    relabeled: Indices


def alignment_columns(found: Occurrences, ours: Sequence[str], theirs: Texts) -> dict[str, Any]:
    """From `mutations` to `deleted`, given the names of the motif's nodes and of all hosts'."""
    count = len(found.structures)
    paired = found.partners >= 0
    names = Texts.concatenate([Texts.of(ours), theirs.take(found.partners[paired])])
    places = len(ours) - 1 + np.cumsum(paired).reshape(paired.shape)
    blank = Texts(data=np.empty(0, dtype=np.uint8), offsets=np.zeros(count + 1, dtype=np.int64))

    def column(chosen: Any, *, pairs: bool = True) -> Texts:
        rows, nodes = np.nonzero(chosen)
        sides = [nodes, places[chosen]] if pairs else [nodes]
        return node_lists(names, rows, count, *sides) if len(rows) else blank

    return {
        "mutations": found.mutations,
        "rmsd": found.rmsds,
        "matched": column(found.matched),
        "relabeled": column(paired & ~found.matched),
        "deleted": column(~paired, pairs=False),
    }


def check_kind(title: str, kind: str, searched: Set[str]) -> None:
    """Warn of a query that cannot match, since residues never pair with atoms."""
    if (kind, *searched) == ("molecule", "protein"):
        trivet.warn(
            "the query is a molecule, but the database holds only proteins, whose ligands are not "
            "read; search molecules, or give a protein as the query",
            where=title,
        )
    elif (kind, *searched) == ("protein", "molecule"):
        trivet.warn(
            "the query is a protein, but the database holds only molecules; search proteins, or "
            "save the ligand alone as the query",
            where=title,
        )


def _search(
    searcher: Searcher, query: Structure, others: Sequence[Sequence[str]], params: SearchParams
) -> Occurrences:
    atoms = query.node_data.get("atoms")
    motif = Motif(
        paired_points(
            np.asarray(query.positions), None if atoms is None else np.asarray(atoms), params.points
        ),
        [{label, *more} for label, more in zip(query.labels, others, strict=True)],
    )
    limits = params.limits(residues=query.kind == "protein")
    return searcher.search(motif, limits, params.mutations, every=params.all)


@trivet.stage("match.queries", version=2)
def match_queries(graphs: Graphs, index: PairIndex, queries: Queries, params: SearchParams) -> Hits:
    """Find each query's occurrences in whole structures. `points` must be that of the index."""
    searcher, alternatives = Searcher([index]), queries.alternatives.tolist()
    results, tables = [], []
    for number, start in enumerate(queries.graphs.node_offsets[:-1].tolist()):
        query = queries.graphs[number]
        others = [each.splitlines() for each in alternatives[start : start + len(query.labels)]]
        results.append(_search(searcher, query, others, params))
        tables.append(Table.of(alignment_columns(results[-1], query.node_names, graphs.names)))
    numbers = np.repeat(np.arange(len(results)), list(map(len, tables)))
    inside = np.concatenate(
        [(each.partners - graphs.node_offsets[each.structures, None]).ravel() for each in results]
    ).clip(-1)
    matched = np.concatenate([each.matched.ravel() for each in results])
    return Hits(
        kinds=tuple(sorted(set(graphs.kinds))),
        queries=numbers,
        structures=np.concatenate([each.structures for each in results]),
        table=Table.concatenate(tables),
        offsets=offsets_of(np.diff(queries.graphs.node_offsets)[numbers]),
        partners=np.where(matched, inside, -1),
        relabeled=np.where(matched, -1, inside),
    )


class MotifIndex:
    """An index that is opened once and searched many times. It shares `search-motif`'s store.

    Args:
        database: A file, folder, glob, archive or sample:NAME, or a list of them.
        options: For `trivet.run`, such as `store` and `jobs`, and `format` or `coordinates`.
    """

    def __init__(self, database: Any, *, points: PointChoice = "ca+centroid", **options: Any):
        workflow = Path(__file__).with_name("index.yaml")
        result = trivet.run(workflow, database=database, points=points, **options)
        self._points = points
        self._searcher = Searcher(list(result.shards("index")))
        self._ids = Texts.concatenate([shard.ids for shard in result.shards("ids")])
        self._names = Texts.concatenate([shard.names for shard in result.shards("graphs")])
        self._kinds = {kind for shard in result.shards("graphs") for kind in shard.kinds}

    def __len__(self) -> int:
        return len(self._ids)

    def read_query(self, path: str | os.PathLike[str]) -> Structure:
        """The one structure in a file, to cut many motifs from without reading it again."""
        records = split_files(SplitParams.model_validate({"path": path}))
        shards = [parse_records(each, ParseParams(seed=0)) for each in records]
        if (count := sum(map(len, shards))) != 1:
            raise trivet.InputError(f"{path} must hold one structure, but has {count}")
        (graphs,) = filter(len, shards)
        points_of(graphs, self._points)  # For its warning.
        return graphs[0]

    def search(
        self,
        query: Structure | str | os.PathLike[str],
        nodes: str = "all",
        *,
        mutations: int = 0,
        tolerance: float | None = None,
        rmsd: float | None = None,
        all: bool = False,
    ) -> Table:
        """The rows of `hits.csv` for one motif."""
        params = SearchParams(
            points=self._points, mutations=mutations, tolerance=tolerance, rmsd=rmsd, all=all
        )
        structure = query if isinstance(query, Structure) else self.read_query(query)
        part, others = cut_motif(structure, nodes, structure.title)
        check_kind(part.title, part.kind, self._kinds)
        found = _search(self._searcher, part, others, params)
        return Table.of(
            {
                "query": Texts.of([part.title]).take(np.zeros_like(found.structures)),
                "id": self._ids.take(found.structures),
                **alignment_columns(found, part.node_names, self._names),
            }
        )
