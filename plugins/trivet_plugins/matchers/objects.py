"""Searching objects in a workflow: one task builds the index, and shards of queries share it."""

from typing import Literal, NamedTuple, Self

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Document, Table, Texts, rows_of
from trivet_plugins.embedders.stages import (
    DimensionParams,
    Fitted,
    Images,
    ProjectParams,
    distance_calls,
    embedded,
    fit,
    image_space,
    project,
)
from trivet_plugins.hashers.antipole_tree import Tree, build_tree
from trivet_plugins.hashers.va_file import Approximations, approximate, search_cells
from trivet_plugins.matchers.antipole_search import search_tree
from trivet_plugins.matchers.found import Found, Wanted
from trivet_plugins.metrics.objects import Objects, check_column_order, whole_ids, whole_space
from trivet_plugins.metrics.spaces import MetricParams, Space, as_input_error

_USUAL_K = 10


class IndexParams(MetricParams):
    index: Literal["antipole", "vafile"] = "antipole"
    """The Antipole tree takes any metric; the VA-file takes vectors, or an embedding."""
    budget: int | None = pydantic.Field(None, ge=1)
    """The most distances that the tree computes for a query. By default the search is exact."""
    seed: int = pydantic.Field(0, ge=0)


class QueryParams(IndexParams):
    k: int | None = pydantic.Field(None, ge=1)
    """How many neighbours: by default 10, or with a radius all that lie within it."""
    radius: float | None = pydantic.Field(None, ge=0)
    """The farthest that a neighbour may be."""

    def wanted(self, count: int) -> Wanted:
        if self.k and self.k > count:
            trivet.warn(f"k is {self.k}, but the database has only {count} objects")
        k = _USUAL_K if self.k is None and self.radius is None else self.k
        return Wanted.of(count, k, self.radius, self.budget)


class SearchParams(QueryParams, DimensionParams):
    embed: Literal["none", "fastmap", "metricmap"] = "none"
    """With the VA-file, search an embedding. Distances are then those between images."""

    @pydantic.model_validator(mode="after")
    def _fits_the_index(self) -> Self:
        if self.index == "vafile" and self.budget:
            raise ValueError("only the Antipole tree takes a budget; remove it, or index=vafile")
        if self.index == "antipole" and self.embed != "none":
            raise ValueError("an embedding is searched with the VA-file; add index=vafile")
        return self


class Indexed(Artifact):
    """One of the two indexes, and the distances that were computed to build it."""

    tree: Tree | None = None
    cells: Approximations | None = None
    calls: int


class Effort(Artifact):
    queries: int
    calls: int
    cut: int


class Answered(NamedTuple):
    neighbors: Table
    effort: Effort


class Searched(NamedTuple):
    neighbors: Table
    metrics: Document


@trivet.stage("hash.objects", version=2, uses=["metrics"])
def index_objects(database: trivet.Shards[Objects], params: IndexParams) -> Indexed:
    with as_input_error():
        space = whole_space(database, params.metric)
        if params.index == "vafile":
            return Indexed(cells=approximate(space), calls=0)
        tree = build_tree(space, np.random.default_rng(params.seed), budget=params.budget)
        return Indexed(tree=tree, calls=space.calls)


@trivet.stage("hash.images", version=1)
def index_images(fitted: Fitted, images: trivet.Shards[Images]) -> Indexed:
    calls = distance_calls(fitted, images)
    return Indexed(cells=approximate(image_space(fitted, images)), calls=calls)


def _search(index: Indexed, space: Space, queries: Space, params: QueryParams) -> Found:
    wanted = params.wanted(len(space))
    if index.tree is not None:
        return search_tree(index.tree, space, queries, wanted)
    assert index.cells is not None
    return search_cells(index.cells, space, queries, wanted)


def _table(found: Found, queries: Texts, database: trivet.Shards[Objects]) -> Table:
    owners = rows_of(found.offsets)
    columns = {
        "query": queries.take(owners),
        "rank": np.arange(len(owners)) - found.offsets[owners] + 1,
        "id": whole_ids(database).take(found.rows),
        "distance": found.distances,
    }
    if database[0].numbered and database[0].strings is not None:
        words = [shard.strings for shard in database if shard.strings is not None]
        columns["word"] = Texts.concatenate(words).take(found.rows)
    return Table.of(columns)  # type: ignore[arg-type]


@trivet.stage("match.neighbors", version=2, uses=["metrics"])
def find_neighbors(
    queries: Objects, database: trivet.Shards[Objects], index: Indexed, params: QueryParams
) -> Answered:
    with as_input_error():
        if (queries.strings is None) != (database[0].strings is None):
            raise ValueError("one of query and database has strings, and the other has vectors")
        space = whole_space(database, params.metric)
        asked = queries.space(params.metric) if len(queries) else space.take(queries.places)
        found = _search(index, space, asked, params)
    effort = Effort(queries=len(queries), calls=int(found.calls.sum()), cut=int(found.cut.sum()))
    return Answered(_table(found, queries.ids, database), effort)


@trivet.stage("match.images", version=1)
def find_near_images(
    queries: Images,
    database: trivet.Shards[Objects],
    fitted: Fitted,
    images: trivet.Shards[Images],
    index: Indexed,
    params: QueryParams,
) -> Answered:
    space = image_space(fitted, images)
    found = _search(index, space, space.with_items(queries.values), params)
    effort = Effort(queries=len(queries), calls=queries.calls, cut=0)
    return Answered(_table(found, queries.ids, database), effort)


@trivet.stage("report.effort", version=1)
def report_effort(index: Indexed, efforts: trivet.Shards[Effort], params: IndexParams) -> Document:
    queries, cut = sum(each.queries for each in efforts), sum(each.cut for each in efforts)
    if cut:
        trivet.incomplete(
            f"the budget of {params.budget:,} distance calls ended {cut:,} of {queries:,} "
            "searches, so nearer objects may be missing; raise budget, or leave it out"
        )
    metrics = {
        "metric": params.metric,
        "index": params.index,
        "queries": queries,
        "distance_calls": sum(each.calls for each in efforts),
        "index_distance_calls": index.calls,
    }
    return Document.of_json(metrics)


@trivet.stage(
    "match.objects",
    version=1,
    steps=[
        *(index_objects, find_neighbors, report_effort),
        *(fit, project, index_images, find_near_images),
    ],
)
def search_objects(
    database: trivet.Shards[Objects], queries: trivet.Shards[Objects], params: SearchParams
) -> trivet.Rounds[Searched]:
    """Find each query's nearest objects, or those within a radius, under any metric."""
    check_column_order({"database": database[0].columns, "query": queries[0].columns})
    indexing = IndexParams(**params.model_dump(include=set(IndexParams.model_fields)))
    asking = QueryParams(**params.model_dump(include=set(QueryParams.model_fields)))
    if params.embed == "none":
        index = yield index_objects.on(indexing, database=database)
        answers = yield find_neighbors.on(asking, queries=queries, database=database, index=index)
    else:
        trivet.warn("distances are those between images, which only approximate the true ones")
        fitted, images = yield from embedded(database, params.embed, params)
        index, projected = yield [
            index_images.on(fitted=fitted, images=images),
            project.on(
                ProjectParams(metric=params.metric, new=True), objects=queries, fitted=fitted
            ),
        ]
        answers = yield find_near_images.on(
            asking, queries=projected, database=database, fitted=fitted, images=images, index=index
        )
    metrics = yield report_effort.on(indexing, index=index, efforts=answers["effort"])
    return {"neighbors": answers["neighbors"], "metrics": metrics}
