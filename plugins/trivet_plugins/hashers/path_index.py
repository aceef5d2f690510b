"""The index for subgraph search: a shard's graphs, their fingerprints, and their kinds of node."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, Texts, rows_of
from trivet_plugins.hashers.label_paths import fingerprints, with_hashed_labels
from trivet_plugins.matchers.patterns import UNSPECIFIED
from trivet_plugins.readers.searchable import Chemistry


class PathIndex(Artifact):
    """One shard. Nodes that agree in every property are of one kind, so a query tests each once.

    Attributes:
        starts, neighbors: As in `Neighborhoods`.
        node_kinds: (nodes,)
        edge_kinds: (2 * edges,) for each entry of `neighbors`. Kinds come in pairs: the odd one is
            the even one, seen from the edge's other end.
        node_properties, edge_properties: (kinds,) each. `label` indexes the names of the labels.
        rows, signatures: See `label_paths.fingerprints`.
    """

    node_offsets: NDArray[np.int64]
    names: Texts
    starts: NDArray[np.int32]
    neighbors: NDArray[np.int32]
    node_kinds: NDArray[np.int32]
    edge_kinds: NDArray[np.int32]
    node_properties: dict[str, NDArray[np.int64]]
    edge_properties: dict[str, NDArray[np.int64]]
    label_names: tuple[str, ...]
    edge_label_names: tuple[str, ...]
    rows: NDArray[np.uint64]
    signatures: NDArray[np.uint64]
    chemistry: Chemistry

    def __len__(self) -> int:
        return len(self.node_offsets) - 1


def _kinds(
    properties: dict[str, NDArray[Any]],
) -> tuple[NDArray[np.int32], dict[str, NDArray[np.int64]]]:
    """Each item's kind, and each kind's properties."""
    codes = np.zeros(len(properties["label"]), np.int64)
    for values in properties.values():
        column = values.astype(np.int64) - int(values.min(initial=0))
        if codes.max(initial=0) >= 2**31:
            codes = np.unique(codes, return_inverse=True)[1]
        codes = codes * (column.max(initial=0) + 1) + column
    _, firsts, kinds = np.unique(codes, return_index=True, return_inverse=True)
    table = {name: values[firsts].astype(np.int64) for name, values in properties.items()}
    return kinds.astype(np.int32), table


@trivet.stage("hash.paths", version=1)
def hash_paths(graphs: Graphs, chemistry: Chemistry) -> PathIndex:
    """Index structures by their label paths, for subgraph search."""
    labelled = with_hashed_labels(graphs)
    around = labelled.around
    owners = rows_of(graphs.edge_offsets)
    unhashed = np.zeros(len(graphs), bool)
    if UNSPECIFIED in graphs.edge_label_names:
        unhashed[owners[graphs.edge_labels == graphs.edge_label_names.index(UNSPECIFIED)]] = True
    rows, signatures = fingerprints(labelled, graphs.node_offsets, unhashed)
    node_kinds, node_properties = _kinds(
        {"label": graphs.labels, "degree": np.diff(around.starts), **chemistry.atoms}
    )
    edge_kinds, once = _kinds(
        {"label": graphs.edge_labels, "ring": chemistry.rings, "directed": graphs.directed[owners]}
    )
    edge_properties = {name: np.repeat(values, 2) for name, values in once.items()}
    edge_properties["reversed"] = np.tile([0, 1], len(once["label"]))
    return PathIndex(
        node_offsets=graphs.node_offsets,
        names=graphs.names,
        starts=around.starts,
        neighbors=around.nodes,
        node_kinds=node_kinds,
        edge_kinds=2 * edge_kinds[around.sides >> 1] + (around.sides & 1),
        node_properties=node_properties,
        edge_properties=edge_properties,
        label_names=graphs.label_names,
        edge_label_names=graphs.edge_label_names,
        rows=rows,
        signatures=signatures,
        chemistry=chemistry.without_properties(),
    )
