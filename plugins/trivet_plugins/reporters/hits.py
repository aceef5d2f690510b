"""`hits.csv`, and the hits superposed on their queries."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Document, Graphs, Ids, Structure, Table, Texts, offsets_of
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.residues import PointParams, are_proteins, paired_points
from trivet_plugins.geometry.rotation import Motion, superposing
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.matchers.queries import Hits, check_kind
from trivet_plugins.readers.queries import Queries
from trivet_plugins.reporters.pdb import MAX_MODELS, pdb_model
from trivet_plugins.reporters.sdf import sdf_record


class Ranking(Artifact):
    """For each row of `hits.csv`, its query, its shard, and its place among that shard's hits."""

    queries: Indices
    shards: Indices
    places: Indices


class HitReport(NamedTuple):
    table: Table
    ranking: Ranking


class ExportParams(PointParams):
    max_superposed: int = pydantic.Field(1000, ge=0, le=MAX_MODELS)
    """The most hits that are superposed; each query's best come first."""


class FileParams(ExportParams):
    residues: bool


class Superposed(NamedTuple):
    pdb: Document
    sdf: Document


@trivet.stage("report.hits", version=2)
def report_hits(ids: trivet.Shards[Ids], hits: trivet.Shards[Hits], queries: Queries) -> HitReport:
    """List the hits by query, then mutations, then RMSD, then input order."""
    parts = list(hits)
    searched = {kind for part in parts for kind in part.kinds}
    for title, kind in zip(queries.graphs.titles, queries.graphs.kinds, strict=True):
        check_kind(title, kind, searched)
    table = Table.concatenate([part.table for part in parts])
    numbers = np.concatenate([part.queries for part in parts])
    names = [shard.ids.take(part.structures) for shard, part in zip(ids, parts, strict=True)]
    columns = {"query": queries.graphs.titles.take(numbers), "id": Texts.concatenate(names)}
    order = np.lexsort(
        [*(np.asarray(table.columns[key]) for key in ("rmsd", "mutations")), numbers]
    )
    starts = offsets_of([len(part.queries) for part in parts])
    shards = np.searchsorted(starts, order, side="right") - 1
    return HitReport(
        Table(columns={**columns, **table.columns}).take(order),
        Ranking(queries=numbers[order], shards=shards, places=order - starts[shards]),
    )


@trivet.stage("report.poses", version=2, uses=["rdkit"])
def write_poses(
    graphs: trivet.Shards[Graphs],
    hits: trivet.Shards[Hits],
    queries: Queries,
    table: Table,
    ranking: Ranking,
    params: FileParams,
) -> Iterator[Document]:
    """One file's content, or nothing if there is no such hit."""
    rows = np.flatnonzero(are_proteins(queries.graphs)[ranking.queries] == params.residues)
    if len(rows) > params.max_superposed:
        if params.max_superposed:
            trivet.incomplete(
                f"only {params.max_superposed:,} of {len(rows):,} hits are superposed; "
                "hits.csv lists all, and max_superposed raises the limit"
            )
        ranks = rows - np.searchsorted(ranking.queries, ranking.queries[rows])
        rows = np.sort(rows[np.argsort(ranks, kind="stable")[: params.max_superposed]])
    targets, starts = _points(queries.graphs, params), queries.graphs.node_offsets
    described, records = list(table.take(rows)), [""] * len(rows)
    for shard in np.unique(ranking.shards[rows]).tolist():
        hosts, found = graphs[shard], hits[shard]
        points = _points(hosts, params)
        for number in np.flatnonzero(ranking.shards[rows] == shard).tolist():
            hit = ranking.places[rows[number]]
            span, structure = slice(*found.offsets[hit : hit + 2]), found.structures[hit]
            partners = found.partners[span]
            paired = np.flatnonzero(partners >= 0)
            pose = superposing(
                points[hosts.node_offsets[structure] + partners[paired]].reshape(-1, 3),
                targets[starts[found.queries[hit]] + paired].reshape(-1, 3),
            )
            if params.residues:
                nodes = [each for each in np.maximum(partners, found.relabeled[span]) if each >= 0]
                remark = "; ".join(f"{k} {v}" for k, v in described[number].items() if v != "")
                records[number] = pdb_model(number + 1, remark, hosts[structure], nodes, pose)
            else:
                records[number] = _sdf_record(hosts[structure], pose, described[number])
    if records:
        yield Document.of("".join(records) + "END\n" * params.residues)


def _points(graphs: Graphs, params: PointParams) -> Points:
    return paired_points(graphs.positions, graphs.node_data.get("atoms"), params.points)


def _sdf_record(host: Structure, pose: Motion, row: dict[str, Any]) -> str:
    from trivet_plugins.reporters.molecules import describe_part

    moved = dataclasses.replace(host, positions=pose.apply(np.asarray(host.positions)))
    _, block = describe_part(moved, range(len(host.labels)))
    return sdf_record(row["id"], block, row)


@trivet.stage("report.superposed", version=1, steps=[write_poses])
def report_superposed(
    graphs: trivet.Shards[Graphs],
    hits: trivet.Shards[Hits],
    queries: trivet.Shards[Queries],
    table: trivet.Shards[Table],
    ranking: trivet.Shards[Ranking],
    params: ExportParams,
) -> trivet.Rounds[Superposed]:
    """Superpose hits on their queries: residues as PDB models, and whole molecules as SDF."""
    pdb, sdf = yield [
        write_poses.on(
            FileParams(**vars(params), residues=residues),
            graphs=graphs,
            hits=hits,
            queries=queries,
            table=table,
            ranking=ranking,
        )
        for residues in (True, False)
    ]
    return {"pdb": pdb, "sdf": sdf}
