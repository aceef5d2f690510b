"""Structures: labelled graphs, with or without coordinates."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trivet.data.artifact import Artifact
from trivet.data.ragged import offsets_of
from trivet.data.texts import Texts


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Structure:
    """One labelled graph, as a reader returns it.

    Attributes:
        title: The record's title. `structure_ids` makes titles unique.
        labels: A label for each of the n nodes.
        names: What results call each node. By default they are numbered from 1.
        positions: (n, 3), or (n, points, 3) where a node has several points; in Å for molecules.
        edges: (edges, 2) node indices from 0, each edge once.
        edge_labels: A label for each edge. By default they are unlabelled ("").
        kind: "molecule", "protein" or "graph".
        node_data: Further numbers for each node, such as "charge".
    """

    title: str = ""
    labels: Sequence[str]
    names: Sequence[str] | None = None
    positions: NDArray[np.float64] | None = None
    edges: ArrayLike = ()
    edge_labels: Sequence[str] | None = None
    directed: bool = False
    kind: str = "graph"
    node_data: Mapping[str, ArrayLike] = dataclasses.field(default_factory=dict)

    @property
    def node_names(self) -> Sequence[str]:
        """`names`, or else the numbers from 1."""
        if self.names is None:
            return list(map(str, range(1, len(self.labels) + 1)))
        return self.names


class Graphs(Artifact):
    """A shard of structures, with all their nodes and all their edges end to end.

    Attributes:
        titles, kinds, directed: (structures,)
        node_offsets, edge_offsets: (structures + 1,) where each one's nodes and edges start.
        labels: (nodes,) indices into `label_names`, which is sorted and differs between shards.
        names: (nodes,)
        positions: (nodes, points, 3). With no coordinates, points is 0; a structure with fewer
            points a node than others in its shard has NaN for the rest.
        edges: (edges, 2) node indices within the structure.
        edge_labels: (edges,) indices into `edge_label_names`.
        node_data: (nodes, ...) each; 0 for a structure that lacks the entry.
    """

    titles: Texts
    kinds: Texts
    directed: NDArray[np.bool_]
    node_offsets: NDArray[np.int64]
    labels: NDArray[np.int32]
    label_names: tuple[str, ...]
    names: Texts
    positions: NDArray[np.float64]
    edge_offsets: NDArray[np.int64]
    edges: NDArray[np.int32]
    edge_labels: NDArray[np.int32]
    edge_label_names: tuple[str, ...]
    node_data: dict[str, NDArray[Any]]

    @classmethod
    def of(cls, structures: Sequence[Structure]) -> "Graphs":
        edges = [np.asarray(each.edges, dtype=np.int32).reshape(-1, 2) for each in structures]
        labels, label_names = _encode(each.labels for each in structures)
        edge_labels, edge_label_names = _encode(
            [""] * len(pairs) if each.edge_labels is None else each.edge_labels
            for each, pairs in zip(structures, edges, strict=True)
        )
        node_offsets = offsets_of([len(each.labels) for each in structures])
        graphs = cls(
            titles=Texts.of(each.title for each in structures),
            kinds=Texts.of(each.kind for each in structures),
            directed=np.array([each.directed for each in structures], dtype=np.bool_),
            node_offsets=node_offsets,
            labels=labels,
            label_names=label_names,
            names=Texts.of(chain.from_iterable(each.node_names for each in structures)),
            positions=_positions(structures, node_offsets),
            edge_offsets=offsets_of(list(map(len, edges))),
            edges=np.concatenate([np.empty((0, 2), dtype=np.int32), *edges]),
            edge_labels=edge_labels,
            edge_label_names=edge_label_names,
            node_data=_node_data(structures),
        )
        graphs._check()
        return graphs

    def _check(self) -> None:
        # Kernels do not check indices, so nothing out of range may pass here.
        if {len(self.names), *map(len, self.node_data.values())} != {len(self.labels)}:
            raise ValueError("names and node_data need one entry for each node")
        if len(self.edge_labels) != len(self.edges):
            raise ValueError("edge_labels needs one entry for each edge")
        sizes = np.repeat(np.diff(self.node_offsets), np.diff(self.edge_offsets))
        if ((self.edges < 0) | (self.edges >= sizes[:, None])).any():
            raise ValueError("an edge names a node that its structure lacks")

    def __len__(self) -> int:
        return len(self.titles)

    def __iter__(self) -> Iterator[Structure]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Structure:
        index = range(len(self))[index]
        nodes = slice(*self.node_offsets[index : index + 2].tolist())
        edges = slice(*self.edge_offsets[index : index + 2].tolist())
        positions = self.positions[nodes]
        points = np.count_nonzero(~np.isnan(positions).all(axis=(0, 2)))
        return Structure(
            title=self.titles[index],
            labels=[self.label_names[label] for label in self.labels[nodes].tolist()],
            names=self.names.take(np.arange(nodes.start, nodes.stop)).tolist(),
            positions=positions[:, 0 if points == 1 else slice(points)] if points else None,
            edges=self.edges[edges],
            edge_labels=[self.edge_label_names[each] for each in self.edge_labels[edges].tolist()],
            directed=bool(self.directed[index]),
            kind=self.kinds[index],
            node_data={name: values[nodes] for name, values in self.node_data.items()},
        )


class Ids(Artifact):
    """The ids of one shard's structures, and the number (from 0) of its first in the input."""

    first: int
    ids: Texts


def structure_ids(shards: Iterable[Graphs]) -> Texts:
    """The id of each structure of an input: its title, and `#2`, `#3`, ... where that repeats.

    Ids are kept out of the shards, which would otherwise change with every file before them.
    """
    titles = [title for graphs in shards for title in graphs.titles]
    taken = set(titles)
    seen: Counter[str] = Counter()
    ids = []
    for title in titles:
        seen[title] += 1
        if seen[title] == 1:
            ids.append(title)
            continue
        while f"{title}#{seen[title]}" in taken:
            seen[title] += 1
        ids.append(f"{title}#{seen[title]}")
    return Texts.of(ids)


def _encode(rows: Iterable[Sequence[str]]) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    labels = list(chain.from_iterable(rows))
    names = sorted(set(labels))
    codes = {name: code for code, name in enumerate(names)}
    return np.fromiter(map(codes.__getitem__, labels), np.int32, len(labels)), tuple(names)


def _positions(structures: Sequence[Structure], offsets: NDArray[np.int64]) -> NDArray[np.float64]:
    placed = {
        start: np.reshape(each.positions, (len(each.labels), -1, 3))
        for each, start in zip(structures, offsets.tolist(), strict=False)
        if each.positions is not None and len(each.labels)
    }
    points = max((block.shape[1] for block in placed.values()), default=0)
    positions = np.full((offsets[-1], points, 3), np.nan)
    for start, block in placed.items():
        positions[start : start + len(block), : block.shape[1]] = block
    return positions


def _node_data(structures: Sequence[Structure]) -> dict[str, NDArray[Any]]:
    examples = {name: values for each in structures for name, values in each.node_data.items()}
    return {
        name: np.concatenate(
            [
                each.node_data[name]
                if name in each.node_data
                else np.zeros((len(each.labels), *np.shape(examples[name])[1:]), bool)
                for each in structures
            ]
        )
        for name in sorted(examples)
    }
