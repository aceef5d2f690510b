"""The objects of an input, of whatever kind, as stages pass them on."""

from collections.abc import Mapping, Sequence

import numpy as np

import trivet
from trivet.data import Artifact, Graphs, Texts, Vectors
from trivet_plugins.metrics.spaces import MatrixSpace, Space, as_metric, space_of
from trivet_plugins.metrics.vectors import Floats, Rows, frozen


class Objects(Artifact):
    """A shard of objects. One of `vectors`, `strings` and `graphs` holds them.

    Attributes:
        places: (objects,) in the whole input, from 0.
        vectors: Also the rows of a matrix of distances.
        numbered: The input had no ids, so these are the objects' numbers.
        columns: The names in the header above the vectors, if there was one.
    """

    ids: Texts
    places: Rows
    vectors: Floats | None = None
    strings: Texts | None = None
    graphs: Graphs | None = None
    numbered: bool = False
    columns: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    def space(self, metric_name: str) -> Space:
        metric = as_metric(metric_name)
        if self.vectors is not None and "distances" in metric.objects:
            return MatrixSpace(metric, self.vectors, self.places)
        if self.strings is not None:
            return space_of(self.strings.tolist(), metric)
        return space_of(self.graphs if self.vectors is None else self.vectors, metric)


def check_column_order(named: Mapping[str, Sequence[str]]) -> None:
    """Columns count by position, so tables that name the same ones must agree on their order."""
    firsts: dict[frozenset[str], str] = {}
    for table, columns in named.items():
        first = firsts.setdefault(frozenset(columns), table)
        for number, (ours, theirs) in enumerate(zip(named[first], columns, strict=False), 1):
            if ours != theirs:
                raise trivet.InputError(
                    f"column {number} of the numbers is {ours!r} in {first}, but {theirs!r} in "
                    f"{table}; give both their columns in one order"
                )


def whole_space(shards: Sequence[Objects], metric: str) -> Space:
    first, *others = (shard.space(metric) for shard in shards if len(shard))
    if not others:
        return first
    for other in others:
        first.check_comparable(other)
    items = np.concatenate([each.items for each in (first, *others)])
    if isinstance(first, MatrixSpace):
        return MatrixSpace(first.metric, frozen(items), np.arange(len(items)))
    return first.with_items(items)


def whole_ids(shards: Sequence[Objects | Vectors]) -> Texts:
    return Texts.concatenate([shard.ids for shard in shards])


def pick(shards: Sequence[Objects], places: Rows) -> Objects:
    """The objects at some places of the input, as one shard."""
    filled = [shard for shard in shards if len(shard)]
    owners = np.searchsorted([shard.places[0] for shard in filled], places, side="right") - 1
    chosen = [
        (filled[owner], int(place - filled[owner].places[0]))
        for owner, place in zip(owners, places, strict=True)
    ]
    vectors = [each.vectors[row] for each, row in chosen if each.vectors is not None]
    strings = [each.strings[row] for each, row in chosen if each.strings is not None]
    graphs = [each.graphs[row] for each, row in chosen if each.graphs is not None]
    return Objects(
        ids=Texts.of(each.ids[row] for each, row in chosen),
        places=places,
        vectors=np.array(vectors) if vectors else None,
        strings=Texts.of(strings) if strings else None,
        graphs=Graphs.of(graphs) if graphs else None,
    )
