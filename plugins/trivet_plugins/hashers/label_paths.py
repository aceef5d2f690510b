"""GraphGrep's fingerprint: the label paths of each graph, hashed, with their counts.

A monomorphism takes distinct paths to distinct paths with the same labels. So a graph that holds a
query has at least the query's count under every key, whatever keys collide, and a node that is the
image of a query node starts every path that this one starts. Directions are left out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs
from trivet_plugins.geometry.neighborhoods import (
    Neighborhoods,
    label_hashes,
    scrambled,
    sorted_neighborhoods,
)

Words = NDArray[np.uint64]

ROWS = 4096
# Short paths have rows and signature bits of their own, and so still filter dense graphs,
# whose long paths are too many to list.
_SHORT_ROWS = 1024
_SHORT, _LONG = 3, 7
_LONGEST_WITHOUT_EDGE_LABELS = 4
_LONGEST_IN_SIGNATURE = 4
_PATHS_A_NODE = 2000
_COUNT_LEVELS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 1024, 4096])
_KEYS = 1 << 15

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_BASE = np.uint64(0x9E3779B97F4A7C15)
_ALL_BITS, _LONG_BITS = np.uint64(2**64 - 1), np.uint64(2**64 - 2**24)
_SHORT_BIT_COUNT, _FIRST_CYCLE_BIT = 24, 56
_FORWARD, _BACKWARD, _POWER, _SUM = range(4)


class Labelled(NamedTuple):
    """Graphs with hashed labels. In a query, 0 stands for a label that is left open."""

    around: Neighborhoods
    node_labels: Words
    edge_labels: Words


def with_hashed_labels(graphs: Graphs) -> Labelled:
    return Labelled(
        sorted_neighborhoods(graphs),
        label_hashes(graphs.label_names)[graphs.labels],
        label_hashes(graphs.edge_label_names)[graphs.edge_labels],
    )


class _Walk(NamedTuple):
    """The path in hand, and what has been counted.

    Attributes:
        hashes: (2, _LONG, 4) of each prefix, without and with edge labels. The power is 0 once the
            prefix has an open label.
        counts: Under each key: those of short paths, then those of long ones.
    """

    path: NDArray[np.int64]
    cursors: NDArray[np.int64]
    hashes: Words
    counts: NDArray[np.uint16]
    keys: NDArray[np.int32]


@trivet.kernel(allocates=True)
def _new_walk() -> _Walk:
    return _Walk(
        np.empty(_LONG, np.int64),
        np.empty(_LONG, np.int64),
        np.empty((2, _LONG, 4), np.uint64),
        np.zeros(2 * _KEYS, np.uint16),
        np.empty(2 * _KEYS, np.int32),
    )


@trivet.kernel(inline=True)
def _count(walk: _Walk, found: int, value: np.uint64, is_long: bool) -> int:
    key = np.int64(scrambled(value) >> np.uint64(49)) + _KEYS * is_long
    if not walk.counts[key]:
        walk.keys[found] = key
        found += 1
    walk.counts[key] = min(walk.counts[key] + 1, _COUNT_LEVELS[-1])
    return found


@trivet.kernel(inline=True)
def _extend(hashes: Words, kind: int, place: int, edge: np.uint64, node: np.uint64) -> None:
    """Polynomial hashes of the path read from either end."""
    forward, backward = hashes[kind, place - 1, _FORWARD], hashes[kind, place - 1, _BACKWARD]
    power = hashes[kind, place - 1, _POWER]
    hashes[kind, place, _FORWARD] = (forward * _BASE + edge) * _BASE + node
    hashes[kind, place, _BACKWARD] = backward + power * (edge + node * _BASE)
    hashes[kind, place, _POWER] = power * _BASE * _BASE if edge and node else _ZERO
    hashes[kind, place, _SUM] = hashes[kind, place - 1, _SUM] + edge + node


@trivet.kernel(inline=True)
def _signature_bit(value: np.uint64, is_long: bool) -> np.uint64:
    spread = np.int64(scrambled(value) >> np.uint64(40))
    return _ONE << np.uint64(
        _SHORT_BIT_COUNT + (spread & 31) if is_long else spread % _SHORT_BIT_COUNT
    )


@trivet.kernel
def _walk_from(
    graph: Labelled, start: int, longest: int, walk: _Walk, found: int, allowance: int
) -> tuple[np.uint64, int, int]:
    """Count the paths and cycles from a node. Gives its signature, and the two tallies' values."""
    starts, neighbors, sides = graph.around
    path, cursors, hashes = walk.path, walk.cursors, walk.hashes
    label, signature = graph.node_labels[start], _ZERO
    hashes[:, 0] = label
    hashes[:, 0, _POWER] = _BASE if label else _ZERO
    if label:
        found = _count(walk, found, label, False)
    path[0], cursors[0], tip = start, starts[start], 0
    while tip >= 0 and allowance > 0:
        entry = cursors[tip]
        if entry == starts[path[tip] + 1]:
            tip -= 1
            continue
        cursors[tip] += 1
        node, edge = neighbors[entry], graph.edge_labels[sides[entry] >> 1]
        if node == start and tip >= 2:
            signature |= _ONE << np.uint64(_FIRST_CYCLE_BIT + tip)
            if edge and hashes[1, tip, _POWER]:
                found = _count(walk, found, hashes[1, tip, _SUM] + edge, True)
        is_new = tip + 1 < longest
        for place in range(tip + 1):
            is_new &= path[place] != node
        if not is_new:
            continue
        allowance -= 1
        tip += 1
        path[tip], cursors[tip] = node, starts[node]
        for kind in range(0 if tip < _LONGEST_WITHOUT_EDGE_LABELS else 1, 2):
            _extend(hashes, kind, tip, edge if kind else _ONE, graph.node_labels[node])
            if hashes[kind, tip, _POWER]:
                forward = hashes[kind, tip, _FORWARD]
                if forward <= hashes[kind, tip, _BACKWARD]:
                    found = _count(walk, found, forward, tip >= _SHORT)
                if tip < (_LONGEST_IN_SIGNATURE if kind else _SHORT):
                    signature |= _signature_bit(forward, tip >= _SHORT)
    return signature, found, allowance


