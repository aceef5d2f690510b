"""An index of whole structures by their labelled pairs of nearby nodes.

A key packs two labels, the lower first, and two binned lengths: between the nodes' first points,
and between their second. Only pairs whose first length is within `REACH_BINS` bins are listed.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, HashTable, offsets_of, rows_of
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.residues import PointParams, are_proteins, points_of
from trivet_plugins.geometry.shells import Coarse, rounded
from trivet_plugins.geometry.superposition import Points, squared_distance

SCHEME = "labelled pairs 1"
REACH_BINS = 10
BINS = 16
_RESIDUE_BIN, _ATOM_BIN = 1.0, 0.4
_MOST_LABELS = 128
"""With more in a shard, labels alone prune enough, and there is no table."""
_MOST_PAIRS_A_NODE = 64


class PairIndex(Artifact):
    """One shard's nodes, sorted by structure and then by label, and the table of their pairs.

    Attributes:
        nodes: (nodes,) each one's place in the shard's `Graphs`.
        points: (2 × nodes, 3) each node's two points in turn.
        coarse, scale: The points from each structure's first, as `shells.rounded` gives them.
        starts: (structures × labels + 1,) where each structure's nodes of each label start.
        table: Its entries are pairs of nodes. With a `bin_width` of 0, nothing is hashed.
    """

    format_version: ClassVar[int] = 2

    structure_count: int
    label_names: tuple[str, ...]
    labels: NDArray[np.int32]
    structures: NDArray[np.int32]
    nodes: NDArray[np.int32]
    points: Points
    coarse: Coarse
    scale: float
    starts: NDArray[np.int32]
    table: HashTable


class _Sweep(NamedTuple):
    """Each structure's nodes along the x axis, so that the search for neighbours stops early."""

    offsets: Indices
    nodes: Indices
    labels: Indices
    points: Points


@trivet.stage("hash.pairs", version=1)
def hash_pairs(graphs: Graphs, params: PointParams) -> PairIndex:
    """Index whole structures by the labels and distances of their pairs of nearby nodes."""
    points, kinds = points_of(graphs, params.points), len(graphs.label_names)
    structures = rows_of(graphs.node_offsets)
    cells = structures * kinds + graphs.labels
    order = np.argsort(cells, kind="stable")
    labels, points = graphs.labels[order], points.take(order, axis=0)
    along = np.lexsort((points[:, 0, 0], structures))
    swept = points.take(along, axis=0).reshape(-1, 3)
    sweep = _Sweep(graphs.node_offsets, along, labels[along].astype(np.int64), swept)
    coarse, scale = rounded(points - points[:, :1].take(graphs.node_offsets[structures], axis=0))
    return PairIndex(
        structure_count=len(graphs),
        label_names=graphs.label_names,
        labels=labels,
        structures=structures.astype(np.int32),
        nodes=order.astype(np.int32),
        points=points.reshape(-1, 3),
        coarse=coarse,
        scale=scale,
        starts=offsets_of(np.bincount(cells, minlength=len(graphs) * kinds)).astype(np.int32),
        table=_table(sweep, kinds, _RESIDUE_BIN if are_proteins(graphs).any() else _ATOM_BIN),
    )


def _table(sweep: _Sweep, kinds: int, width: float) -> HashTable:
    keys = np.empty(_MOST_PAIRS_A_NODE * len(sweep.nodes), dtype=np.int32)
    pairs = np.empty((len(keys), 2), dtype=np.int32)
    count = _list_pairs(sweep, kinds, width, keys, pairs) if kinds <= _MOST_LABELS else -1
    if count < 0:
        count, width = 0, 0.0
    sizes = np.bincount(keys[:count])
    entries = np.empty((count, 2), dtype=np.int32)
    offsets = offsets_of(sizes)
    _deal(keys[:count], pairs, offsets.copy(), entries)
    filled = np.flatnonzero(sizes)
    return HashTable(
        scheme=SCHEME,
        bin_width=width,
        keys=filled,
        offsets=np.append(offsets[filled], count),
        entries=entries,
        unhashed=np.empty(0, dtype=np.int32),
    )


@trivet.kernel(inline=True)
def pair_bin(length: float, width: float) -> int:
    return int(min(max(length / width, 0.0), BINS - 1))


@trivet.kernel(inline=True)
def pair_key(label: int, other: int, kinds: int, first_bin: int, second_bin: int) -> int:
    return ((min(label, other) * kinds + max(label, other)) * BINS + first_bin) * BINS + second_bin


@trivet.kernel(inline=True)
def first_at_least(keys: Indices, key: int) -> int:
    """Numba's own `searchsorted` needs reference counting."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@trivet.kernel
def _list_pairs(
    sweep: _Sweep, kinds: int, width: float, keys: NDArray[np.int32], pairs: NDArray[np.int32]
) -> int:
    """Returns their number, or -1 if nodes lie so densely that they do not fit."""
    points, reach, count = sweep.points, REACH_BINS * width, 0
    for structure in range(len(sweep.offsets) - 1):
        end = sweep.offsets[structure + 1]
        for i in range(sweep.offsets[structure], end):
            for j in range(i + 1, end):
                if points[2 * j, 0] - points[2 * i, 0] > reach:
                    break
                squared = squared_distance(points, 2 * i, 2 * j)
                if squared > reach * reach:
                    continue
                if count == len(keys):
                    return -1
                first = pair_bin(math.sqrt(squared), width)
                second = pair_bin(math.sqrt(squared_distance(points, 2 * i + 1, 2 * j + 1)), width)
                keys[count] = pair_key(sweep.labels[i], sweep.labels[j], kinds, first, second)
                pairs[count, 0] = min(sweep.nodes[i], sweep.nodes[j])
                pairs[count, 1] = max(sweep.nodes[i], sweep.nodes[j])
                count += 1
    return count


@trivet.kernel
def _deal(
    keys: NDArray[np.int32], pairs: NDArray[np.int32], cursors: Indices, entries: NDArray[np.int32]
) -> None:
    for index in range(len(keys)):
        place = cursors[keys[index]]
        cursors[keys[index]] += 1
        entries[place, 0], entries[place, 1] = pairs[index, 0], pairs[index, 1]
