"""Describing each structure by a set: the binned triplets of its hosts, or the motifs in it."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Fragments, offsets_of, rows_of, take_rows
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.geometry.superposition import Points, squared_distance
from trivet_plugins.hashers.triplets import length_bin
from trivet_plugins.matchers.motifs import Matches

Keys = NDArray[np.uint64]

MAX_HOST = 300


class FeatureSets(Artifact):
    """A set of keys for each structure of a shard. A key means the same in every shard.

    Attributes:
        offsets: (structures + 1,) into `keys`, which ascend within a set.
        normalized: Whether a set stands for a vector of length 1, or for one of ones and zeros.
    """

    offsets: Indices
    keys: Keys
    normalized: bool

    @classmethod
    def of(cls, sets: Sequence[Keys], *, normalized: bool) -> "FeatureSets":
        keys = np.concatenate([np.empty(0, dtype=np.uint64), *sets])
        return cls(offsets=offsets_of(list(map(len, sets))), keys=keys, normalized=normalized)

    def sets(self, rows: NDArray[np.integer[Any]]) -> list[Keys]:
        offsets, elements = take_rows(self.offsets, rows)
        return np.split(self.keys[elements], offsets[1:])[:-1]

    def __len__(self) -> int:
        return len(self.offsets) - 1


class BinParams(trivet.Params):
    bin_width: float = pydantic.Field(0.4, gt=0)
    """Of the bins into which a triplet's sides are rounded down, in Å."""


@trivet.stage("hash.triplet-sets", version=1)
def triplet_sets(fragments: Fragments, params: BinParams) -> FeatureSets:
    """Describe each structure by the labels and binned sides of the triplets in its hosts."""
    sizes = np.diff(fragments.offsets)
    if (largest := sizes.max(initial=0)) > MAX_HOST:
        raise trivet.InputError(
            f"a structure has a rigid part of {largest:,} nodes, and triplets are listed for up "
            f"to {MAX_HOST}; remove it from the input, or set features=motifs"
        )
    digests = (
        hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest()
        for name in fragments.label_names
    )
    labels = np.frombuffer(b"".join(digests), dtype="<u8")[fragments.labels]
    firsts = offsets_of(np.bincount(fragments.structures, minlength=fragments.structure_count))
    counts = np.diff(offsets_of(sizes * (sizes - 1) * (sizes - 2) // 6)[firsts])
    bins, sets = np.empty((largest, largest), dtype=np.uint64), []
    for structure, count in enumerate(counts):
        keys = np.empty(count, dtype=np.uint64)
        offsets = fragments.offsets[firsts[structure] : firsts[structure + 1] + 1]
        _list_triplets(offsets, labels, fragments.positions, params.bin_width, bins, keys)
        keys.sort()
        sets.append(np.append(keys[:1], keys[1:][keys[1:] != keys[:-1]]))
    return FeatureSets.of(sets, normalized=True)


@trivet.kernel(inline=True)
def _scrambled(value: np.uint64) -> np.uint64:
    """The finalizer of SplitMix64."""
    value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return value ^ value >> np.uint64(31)


@trivet.kernel
def _list_triplets(
    offsets: Indices, labels: Keys, positions: Points, width: float, bins: Keys, keys: Keys
) -> None:
    """A key sums three corners, each a label with the side opposite, so their order is lost."""
    filled = 0
    for host in range(len(offsets) - 1):
        start = offsets[host]
        for i in range(offsets[host + 1] - start):
            for j in range(i):
                bins[i, j] = length_bin(squared_distance(positions, start + i, start + j), width)
                for k in range(j):
                    keys[filled] = (
                        _scrambled(labels[start + i] + bins[j, k])
                        + _scrambled(labels[start + j] + bins[i, k])
                        + _scrambled(labels[start + k] + bins[i, j])
                    )
                    filled += 1


@trivet.stage("hash.motif-sets", version=1)
def motif_sets(matches: Matches) -> FeatureSets:
    """Describe each structure by a bit for each motif that occurs in it."""
    order = np.argsort(matches.structures, kind="stable")
    return FeatureSets(
        offsets=offsets_of(np.bincount(matches.structures, minlength=matches.structure_count)),
        keys=rows_of(matches.offsets)[order].astype(np.uint64),
        normalized=False,
    )
