"""Embedding in a workflow: one task chooses the references, and each shard is projected alone."""

from collections.abc import Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Document, Vectors
from trivet_plugins.embedders.images import Embedding, Method, pairs_to_check, relative_error
from trivet_plugins.metrics.objects import Objects, pick, whole_space
from trivet_plugins.metrics.spaces import MetricParams, Space, as_input_error


class DimensionParams(MetricParams):
    dimensions: int = pydantic.Field(10, ge=1, le=5000)
    """How many axes an embedding has. A method that combines two has twice as many."""
    seed: int = pydantic.Field(0, ge=0)


class EmbedParams(DimensionParams):
    method: Method = "fastmap"
    """fastmap or metricmap; or the average, the lesser or the greater of their two distances."""


class ProjectParams(MetricParams):
    new: bool = False


class Fitted(Artifact):
    embedding: Embedding
    references: Objects
    calls: int


class Images(Vectors):
    """Projected objects, and the distances that were computed for them."""

    calls: int


class Embedded(NamedTuple):
    vectors: Images
    metrics: Document


def image_space(fitted: Fitted, images: Sequence[Images]) -> Space:
    return fitted.embedding.space(Vectors.concatenate(images).values)


def distance_calls(fitted: Fitted, images: Sequence[Images]) -> int:
    return fitted.calls + sum(shard.calls for shard in images)


@trivet.stage("embed.fit", version=1, uses=["metrics"])
def fit(objects: trivet.Shards[Objects], params: EmbedParams) -> Fitted:
    with as_input_error():
        space = whole_space(objects, params.metric)
        embedding = Embedding.fit(space, params.method, params.dimensions, params.seed)
    return Fitted(
        embedding=embedding, references=pick(objects, embedding.references), calls=space.calls
    )


@trivet.stage("embed.project", version=1, uses=["metrics"])
def project(objects: Objects, fitted: Fitted, params: ProjectParams) -> Images:
    if not len(objects):
        return Images(ids=objects.ids, values=np.empty((0, len(fitted.embedding.signs))), calls=0)
    with as_input_error():
        space, references = objects.space(params.metric), fitted.references.space(params.metric)
        values = fitted.embedding.project(space, references, None if params.new else objects.places)
    return Images(ids=objects.ids, values=values, calls=space.calls)


def embedded(
    objects: trivet.Shards[Objects], method: Method, params: DimensionParams
) -> Generator[Any, Any, tuple[trivet.Shards[Fitted], trivet.Shards[Images]]]:
    """The rounds that embed objects, for a stage whose steps include `fit` and `project`."""
    shared = params.model_dump(include=set(DimensionParams.model_fields))
    fitted = yield fit.on(EmbedParams(method=method, **shared), objects=objects)
    images = yield project.on(ProjectParams(metric=params.metric), objects=objects, fitted=fitted)
    return fitted, images


@trivet.stage("embed.assess", version=1, uses=["metrics"])
def assess(
    objects: trivet.Shards[Objects],
    fitted: Fitted,
    images: trivet.Shards[Images],
    params: EmbedParams,
) -> Document:
    with as_input_error():
        space = whole_space(objects, params.metric)
        pairs = pairs_to_check(space, np.random.default_rng(params.seed))
        error = relative_error(space.between(*pairs), image_space(fitted, images).between(*pairs))
    metrics = {
        "method": params.method,
        "metric": params.metric,
        "objects": len(space),
        "dimensions": params.dimensions,
        "relative_error": round(error, 9),
        "error_pairs": len(pairs[0]),
        "distance_calls": distance_calls(fitted, images),
        "signs": fitted.embedding.signs.tolist(),
    }
    return Document.of_json(metrics)


@trivet.stage("embed.objects", version=1, steps=[fit, project, assess])
def embed_objects(objects: trivet.Shards[Objects], params: EmbedParams) -> trivet.Rounds[Embedded]:
    """Give objects coordinates whose distances approximate theirs, and measure the error."""
    fitted, images = yield from embedded(objects, params.method, params)
    metrics = yield assess.on(params, objects=objects, fitted=fitted, images=images)
    return {"vectors": images, "metrics": metrics}
