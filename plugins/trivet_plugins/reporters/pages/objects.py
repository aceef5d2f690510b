"""Pages for objects of any kind: their neighbours, and their embedding."""

import functools
from collections.abc import Sequence

import numpy as np

import trivet
from trivet.data import Document, Structure, Table, Vectors
from trivet_plugins.metrics.objects import Objects, pick, whole_ids
from trivet_plugins.reporters.pages.charts import MOST_POINTS, flattened, scatter
from trivet_plugins.reporters.pages.gallery import Gallery
from trivet_plugins.reporters.pages.markup import note, section, share_shown
from trivet_plugins.reporters.pages.searches import Lookup, search_page

_VALUES, _AXES, _AT_AN_END = 8, 10, 3


def object_at(shards: Sequence[Objects], place: int) -> Structure | str:
    """As a gallery shows it."""
    one = pick(shards, np.array([place]))
    if one.graphs is not None:
        return one.graphs[0]
    if one.strings is not None:
        return one.strings[0]
    row = np.asarray(one.vectors)[0]
    return " ".join(f"{value:.4g}" for value in row[:_VALUES]) + " …" * (len(row) > _VALUES)


def _by_id(shards: Sequence[Objects]) -> Lookup:
    ids = whole_ids(shards).tolist()
    places = dict(zip(ids, range(len(ids)), strict=True))
    return functools.cache(lambda name: object_at(shards, places[name]) if name in places else None)


@trivet.stage("page.object-hits", version=1, uses=["rdkit"])
def object_hit_page(
    hits: trivet.Shards[Table], queries: trivet.Shards[Objects], database: trivet.Shards[Objects]
) -> Document:
    """For `report.html`: each query beside the objects nearest to it."""
    return search_page(hits, _by_id(list(queries)), _by_id(list(database)))


@trivet.stage("page.embedding", version=1, uses=["rdkit"])
def embedding_page(vectors: trivet.Shards[Vectors], objects: trivet.Shards[Objects]) -> Document:
    """For `report.html`: a scatter plot, the most typical objects, and each axis's extremes."""
    whole, shards = Vectors.concatenate(vectors), list(objects)
    values = whole.values
    sample = np.sort(np.random.default_rng(0).permutation(len(whole))[:MOST_POINTS])
    flat, about = flattened(values[sample])
    gallery = Gallery()

    def add(title: str, places: Sequence[int], fact: str, numbers: Sequence[float]) -> None:
        members = [
            {
                "title": whole.ids[place],
                "facts": {fact: round(float(numbers[place]), 4)},
                "figures": [gallery.figure(object_at(shards, place))],
            }
            for place in dict.fromkeys(places)
        ]
        gallery.add(title, facts={}, figure={"text": ""}, note="", members=members)

    remoteness = np.linalg.norm(values - values.mean(axis=0), axis=1)
    typical = np.argsort(remoteness, kind="stable")[: 2 * _AT_AN_END].tolist()
    add("Most typical", typical, "from the mean", remoteness)
    for number, axis in enumerate(values.T[:_AXES], 1):
        if np.ptp(axis):
            order = np.argsort(axis, kind="stable")
            ends = [*order[:_AT_AN_END].tolist(), *order[-_AT_AN_END:].tolist()]
            add(f"The ends of x{number}", ends, f"x{number}", axis)
    shown = share_shown(len(sample), len(whole), "objects", "vectors.csv")
    plot = scatter(flat, whole.ids.take(sample).tolist())
    return Document.of(section("Embedding", note(f"{about} {shown}"), plot, gallery.markup()))
