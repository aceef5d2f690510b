"""Each node's neighbours, for all the graphs of a shard at once."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs, rows_of

_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)


class Neighborhoods(NamedTuple):
    """Every edge, seen from both its ends. Nodes are numbered through the whole shard.

    Attributes:
        starts: (nodes + 1,) where each node's entries start.
        nodes: (2 * edges,) the neighbour.
        sides: (2 * edges,) twice the edge's number, plus 1 if the edge is written towards the node.
    """

    starts: NDArray[np.int32]
    nodes: NDArray[np.int32]
    sides: NDArray[np.int32]


def shard_edges(graphs: Graphs) -> NDArray[np.int64]:
    """(edges, 2) with the nodes numbered through the whole shard."""
    edges: NDArray[np.int64] = (
        graphs.edges + graphs.node_offsets[rows_of(graphs.edge_offsets), None]
    )
    return edges


def sorted_neighborhoods(graphs: Graphs) -> Neighborhoods:
    """With each node's neighbours in rising order, so that parallel edges lie together."""
    edges = shard_edges(graphs)
    order = np.argsort(edges.min(axis=1) * len(graphs.labels) + edges.max(axis=1), kind="stable")
    return neighborhoods(len(graphs.labels), edges, order)


@trivet.kernel(allocates=True)
def neighborhoods(count: int, edges: NDArray[np.int64], chosen: NDArray[np.int64]) -> Neighborhoods:
    """Of `count` nodes, by the edges whose numbers are `chosen`, and in that order."""
    starts = np.zeros(count + 2, np.int32)
    for edge in chosen:
        starts[edges[edge, 0] + 2] += 1
        starts[edges[edge, 1] + 2] += 1
    for node in range(count):
        starts[node + 2] += starts[node + 1]
    nodes, sides = np.empty(2 * len(chosen), np.int32), np.empty(2 * len(chosen), np.int32)
    for edge in chosen:
        for side in range(2):
            entry = starts[edges[edge, side] + 1]
            starts[edges[edge, side] + 1] += 1
            nodes[entry], sides[entry] = edges[edge, 1 - side], 2 * edge + side
    return Neighborhoods(starts[:-1], nodes, sides)


@functools.lru_cache(maxsize=4096)
def label_hash(name: str) -> int:
    """A number for a label that is the same in every shard, and never 0."""
    return xxhash.xxh3_64_intdigest(name.encode(errors="replace")) | 1


def label_hashes(names: Iterable[str]) -> NDArray[np.uint64]:
    return np.array(list(map(label_hash, names)), dtype=np.uint64)


@trivet.kernel(inline=True)
def scrambled(value: np.uint64) -> np.uint64:
    """A one-to-one mix, in which each bit depends on all the bits of `value`."""
    value = (value ^ (value >> _HALF)) * _MULTIPLIER
    value = (value ^ (value >> _HALF)) * _MULTIPLIER
    return value ^ (value >> _HALF)
