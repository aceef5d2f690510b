"""Similarity search by graph kernel: the stage, and the index as Python sees it."""

from pathlib import Path
from typing import Any

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Ids, Structure, Table, Texts
from trivet_plugins.embedders.bags import Bags
from trivet_plugins.embedders.kernel_features import (
    FeatureParams,
    KernelFeatures,
    Probe,
    kernel_features,
)
from trivet_plugins.hashers.kernel_table import KernelTable, tables_of
from trivet_plugins.matchers.kernel_scan import Scanner
from trivet_plugins.readers.typed import TypedStructure, read_typed, typed_record

_INSERTED_A_TABLE = 256


class NearestParams(trivet.Params):
    k: int = pydantic.Field(10, ge=1)
    """How many neighbours."""


@trivet.stage("match.kernel", version=2)
def match_kernel(
    queries: KernelFeatures,
    query_ids: Ids,
    index: trivet.Shards[KernelTable],
    ids: trivet.Shards[Ids],
    params: NearestParams,
) -> Table:
    """Find each query's nearest structures by kernel distance."""
    names = Texts.concatenate([shard.ids for shard in ids])
    scanner, everything = Scanner(index), np.ones(len(names), np.bool_)
    count = min(params.k, len(names))
    numbers, distances = np.empty((len(queries), count), np.int64), np.empty((len(queries), count))
    for query in range(len(queries)):
        numbers[query], distances[query] = scanner.nearest(queries.probe(query), count, everything)
    strangers = np.flatnonzero(queries.normalized & (distances[:, 0] >= np.sqrt(2)))
    for name in query_ids.ids.take(strangers):
        trivet.warn(
            "the query shares no node label with the database, so all structures are equally far",
            where=name,
        )
    return Table.of(
        {
            "query": query_ids.ids.take(np.repeat(np.arange(len(queries)), count)),
            "rank": np.tile(np.arange(1, count + 1), len(queries)),
            "id": names.take(numbers.ravel()),
            "distance": distances.ravel().round(6),
        }
    )


class KernelIndex:
    """An index that is opened once and searched many times. It shares `search-kernel`'s store.

    A structure is given as a SMILES or a `Structure`. Insertions and deletions last as long as this
    object, and leave the store as it is.

    Args:
        database: A file, folder, glob, archive or sample:NAME, or a list of them.
        options: For `trivet.run`, such as `store` and `jobs`, and `features`, `hops`,
            `neighbor_cells` or `format`.
    """

    def __init__(self, database: Any, **options: Any) -> None:
        workflow = Path(__file__).with_name("kernel_index.yaml")
        result = trivet.run(workflow, database=database, **options)
        given = result.record["parameters"]
        self._params = FeatureParams(**{name: given[name] for name in FeatureParams.model_fields})
        self._features: list[KernelFeatures] = list(result.shards("features"))
        self._tables: list[KernelTable] = list(result.shards("index"))
        self._ids: list[str] = [name for shard in result.shards("ids") for name in shard.ids]
        self._numbers = {name: number for number, name in enumerate(self._ids)}
        self._present = np.ones(len(self._ids), np.bool_)
        self._recent: list[KernelFeatures] = []
        self._scanner: Scanner | None = None

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def ids(self) -> list[str]:
        return list(self._numbers)

    def _described(self, structure: str | Structure) -> KernelFeatures:
        if isinstance(structure, str):
            return kernel_features(read_typed(TypedStructure(text=structure)), self._params)
        if not len(structure.labels):
            raise trivet.InputError("the structure has no nodes")
        return kernel_features(Graphs.of([structure]), self._params)

    def _probe(self, query: str | Structure) -> Probe:
        if isinstance(query, str) and self._params.features == "refined":
            from trivet_plugins.embedders.typed_features import smiles_probe

            record = typed_record(query)
            if record.reader == "smiles" and (
                probe := smiles_probe(record.content, self._params.reach)
            ):
                return probe
        return self._described(query).probe(0)

    def nearest(self, query: str | Structure, k: int = 10) -> list[tuple[str, float]]:
        """The columns `id` and `distance` of `search` as pairs, unrounded, which is quicker."""
        if k < 1:
            raise trivet.InputError(f"`k` must be at least 1, got {k}")
        if self._scanner is None:
            self._scanner = Scanner([*self._tables, *tables_of(self._recent)])
        numbers, distances = self._scanner.nearest(self._probe(query), k, self._present)
        names = map(self._ids.__getitem__, numbers.tolist())
        return list(zip(names, distances.tolist(), strict=True))

    def search(self, query: str | Structure, k: int = 10) -> Table:
        """The rows of `neighbors.csv` for one query."""
        found = self.nearest(query, k)
        return Table.of(
            {
                "query": Texts.of([query if isinstance(query, str) else query.title] * len(found)),
                "rank": np.arange(1, len(found) + 1),
                "id": Texts.of(name for name, _ in found),
                "distance": np.round([distance for _, distance in found], 6),
            }
        )

    def insert(self, name: str, structure: str | Structure) -> None:
        """Add a structure with the id `name`, after all others."""
        if name in self._numbers:
            raise trivet.InputError(f"the index has the id {name!r} already; delete it first")
        self._recent.append(self._described(structure))
        self._features.append(self._recent[-1])
        self._numbers[name] = len(self._ids)
        self._ids.append(name)
        self._present = np.append(self._present, True)
        self._scanner = None
        if len(self._recent) == _INSERTED_A_TABLE:
            self._tables += tables_of(self._recent)
            self._recent = []

    def delete(self, name: str) -> None:
        if name not in self._numbers:
            raise trivet.InputError(f"the index has no id {name!r}")
        self._present[self._numbers.pop(name)] = False

    def matrix(self) -> Any:
        """A SciPy CSR array with a row of feature counts for each of `ids`."""
        bags = Bags.concatenate([part.stored for part in self._features])
        bags = bags.take(np.flatnonzero(self._present))
        return bags.matrix(np.unique(bags.keys))
