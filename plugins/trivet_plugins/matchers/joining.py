"""Pairing a few nodes of a motif in many hosts at once, by labels and rounded lengths alone.

Hosts that pass the hash table are near misses, in which a backtracking search mispredicts most of
its branches. Here all hosts advance by one node at a time, in loops that do not branch on the data.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.lanes import LANES, lanes_within, lowest_bit
from trivet_plugins.geometry.pairing import Hosts, Indices, Search

MAX_JOINED = 12
"""Nodes, so that their partners fit into one integer."""
BATCH = 128
"""Hosts in one join. None may have more than `LANES` nodes."""
CROWDED = -1

_PARTNER_BITS = 5
_CAPACITY = 64 * BATCH


class Join(NamedTuple):
    """Attributes:
    candidates: (BATCH,) the hosts to search.
    hosts, partners: Pairings so far. Read their partners with `partner_at`.
    growing: (pairings, 3) a host, its partners, and as bits the partners of the next node.
    windows: (MAX_JOINED, 2) of the next node's lengths, as in `Search`.
    """

    candidates: Indices
    hosts: Indices
    partners: Indices
    growing: Indices
    windows: NDArray[np.uint16]

    @classmethod
    def empty(cls) -> "Join":
        return cls(
            candidates=np.empty(BATCH, dtype=np.int64),
            hosts=np.empty(_CAPACITY, dtype=np.int64),
            partners=np.empty(_CAPACITY, dtype=np.int64),
            growing=np.empty((_CAPACITY, 3), dtype=np.int64),
            windows=np.empty((MAX_JOINED, 2), dtype=np.uint16),
        )


@trivet.kernel(inline=True)
def partner_at(partners: int, place: int) -> int:
    """The number in its host of the partner of `search.nodes[place]`."""
    return partners >> _PARTNER_BITS * place & LANES - 1


@trivet.kernel
def join_nodes(search: Search, hosts: Hosts, join: Join, candidates: int, count: int) -> int:
    """Pair the first `count` of `search.nodes` in every way. Returns how many, or CROWDED."""
    for index in range(candidates):
        join.hosts[index], join.partners[index] = join.candidates[index], 0
    pairings = candidates
    for place in range(count):
        pairings = _branch(join, _find_partners(search, hosts, join, pairings, place), place)
        if pairings <= 0:
            break
    return pairings


@trivet.kernel(inline=True)
def _find_partners(search: Search, hosts: Hosts, join: Join, pairings: int, place: int) -> int:
    """Keep in `growing` the pairings that have a partner for the node at `place`."""
    node, windows, growing = search.nodes[place], join.windows, join.growing
    label = search.labels[node]
    for earlier in range(place):
        windows[earlier, 0] = search.windows[node, search.nodes[earlier], 0]
        windows[earlier, 1] = search.windows[node, search.nodes[earlier], 1]
    kept = 0
    # Unsigned indices need no test for counting from the end.
    for index in range(np.uint64(pairings)):
        host, partners = np.uint32(join.hosts[index]), join.partners[index]
        start, matrix = hosts.offsets[host], hosts.matrices[host]
        size = hosts.offsets[host + 1] - start
        bits = lanes_within(hosts.labels, start, label, 0) & (1 << size) - 1
        for earlier in range(place):
            row = matrix + partner_at(partners, earlier) * size
            bits &= lanes_within(hosts.lengths, row, windows[earlier, 0], windows[earlier, 1])
        kept = _keep(growing, kept, host, partners, bits)
    return kept


@trivet.kernel(inline=True)
def _keep(growing: Indices, kept: int, host: np.uint32, partners: int, bits: int) -> int:
    row = np.uint64(kept)
    growing[row, 0], growing[row, 1], growing[row, 2] = host, partners, bits
    return kept + (bits != 0)


@trivet.kernel(inline=True)
def _branch(join: Join, left: int, place: int) -> int:
    """Make a pairing of each partner in `growing`: everyone's first, then everyone's second."""
    growing, filled = join.growing, 0
    while left:
        if filled + left > len(join.hosts):
            return CROWDED
        kept = 0
        for index in range(np.uint64(left)):
            host, partners, bits = growing[index, 0], growing[index, 1], growing[index, 2]
            row = np.uint64(filled) + index
            join.hosts[row] = host
            join.partners[row] = partners | lowest_bit(bits) << _PARTNER_BITS * place
            kept = _keep(growing, kept, np.uint32(host), partners, bits & bits - 1)
        filled, left = filled + left, kept
    return filled
