"""The geometric hash table of unlabelled triplets: a common edge's two ends, and a third node.

Two matches are joined only where they pair the ends of a common edge, so the edge is the frame, and
these triplets are all that a joined match can be seeded from. Labels are in the entries and not in
the keys, since nodes coincide whatever their labels.
"""

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import CommonEdges, Fragments, HashTable, rows_of, take_rows
from trivet_plugins.geometry.pairing import SLACK, Indices
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.hashers.triplets import TripletParams

Scores = NDArray[np.int32]

SCHEME = "unlabelled common-edge triplets 1"
_BINS_A_TOLERANCE = 2
_BIN_BITS = 20


def edge_triplets(fragments: Fragments, edges: CommonEdges) -> tuple[Indices, Indices, Points]:
    """Each triplet's branch and third node, and its sides (triplets, 3), the edge's own first."""
    owners = rows_of(edges.offsets)
    offsets, nodes = take_rows(fragments.offsets, owners)
    branches = rows_of(offsets)
    near, far = (edges.ends + fragments.offsets[owners, None])[branches].T
    third = (nodes != near) & (nodes != far)
    corners = fragments.positions[np.stack([near, far, nodes], axis=1)[third]]
    sides = np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2)
    return branches[third], nodes[third], sides


@trivet.stage("hash.edge-triplets", version=1)
def hash_edge_triplets(
    fragments: Fragments, common_edges: CommonEdges, params: TripletParams
) -> HashTable:
    """Index both sides of every common edge by the triangles that it makes with a host's nodes."""
    branches, nodes, sides = edge_triplets(fragments, common_edges)
    width = params.tolerance / _BINS_A_TOLERANCE
    first, second, third = _bins(sides, width).T
    keys = (first << _BIN_BITS | second) << _BIN_BITS | third
    order = np.argsort(keys, kind="stable")
    keys, starts = np.unique(keys[order], return_index=True)
    return HashTable(
        scheme=SCHEME,
        bin_width=width,
        keys=keys,
        offsets=np.append(starts, len(order)),
        entries=np.stack([branches, fragments.labels[nodes]], axis=1)[order].astype(np.int32),
        unhashed=np.empty(0, dtype=np.int32),
    )


def _bins(lengths: Points, width: float) -> Indices:
    return np.clip(lengths / width, 0, (1 << _BIN_BITS) - 1).astype(np.int64)


def add_votes(
    table: HashTable,
    branches: Indices,
    labels: NDArray[np.uint16],
    sides: Points,
    tolerance: float,
    weights: tuple[int, int],
    votes: Scores,
) -> None:
    """Let each of a query's triplets vote once for every branch that may hold a like triplet.

    Args:
        labels: Of the third nodes, in the codes of the table's shard.
        weights: A vote's worth if the third nodes' labels are the same, and if they differ.
        votes: (the query's branches, the table's branches), to which they are added.
    """
    if table.scheme != SCHEME:
        raise trivet.InputError(f"shapes need a table from hash.edge-triplets, not {table.scheme}")
    reach = tolerance + 2 * SLACK
    least, most = _bins(np.add.outer([-reach, reach], sides), table.bin_width)
    marks = np.zeros((2, votes.shape[1]), dtype=np.uint8)
    arrays = table.keys, table.offsets, table.entries
    _vote(*arrays, branches, labels, least, most, weights, marks, votes)


@trivet.kernel(inline=True)
def _first_from(keys: Indices, key: int, low: int, high: int) -> int:
    """A binary search with no branch to mispredict. No key is negative."""
    count = high - low
    while count:
        half = count >> 1
        low += (count - half) & (keys[np.uint64(low + half)] - key) >> 63
        count = half
    return low


@trivet.kernel
def _vote(
    keys: Indices,
    offsets: Indices,
    entries: NDArray[np.int32],
    branches: Indices,
    labels: NDArray[np.uint16],
    least: Indices,
    most: Indices,
    weights: tuple[int, int],
    marks: NDArray[np.uint8],
    votes: Scores,
) -> None:
    """`marks` (2, branches) is room to note a third node of another label, and one of the same."""
    same, other = weights
    unlike, alike = marks[0], marks[1]
    for triplet in range(len(branches)):
        label = labels[triplet]
        for first in range(least[triplet, 0], most[triplet, 0] + 1):
            lowest, highest = (
                (first << _BIN_BITS) + least[triplet, 1],
                (first << _BIN_BITS) + most[triplet, 1],
            )
            start = _first_from(keys, lowest << _BIN_BITS, 0, len(keys))
            stop = _first_from(keys, (highest + 1) << _BIN_BITS, start, len(keys))
            for sides in range(lowest, highest + 1):
                key = sides << _BIN_BITS
                start = _first_from(keys, key + least[triplet, 2], start, stop)
                end = _first_from(keys, key + most[triplet, 2] + 1, start, stop)
                found = entries[offsets[start] : offsets[end]]
                for entry in range(len(found)):
                    # Unsigned, so that Numba adds no test for negative indices.
                    marks[np.uint32(found[entry, 1] == label), np.uint32(found[entry, 0])] = 1
        tally = votes[branches[triplet]]
        for branch in range(len(tally)):
            tally[branch] += max(np.int32(same * alike[branch]), np.int32(other * unlike[branch]))
            alike[branch] = unlike[branch] = 0
