"""G-Hash's table: under each feature's key, the structures that have it."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, offsets_of, rows_of
from trivet_plugins.embedders.bags import Bags, Indices
from trivet_plugins.embedders.kernel_features import KernelFeatures

MOST_STRUCTURES = 1 << 16
# Adding up a row of bits costs about as much as a list that has this share of the structures.
_COMMON = 1 / 128


class KernelTable(Artifact):
    """One shard of the index.

    Attributes:
        keys: Sorted. Those whose top `bits` bits are b start at `directory[b]`.
        offsets: (keys + 1,) where each key's `structures` and `counts` start.
        counts: Empty if `normalized`, as all would be 1.
        rows: (keys,) for a common key of a normalized table its row of `planes`, and otherwise -1.
        planes: (common keys, width) with structure s in bit s // width of byte s % width.
        selves, lengths: (structures,) each one's kernel with itself, and the root of that.
    """

    keys: NDArray[np.uint64]
    bits: int
    directory: NDArray[np.int32]
    offsets: Indices
    structures: NDArray[np.uint16]
    counts: NDArray[np.int32]
    rows: NDArray[np.int32]
    planes: NDArray[np.uint8]
    selves: Indices
    lengths: NDArray[np.float32]
    normalized: bool

    @classmethod
    def of(cls, bags: Bags, selves: Indices, *, normalized: bool) -> "KernelTable":
        order = np.argsort(bags.keys, kind="stable")
        keys, sizes = np.unique(bags.keys[order], return_counts=True)
        structures = rows_of(bags.offsets)[order]
        common = (sizes > max(_COMMON * len(bags), 16)) & normalized
        rows = np.where(common, np.cumsum(common) - 1, -1).astype(np.int32)
        width = 64 * -(-len(bags) // 512)
        planes = np.zeros((np.count_nonzero(common), width), np.uint8)
        entry_rows = np.repeat(rows, sizes)
        bit, byte = np.divmod(structures[entry_rows >= 0], width)
        places = entry_rows[entry_rows >= 0].astype(np.int64) * width + byte
        np.add.at(planes.reshape(-1), places, (1 << bit).astype(np.uint8))
        bits = max(1, len(keys).bit_length() - 1)
        tops = (keys >> np.uint64(64 - bits)).astype(np.int64)
        return cls(
            keys=keys,
            bits=bits,
            directory=offsets_of(np.bincount(tops, minlength=1 << bits)).astype(np.int32),
            offsets=offsets_of(sizes),
            structures=structures.astype(np.uint16),
            counts=bags.counts[:0] if normalized else bags.counts[order],
            rows=rows,
            planes=planes,
            selves=selves,
            lengths=np.sqrt(selves).astype(np.float32),
            normalized=normalized,
        )

    def __len__(self) -> int:
        return len(self.selves)


def tables_of(parts: Sequence[KernelFeatures]) -> Iterator[KernelTable]:
    """Tables that are as full as can be, as a query pays for each."""
    pending: list[tuple[Bags, Indices]] = []

    def table() -> KernelTable:
        bags, selves = zip(*pending, strict=True)
        pending.clear()
        normalized = parts[0].normalized
        return KernelTable.of(Bags.concatenate(bags), np.concatenate(selves), normalized=normalized)

    for part in parts:
        for start in range(0, len(part), MOST_STRUCTURES):
            rows = np.arange(start, min(start + MOST_STRUCTURES, len(part)))
            if len(rows) + sum(len(selves) for _, selves in pending) > MOST_STRUCTURES:
                yield table()
            pending.append((part.stored.take(rows), part.selves[rows]))
    if pending:
        yield table()


@trivet.stage("hash.kernel", version=1)
def hash_kernel(features: trivet.Shards[KernelFeatures]) -> Iterator[KernelTable]:
    """Index structures by their kernel features."""
    return tables_of(features)
