"""`neighbors.csv` and `hits.sdf` of a shape search."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np
import pydantic

import trivet
from trivet.data import CommonEdges, Document, Fragments, Graphs, Ids, Structure, Table, offsets_of
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.shapes import Shapes, shape_of
from trivet_plugins.geometry.structures import first_points
from trivet_plugins.geometry.torsions import turned_onto
from trivet_plugins.matchers.shape_alignment import Alignment, align_shapes
from trivet_plugins.matchers.shapes import Neighbors, ShapeParams
from trivet_plugins.reporters.sdf import sdf_record

_COLUMNS = ("query", "rank", "id", "distance", "matched", "relabeled", "deleted", "inserted")


class ShapeReport(NamedTuple):
    neighbors: Table
    sdf: Document


class PoseParams(trivet.Params):
    max_superposed: int = pydantic.Field(100, ge=0)
    """The most hits of a query that are written as structures, or 0 for all."""


@trivet.stage("report.shapes", version=1, uses=["rdkit"])
def report_shapes(
    neighbors: Neighbors,
    query_graphs: Graphs,
    query_ids: Ids,
    queries: Fragments,
    query_edges: CommonEdges,
    graphs: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    fragments: trivet.Shards[Fragments],
    common_edges: trivet.Shards[CommonEdges],
    params: PoseParams,
) -> ShapeReport:
    """Align each hit with its query, and turn it about its rotatable edges onto the query."""
    search = ShapeParams.model_validate(neighbors.settings)
    all_ids = list(ids)
    firsts = offsets_of([len(shard.ids) for shard in all_ids])
    load = functools.cache(lambda shard: (graphs[shard], fragments[shard], common_edges[shard]))
    rows, records = [], []
    for number, query_id in enumerate(query_ids.ids):
        query = query_graphs[number]
        query_shape = shape_of(queries, query_edges, number, search.tolerance)
        found = neighbors.structures[neighbors.offsets[number] : neighbors.offsets[number + 1]]
        for rank, hit in enumerate(found.tolist(), 1):
            shard = int(np.searchsorted(firsts, hit, side="right")) - 1
            (structures, hosts, edges), index = load(shard), hit - int(firsts[shard])
            other, shape = structures[index], shape_of(hosts, edges, index, search.tolerance)
            alignment = align_shapes(query_shape, shape, search, contains=search.mode == "contains")
            row = query_id, rank, all_ids[shard].ids[index], alignment.distance
            rows.append(row + _node_lists(query, other, alignment))
            if rank <= (params.max_superposed or rank):
                fields = dict(zip(_COLUMNS, row, strict=False))
                records.append(_posed_record(query, other, shape, alignment.partners, fields))
        if 0 < params.max_superposed < len(found):
            trivet.incomplete(
                f"only the first {params.max_superposed} hits of a query are superposed; the "
                "table lists all, and max_superposed=0 superposes all",
                where=query_id,
            )
    table = Table.of({name: [row[place] for row in rows] for place, name in enumerate(_COLUMNS)})
    return ShapeReport(table, Document.of("".join(records)))


def _node_lists(query: Structure, other: Structure, alignment: Alignment) -> tuple[str, ...]:
    ours, theirs, partners = query.node_names, other.node_names, alignment.partners.tolist()
    pairs = {node: f"{ours[node]}={theirs[to]}" for node, to in enumerate(partners) if to >= 0}
    relabeled = [pairs.pop(node) for node in alignment.relabeled.tolist()]
    deleted = [name for name, partner in zip(ours, partners, strict=True) if partner < 0]
    taken = set(partners)
    inserted = [name for node, name in enumerate(theirs) if node not in taken]
    return tuple(map(" ".join, (list(pairs.values()), relabeled, deleted, inserted)))


def _posed_record(
    query: Structure, other: Structure, shape: Shapes, partners: Indices, fields: dict[str, object]
) -> str:
    from trivet_plugins.reporters.molecules import describe_part

    points = first_points(query)
    targets = np.full((len(other.labels), 3), np.nan)
    targets[partners[partners >= 0]] = points[partners >= 0]
    posed = dataclasses.replace(other, positions=turned_onto(shape, targets))
    return sdf_record(str(fields["id"]), describe_part(posed, range(len(targets)))[1], fields)
