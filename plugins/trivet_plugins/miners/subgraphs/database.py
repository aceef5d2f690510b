"""All structures of an input as one adjacency list, without the edges too rare to matter."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, offsets_of, rows_of, take_rows
from trivet_plugins.geometry.superposition import Points, squared_distance
from trivet_plugins.miners.subgraphs.rule import Rule
from trivet_plugins.miners.support import structures_needed

Geometry = Literal["rigid", "scaled", "translated", "none"]
Indices = NDArray[np.int64]
# Unsigned, so that kernels need not allow for indices that count from the end.
Numbers = NDArray[np.uint32]

_TOLERANCE_2D, _TOLERANCE_3D = 0.05, 0.2


class Adjacency(NamedTuple):
    """What kernels need of a `Network`.

    Attributes:
        mask: Low bits that tell the nodes of any one structure apart.
        degree: The most arcs of a node.
    """

    node_offsets: Indices
    owners: Numbers
    starts: Numbers
    targets: Numbers
    kinds: Numbers
    reverse: Indices
    mask: np.uint32
    degree: int


class Network(Artifact):
    """Structures with their nodes numbered throughout, and an arc each way for each edge.

    An arc's kind stands for three labels: its start's, its own and its end's. The edges of type t
    have the kinds 2t and 2t + 1, or 2t alone where both ends have one label.

    Attributes:
        node_offsets: (structures + 1,)
        owners: (nodes,) each node's structure.
        starts: (nodes + 1,) where each node's arcs start.
        targets, kinds: (arcs,)
        reverse: (kinds,) the kind of the arc that runs the other way.
        positions: (nodes, 3), or (0, 3) without geometry.
    """

    node_offsets: Indices
    owners: Numbers
    starts: Numbers
    targets: Numbers
    kinds: Numbers
    reverse: Indices
    positions: Points

    @classmethod
    def of(
        cls, node_offsets: Indices, edges: Indices, reverse: Indices, positions: Points
    ) -> "Network":
        """`edges` is (edges, 3): two nodes, and the kind of the arc from the first."""
        sources = edges[:, :2].ravel()
        order = np.argsort(sources, kind="stable")
        kinds = np.stack([edges[:, 2], reverse[edges[:, 2]]], axis=1)
        return cls(
            node_offsets=node_offsets,
            owners=rows_of(node_offsets).astype(np.uint32),
            starts=offsets_of(np.bincount(sources, minlength=node_offsets[-1])).astype(np.uint32),
            targets=sources.astype(np.uint32)[order ^ 1],
            kinds=kinds.astype(np.uint32).ravel()[order],
            reverse=reverse,
            positions=positions,
        )

    def adjacency(self) -> Adjacency:
        mask = (1 << int(np.diff(self.node_offsets).max(initial=1)).bit_length()) - 1
        degree = int(np.diff(self.starts).max(initial=0))
        arcs = (self.starts, self.targets, self.kinds, self.reverse)
        return Adjacency(self.node_offsets, self.owners, *arcs, np.uint32(mask), degree)


class Database(Artifact):
    """An input, ready to be mined.

    Attributes:
        kind_labels: For each kind, the labels of its start, its edge and its end.
        type_offsets, type_structures: The structures with an edge of each type, rarest type first.
        needed: `min_support` as a count.
        molecular: Whether all structures are molecules.
    """

    network: Network
    kind_labels: tuple[tuple[str, ...], ...]
    type_offsets: Indices
    type_structures: Numbers
    needed: int
    geometry: str
    tolerance: float
    planar: bool
    molecular: bool

    @property
    def start_labels(self) -> Indices:
        """(kinds,) a number for the label at each kind's start, or -1 for a kind that is unused."""
        numbers = np.unique([labels[0] for labels in self.kind_labels], return_inverse=True)[1]
        reverse = self.network.reverse
        return np.where(reverse[reverse] == np.arange(len(reverse)), numbers, -1)

    @property
    def rule(self) -> Rule | None:
        if self.geometry == "none":
            return None
        turns, scales = self.geometry != "translated", self.geometry == "scaled"
        return Rule(float(self.tolerance), turns, scales, self.planar)


