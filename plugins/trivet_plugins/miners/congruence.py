"""Merging congruent fragments."""

import dataclasses

import numpy as np
import xxhash
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, offsets_of, rows_of
from trivet_plugins.geometry.pairing import (
    ABSENT,
    Hosts,
    Indices,
    Motifs,
    Search,
    Tolerances,
    load_motif,
    pair_nodes,
)


def formulas(fragments: Fragments) -> NDArray[np.uint64]:
    """A hash of each fragment's labels. Congruent fragments have the same, in any shard."""
    codes = [
        xxhash.xxh3_64_intdigest(name.encode(errors="replace")) for name in fragments.label_names
    ]
    sums = np.zeros(len(fragments.labels) + 1, dtype=np.uint64)
    np.cumsum(np.array(codes, dtype=np.uint64)[fragments.labels], out=sums[1:])
    starts = fragments.offsets[:-1]
    return np.asarray(sums[starts + fragments.sizes] - sums[starts])


def find_leaders(fragments: Fragments, limits: Tolerances, eligible: int | None = None) -> Indices:
    """For each fragment, the first leader that it is congruent to; if none, it leads itself.

    So no two leaders are congruent. With `eligible`, only that many fragments at the front may
    lead others.
    """
    motifs = Motifs.of(fragments, fragments.label_names)
    bare = dataclasses.replace(
        fragments, offsets=motifs.offsets, labels=motifs.labels, positions=motifs.positions
    )
    hashes = formulas(fragments)
    order = np.argsort(hashes, kind="stable")
    groups = offsets_of(np.unique(hashes, return_counts=True)[1])
    leaders = np.arange(len(fragments))
    search = Search.of(motifs, limits.tolerance, limits.rmsd)
    eligible = len(fragments) if eligible is None else eligible
    hosts = Hosts.of(bare, limits.tolerance)
    _merge(search, motifs, hosts, _radii(motifs), order, groups, eligible, leaders)
    search.report()
    return leaders


def _radii(motifs: Motifs) -> NDArray[np.float64]:
    """Each node's distance from its fragment's centroid, ascending within each label."""
    rows = rows_of(motifs.offsets)
    sums = np.stack([np.bincount(rows, axis) for axis in motifs.positions.T], axis=1)
    centroids = sums / np.diff(motifs.offsets)[:, None]
    radii: NDArray[np.float64] = np.linalg.norm(motifs.positions - centroids[rows], axis=1)
    return radii[np.lexsort((radii, motifs.labels, rows))]


@trivet.kernel
def _merge(
    search: Search,
    motifs: Motifs,
    hosts: Hosts,
    radii: NDArray[np.float64],
    order: Indices,
    groups: Indices,
    eligible: int,
    leaders: Indices,
) -> None:
    """Each group's leaders gather at the front of its part of `order`."""
    for group in range(len(groups) - 1):
        led = groups[group]
        for place in range(groups[group], groups[group + 1]):
            fragment = order[place]
            size = load_motif(search, motifs, fragment)
            for leader in order[groups[group] : led]:
                near = _radii_allow(motifs.offsets, radii, fragment, leader, search.rmsd)
                if near and pair_nodes(search, hosts, leader, size, size, 0, ABSENT) >= 0:
                    leaders[fragment] = leader
                    break
            if leaders[fragment] == fragment and fragment < eligible:
                order[led] = fragment
                led += 1


@trivet.kernel(inline=True)
def _radii_allow(
    offsets: Indices, radii: NDArray[np.float64], first: int, second: int, rmsd: float
) -> bool:
    # Superposition joins the centroids, so no pair deviates by less than its radii differ.
    size = offsets[first + 1] - offsets[first]
    if offsets[second + 1] - offsets[second] != size:
        return False
    total = 0.0
    for node in range(size):
        total += (radii[offsets[first] + node] - radii[offsets[second] + node]) ** 2
    return bool(total <= size * rmsd * rmsd * (1 + 1e-6))
