"""Asking the hash table which hosts could hold a triplet.

Sets of hosts are rows of bits. Larger hosts come first, so a large motif needs few words of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, HashTable, rows_of
from trivet_plugins.geometry.pairing import SLACK, Indices
from trivet_plugins.hashers.pairs import first_at_least
from trivet_plugins.hashers.triplets import BIN_BITS, LAST_BIN, SCHEME

Bits = NDArray[np.uint64]

MAX_COUNTED = 32

_MEMO_BYTES = 32 << 20


class Prober(NamedTuple):
    """One shard's table, and the answers that it has given: motifs share most of their triplets.

    Attributes:
        reach: How many bins either way the tolerance can move a length.
        ranked: The hosts of the bits. Those too small for any motif are left out.
        ranks: Each host's bit, or for those the one after the last.
        words: (MAX_COUNTED + 1,) how many cover the hosts with so many nodes.
        unhashed: The hosts that are in every answer.
        at_least: (labels + 1, MAX_COUNTED + 1, words) hosts with so many nodes of a label. The
            last entry is for nodes of any label.
        slots: (a power of two, 2) an open-addressed map from key to row of `answers`.
        filled: (1,) rows of `answers` in use.
    """

    keys: Indices
    offsets: Indices
    entries: NDArray[np.int32]
    width: float
    reach: int
    ranked: Indices
    ranks: NDArray[np.uint32]
    words: Indices
    unhashed: Bits
    at_least: Bits
    slots: Indices
    answers: Bits
    filled: Indices

    @classmethod
    def of(cls, table: HashTable, fragments: Fragments, tolerance: float, fewest: int) -> "Prober":
        """For motifs of which at least `fewest` nodes are paired."""
        if table.scheme != SCHEME or table.entries.max(initial=-1) >= len(fragments):
            raise trivet.InputError("`table` must be what hash.triplets made of `fragments`")
        sizes = np.diff(fragments.offsets)
        ranked = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= fewest)]
        ranks = np.full(len(sizes), len(ranked), dtype=np.uint32)
        ranks[ranked] = np.arange(len(ranked))
        counts = np.zeros((len(fragments.label_names) + 1, len(fragments)), dtype=np.int32)
        np.add.at(counts, (fragments.labels, rows_of(fragments.offsets)), 1)
        counts[-1] = sizes
        enough = counts[:, None, ranked] >= np.arange(MAX_COUNTED + 1)[:, None]
        unhashed = _as_bits(np.isin(ranked, table.unhashed))
        capacity = min(max(_MEMO_BYTES // max(unhashed.nbytes, 1), 1024), 1 << 16)
        return cls(
            keys=table.keys,
            offsets=table.offsets,
            entries=table.entries,
            width=table.bin_width,
            reach=min(math.ceil((tolerance + 2 * SLACK) / table.bin_width), LAST_BIN),
            ranked=ranked,
            ranks=ranks,
            words=(enough[-1].sum(axis=1) + 63) // 64,
            unhashed=unhashed,
            at_least=_as_bits(enough),
            slots=np.full((2 << capacity.bit_length(), 2), -1, dtype=np.int64),
            answers=np.empty((capacity, len(unhashed)), dtype=np.uint64),
            filled=np.zeros(1, dtype=np.int64),
        )


def _as_bits(members: NDArray[np.bool_]) -> Bits:
    """With at least one bit to spare."""
    padding = [(0, 0)] * (members.ndim - 1) + [(0, 64 - members.shape[-1] % 64)]
    bits = np.packbits(np.pad(members, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(bits).view("<u8")


@trivet.kernel(inline=True)
def probe(prober: Prober, key: int) -> int:
    """The row of `answers` with every host that has a triplet within tolerance of this one.

    It is valid until the next probe.
    """
    slots = prober.slots
    mask = len(slots) - 1
    slot = (key * 0x61C8864680B583EB >> 36) & mask
    while slots[slot, 0] != key:
        if slots[slot, 0] >= 0:
            slot = (slot + 1) & mask
        elif prober.filled[0] == len(prober.answers):
            for each in range(len(slots)):
                slots[each, 0] = -1
            prober.filled[0] = 0
            slot = (key * 0x61C8864680B583EB >> 36) & mask
        else:
            slots[slot, 0], slots[slot, 1] = key, prober.filled[0]
            prober.filled[0] += 1
            _collect(prober, key, slots[slot, 1])
    return int(slots[slot, 1])


@trivet.kernel
def _collect(prober: Prober, key: int, row: int) -> None:
    """Visit every bin that the tolerance reaches. Those of the last side lie next to each other."""
    keys, answers, reach = prober.keys, prober.answers, prober.reach
    for word in range(answers.shape[1]):
        answers[row, word] = prober.unhashed[word]
    labels = key >> 3 * BIN_BITS
    first, second, third = (
        key >> 2 * BIN_BITS & LAST_BIN,
        key >> BIN_BITS & LAST_BIN,
        key & LAST_BIN,
    )
    at = 0
    for i in range(max(first - reach, 0), min(first + reach, LAST_BIN) + 1):
        for j in range(max(second - reach, 0), min(second + reach, LAST_BIN) + 1):
            stem = ((labels << BIN_BITS | i) << BIN_BITS | j) << BIN_BITS
            at = _gallop(keys, at, stem | max(third - reach, 0))
            start = prober.offsets[at]
            while at < len(keys) and keys[at] <= stem | min(third + reach, LAST_BIN):
                at += 1
            for entry in range(start, prober.offsets[at]):
                rank = prober.ranks[prober.entries[entry]]
                answers[row, rank >> 6] |= np.uint64(1) << np.uint64(rank & 63)


@trivet.kernel(inline=True)
def _gallop(keys: Indices, low: int, key: int) -> int:
    """Search from `low` in growing strides, since the key is mostly near."""
    high, stride = low, 1
    while high < len(keys) and keys[high] < key:
        low = high + 1
        high, stride = min(high + stride, len(keys)), stride * 8
    return low + first_at_least(keys[low:high], key)