@trivet.kernel
def _walk_graph(
    graph: Labelled, first: int, last: int, longest: int, walk: _Walk, signatures: Words
) -> tuple[int, bool]:
    """Gives the number of keys found, and whether all paths were listed."""
    found, allowance = 0, _PATHS_A_NODE * (last - first)
    for node in range(first, last):
        signature, found, allowance = _walk_from(graph, node, longest, walk, found, allowance)
        signatures[node] |= signature
    return found, allowance > 0


@trivet.kernel(inline=True)
def _row(key: int, level: int) -> int:
    spread = int(scrambled(np.uint64(key * len(_COUNT_LEVELS) + level + 1)) >> np.uint64(40))
    return spread % _SHORT_ROWS if key < _KEYS else _SHORT_ROWS + spread % (ROWS - _SHORT_ROWS)


@trivet.kernel(allocates=True)
def fingerprints(
    graph: Labelled, node_offsets: NDArray[np.int64], unhashed: NDArray[np.bool_]
) -> tuple[Words, Words]:
    """The bit rows (ROWS, words), with a bit for each graph, and each node's signature.

    Graphs that are `unhashed` pass every filter.
    """
    rows = np.zeros((ROWS, (len(unhashed) + 63) // 64), np.uint64)
    signatures = np.zeros(node_offsets[-1], np.uint64)
    walk = _new_walk()
    for number in range(len(unhashed)):
        first, last = node_offsets[number], node_offsets[number + 1]
        word, bit = number >> 6, _ONE << np.uint64(number & 63)
        for longest, open_from, open_bits in (
            (_LONG, _SHORT_ROWS, _LONG_BITS),
            (_SHORT, 0, _ALL_BITS),
        ):
            found, is_whole = _walk_graph(graph, first, last, longest, walk, signatures)
            for key in walk.keys[:found]:
                for level in range(len(_COUNT_LEVELS)):
                    if walk.counts[key] < _COUNT_LEVELS[level]:
                        break
                    rows[_row(key, level), word] |= bit
                walk.counts[key] = 0
            if is_whole and not unhashed[number]:
                break
            for row in range(open_from, ROWS):
                rows[row, word] |= bit
            for node in range(first, last):
                signatures[node] |= open_bits
    return rows, signatures


@trivet.kernel(allocates=True)
def query_fingerprint(query: Labelled) -> tuple[NDArray[np.int64], Words]:
    """The rows that a graph must be in, and the bits that each node's image must have."""
    signatures = np.zeros(len(query.node_labels), np.uint64)
    walk = _new_walk()
    # For literals, Numba would compile the walk twice.
    first, longest = int(np.int64(0)), int(np.int64(_LONG))
    found, _ = _walk_graph(query, first, len(signatures), longest, walk, signatures)
    rows = np.empty(found, np.int64)
    for place in range(found):
        key, level = walk.keys[place], 0
        while level + 1 < len(_COUNT_LEVELS) and _COUNT_LEVELS[level + 1] <= walk.counts[key]:
            level += 1
        rows[place] = _row(key, level)
    return rows, signatures


@trivet.kernel(allocates=True)
def screen(rows: Words, needed: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """Those of `count` graphs that are in all the `needed` rows."""
    kept = np.full(rows.shape[1], _ALL_BITS)
    for row in needed:
        left = _ZERO
        for word in range(len(kept)):
            kept[word] &= rows[row, word]
            left |= kept[word]
        if not left:
            break
    graphs, found = np.empty(64 * len(kept), np.int64), 0
    for word in range(len(kept)):
        if kept[word]:
            for bit in range(min(64, count - 64 * word)):
                graphs[found] = 64 * word + bit
                found += bool((kept[word] >> np.uint64(bit)) & _ONE)
    return graphs[:found]