def build_database(
    shards: Sequence[Graphs], min_support: int | str, geometry: Geometry, tolerance: float | None
) -> Database:
    node_names = sorted({name for graphs in shards for name in graphs.label_names})
    edge_names = sorted({name for graphs in shards for name in graphs.edge_label_names})
    node_offsets = offsets_of(np.concatenate([np.diff(each.node_offsets) for each in shards]))
    needed = structures_needed(min_support, len(node_offsets) - 1)
    firsts = offsets_of([len(graphs.labels) for graphs in shards])
    ends, labels = np.concatenate(
        [_edges(each, firsts[at], node_names, edge_names) for at, each in enumerate(shards)], axis=1
    ).reshape(2, 3, -1)
    space = (len(node_names), max(len(edge_names), 1), len(node_names))
    triples = np.ravel_multi_index(tuple(labels), space)
    distinct = _distinct(triples)
    types = np.searchsorted(distinct, triples)
    holders = rows_of(node_offsets)[ends[0]]
    held = _distinct(types * len(node_offsets) + holders)
    supports = np.bincount(held // len(node_offsets), minlength=len(distinct))
    # Patterns grow from their first type, so the rarest first keeps lists of embeddings short.
    frequent = np.argsort(supports, kind="stable")[np.count_nonzero(supports < needed) :]
    ranks = np.full(len(distinct), -1)
    ranks[frequent] = np.arange(len(frequent))
    ends[2] = 2 * ranks[types]
    kind_labels: list[tuple[str, ...]] = []
    reverse = []
    for start, edge, end in zip(*np.unravel_index(distinct[frequent], space), strict=True):
        names = (node_names[start], edge_names[edge], node_names[end])
        reverse += [len(kind_labels) + (start != end), len(kind_labels)]
        kind_labels += [names, names[::-1]]
    positions = _positions(shards, geometry)
    planar = not positions[:, 2].any()
    kept = np.compress(ends[2] >= 0, ends, axis=1).T
    type_offsets, places = take_rows(offsets_of(supports), frequent)
    return Database(
        network=Network.of(node_offsets, kept, np.array(reverse, dtype=np.int64), positions),
        kind_labels=tuple(kind_labels),
        type_offsets=type_offsets,
        type_structures=(held[places] % len(node_offsets)).astype(np.uint32),
        needed=needed,
        geometry=geometry,
        tolerance=tolerance or (_TOLERANCE_2D if planar else _TOLERANCE_3D),
        planar=planar,
        molecular=all(kind == "molecule" for graphs in shards for kind in graphs.kinds),
    )


def _distinct(values: Indices) -> Indices:
    ordered = np.sort(values)
    return ordered.compress(np.diff(ordered, prepend=-1) != 0)


def _edges(graphs: Graphs, first: int, node_names: list[str], edge_names: list[str]) -> Indices:
    """(6, edges): both nodes, room for a kind, and three labels, with the lower label first."""
    holders = rows_of(graphs.edge_offsets)
    one, other = graphs.edges.T + graphs.node_offsets[holders]
    labels = _recoded(graphs.label_names, node_names)[graphs.labels]
    edge_labels = _recoded(graphs.edge_label_names, edge_names)[graphs.edge_labels]
    pairs = np.minimum(one, other) * len(labels) + np.maximum(one, other)
    simple = np.zeros(len(pairs), dtype=np.bool_)
    simple[np.unique(pairs, return_index=True)[1]] = True
    simple &= one != other
    for structure in np.flatnonzero(graphs.directed).tolist():
        trivet.warn("the directions of edges are ignored", where=graphs.titles[structure])
    for structure in _distinct(holders[~simple]).tolist():
        trivet.warn(
            "self-loops, and all but the first edge between two nodes, are ignored",
            where=graphs.titles[structure],
        )
    start, end = np.where(labels[one] <= labels[other], [one, other], [other, one])
    columns = [start + first, end + first, start, labels[start], edge_labels, labels[end]]
    return np.compress(simple, columns, axis=1)


def _recoded(names: Sequence[str], all_names: list[str]) -> Indices:
    return np.array([bisect_left(all_names, name) for name in names], dtype=np.int64)


def _positions(shards: Sequence[Graphs], geometry: Geometry) -> Points:
    if geometry == "none":
        return np.empty((0, 3))
    filled = [graphs.positions for graphs in shards if len(graphs)]
    if not all(each.shape[1] and np.isfinite(each[:, 0]).all() for each in filled):
        raise trivet.InputError(
            f"geometry={geometry} needs coordinates; set coordinates=3d or 2d, or geometry=none"
        )
    return np.concatenate([each[:, 0] for each in filled])


@trivet.kernel(allocates=True)
def closest_distances(node_offsets: Indices, positions: Points) -> NDArray[np.float64]:
    """(structures,) the distance between each one's two closest nodes."""
    closest = np.empty(len(node_offsets) - 1)
    for structure in range(len(closest)):
        least = np.inf
        for node in range(node_offsets[structure], node_offsets[structure + 1]):
            for other in range(node_offsets[structure], node):
                least = min(least, squared_distance(positions, node, other))
        closest[structure] = np.sqrt(least)
    return closest
