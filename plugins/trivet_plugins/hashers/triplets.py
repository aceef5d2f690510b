"""The geometric hash table: which hosts hold a triangle with given labels and sides.

A key packs a triangle's three labels and its three binned sides. Corners are ordered by label and,
among equal labels, by the side opposite. If two triangles' sides agree within a tolerance under
some pairing of like corners, they also agree in that order, since sorting never widens the gap
between two lists. So isosceles, equilateral and collinear triplets need one entry, like any other.
"""

import math

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, HashTable
from trivet_plugins.geometry.superposition import Points, squared_distance

SCHEME = "labelled host triplets 1"
MAX_HASHED = 48
"""Nodes in a host. A larger one would have over 17,000 triplets, and is compared directly."""

BIN_BITS = 9
LAST_BIN = (1 << BIN_BITS) - 1
_LABEL_BITS = 14
_HOST_BITS = 63 - _LABEL_BITS - 3 * BIN_BITS


class TripletParams(trivet.Params):
    tolerance: float = pydantic.Field(0.2, gt=0)
    """The tolerance, in Å, that the table is quickest for. Any other gives exact answers too."""


@trivet.stage("hash.triplets", version=1)
def hash_triplets(fragments: Fragments, params: TripletParams) -> HashTable:
    """Index every host by the labels and side lengths of its node triplets."""
    if len(fragments) >> _HOST_BITS:
        raise trivet.InputError(f"a shard has {len(fragments):,} fragments; lower shard_size")
    sizes = np.diff(fragments.offsets)
    hashed = sizes[sizes <= MAX_HASHED]
    entries = np.empty((hashed * (hashed - 1) * (hashed - 2) // 6).sum(), dtype=np.int64)
    # A hair wider, so that the tolerance and its slack reach one bin either way.
    width = params.tolerance * (1 + 1e-5)
    _hash_hosts(
        fragments.offsets,
        fragments.labels,
        fragments.positions,
        width,
        np.empty((MAX_HASHED, MAX_HASHED), np.int64),
        entries,
    )
    entries.sort()
    entries = entries[_starts_of_runs(entries)]
    keys = entries >> _HOST_BITS
    starts = _starts_of_runs(keys)
    return HashTable(
        scheme=SCHEME,
        bin_width=width,
        keys=keys[starts],
        offsets=np.append(starts, len(entries)),
        entries=(entries & ((1 << _HOST_BITS) - 1)).astype(np.int32),
        unhashed=np.flatnonzero(sizes > MAX_HASHED).astype(np.int32),
    )


def _starts_of_runs(ascending: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.flatnonzero(np.diff(ascending, prepend=-1))


@trivet.kernel(inline=True)
def length_bin(squared_length: float, width: float) -> int:
    """Lengths past the last bin share it, which prunes less and loses nothing."""
    return int(min(math.sqrt(squared_length) / width, LAST_BIN))


@trivet.kernel(inline=True)
def corner(label: int, opposite_bin: int) -> int:
    return label << BIN_BITS | opposite_bin


@trivet.kernel(inline=True)
def triplet_key(first: int, second: int, third: int) -> int:
    """The key of three corners, in any order. Label triples that collide only prune less."""
    low, high = min(first, second, third), max(first, second, third)
    middle = first + second + third - low - high
    key = ((low >> BIN_BITS) * 25 + (middle >> BIN_BITS)) * 25 + (high >> BIN_BITS)
    key = (key & ((1 << _LABEL_BITS) - 1)) << BIN_BITS | low & LAST_BIN
    return (key << BIN_BITS | middle & LAST_BIN) << BIN_BITS | high & LAST_BIN


@trivet.kernel
def _hash_hosts(
    offsets: NDArray[np.int64],
    labels: NDArray[np.int32],
    positions: Points,
    width: float,
    bins: NDArray[np.int64],
    entries: NDArray[np.int64],
) -> None:
    filled = 0
    for host in range(len(offsets) - 1):
        start = offsets[host]
        size = offsets[host + 1] - start
        if size > MAX_HASHED:
            continue
        for i in range(size):
            for j in range(i):
                bins[i, j] = length_bin(squared_distance(positions, start + i, start + j), width)
                for k in range(j):
                    key = triplet_key(
                        corner(labels[start + i], bins[j, k]),
                        corner(labels[start + j], bins[i, k]),
                        corner(labels[start + k], bins[i, j]),
                    )
                    entries[filled] = key << _HOST_BITS | host
                    filled += 1
