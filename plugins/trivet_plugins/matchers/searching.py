"""Searching indexed structures for one motif after another."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import offsets_of
from trivet_plugins.geometry.pairing import MAX_STEPS, SLACK, Indices, Tolerances
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.hashers.pairs import REACH_BINS, PairIndex
from trivet_plugins.matchers.extension import UNPAIRED, Found, Pattern, Shard, search_shard

MAX_OCCURRENCES = 5_000_000
"""Of one motif in one search for all of them."""


class Motif(NamedTuple):
    """The points (nodes, 2, 3) of three or more nodes, and the labels that each may pair with."""

    points: Points
    allowed: Sequence[Collection[str]]


class Occurrences(NamedTuple):
    """By mutations, RMSD to four decimals, and input order. Numbers run through all shards.

    Attributes:
        partners: (occurrences, nodes) the host's node, or -1 for a deleted one.
        matched: (occurrences, nodes) False for a deleted or relabeled node.
    """

    structures: Indices
    mutations: Indices
    rmsds: NDArray[np.float64]
    partners: Indices
    matched: NDArray[np.bool_]


class Searcher:
    """The shards of an index, made ready for many searches."""

    def __init__(self, indexes: Sequence[PairIndex]) -> None:
        structures = offsets_of([each.structure_count for each in indexes]).tolist()
        nodes = offsets_of([len(each.nodes) for each in indexes]).tolist()
        self.structure_count: int = structures[-1]
        codings = {names: at for at, names in enumerate({each.label_names for each in indexes})}
        self._codes = [{name: code for code, name in enumerate(names)} for names in codings]
        self._shards = [
            (codings[each.label_names], _shard(each, *firsts))
            for each, *firsts in zip(indexes, structures, nodes, strict=False)
        ]
        self._reach = REACH_BINS * max((each.table.bin_width for each in indexes), default=0)
        self._frequencies: dict[str, int] = {}
        for each in indexes:
            for name, count in zip(each.label_names, np.bincount(each.labels), strict=True):
                self._frequencies[name] = self._frequencies.get(name, 0) + int(count)

    def search(
        self, motif: Motif, limits: Tolerances, mutations: int = 0, *, every: bool = False
    ) -> Occurrences:
        """Each structure's best occurrence; or `every` one that is not part of a larger one."""
        size = len(motif.points)
        lengths = np.sqrt(((motif.points[:, None] - motif.points) ** 2).sum(axis=-1))
        plans = self._plans(motif, lengths[..., 0], limits.tolerance, min(mutations, size - 3))
        points = np.array(motif.points, dtype=np.float64).reshape(-1, 3)

        tolerance, rmsd = limits.tolerance + SLACK, limits.rmsd + SLACK
        patterns = [
            Pattern(tolerance, rmsd, points, lengths, *_coded(motif, codes))
            for codes in self._codes
        ]
        capacity = self.structure_count * (16 if every else 1)
        while True:
            found = _room(self.structure_count, capacity, size, every)
            for coding, shard in self._shards:
                search_shard(shard, patterns[coding], plans, found)
            if found.tally[0] <= capacity:
                return _occurrences(found)
            if (capacity := int(found.tally[0])) > MAX_OCCURRENCES:
                raise trivet.InputError(
                    f"a query has over {MAX_OCCURRENCES:,} occurrences; add nodes, lower "
                    "tolerance or mutations, or set all=false"
                )

    def _plans(self, motif: Motif, lengths: Points, tolerance: float, mutations: int) -> Indices:
        counts = [sum(self._frequencies.get(name, 0) for name in each) for each in motif.allowed]
        weights = np.array(counts, dtype=np.float64)
        # About how many seeds a pair gives. Beyond the table's reach, they cost more to find.
        seeds = weights[:, None] * weights * (lengths + tolerance) ** 2
        seeds[lengths + tolerance >= self._reach] *= 1.5
        seeds.flat[:: len(counts) + 1] = np.inf
        nodes = sorted(range(len(counts)), key=counts.__getitem__)
        return np.array(
            [
                [len(order), firm, level, *order, *[0] * (len(nodes) - len(order))]
                for level in range(mutations + 1)
                for order, firm in _divide(seeds, nodes, set(), level)
            ],
            dtype=np.int64,
        )


def _coded(motif: Motif, codes: dict[str, int]) -> tuple[NDArray[np.bool_], Indices]:
    """A pattern's `allowed` and `spans`."""
    allowed = np.zeros((len(motif.allowed), len(codes)), dtype=np.bool_)
    spans = []
    for node, names in enumerate(motif.allowed):
        present = [codes[name] for name in names if name in codes]
        for code in present:
            allowed[node, code] = True
        spans.append((min(present), max(present) + 1) if present else (0, 0))
    return allowed, np.array(spans, dtype=np.int64)


def _divide(
    seeds: Points, nodes: list[int], firm: set[int], spare: int
) -> Iterator[tuple[list[int], int]]:
    """Split the pairings that leave out `spare` nodes, none `firm`, into shares with one seed each.

    The cheapest pair is either kept whole, or loses its first node, or keeps that and loses its
    second. So every pairing falls into exactly one share.
    """
    if len(nodes) - len(firm) < spare:
        return
    first, second = (nodes[at] for at in divmod(seeds[nodes][:, nodes].argmin(), len(nodes)))
    rest = sorted((n for n in nodes if n not in (first, second)), key=lambda n: n not in firm)
    if (kept_count := len(firm | {first, second})) <= len(nodes) - spare:
        yield [first, second, *rest], kept_count
    for lost, kept in ((first, firm), (second, firm | {first})):
        if spare and lost not in firm:
            yield from _divide(seeds, [node for node in nodes if node != lost], kept, spare - 1)


def _shard(index: PairIndex, first_structure: int, first_node: int) -> Shard:
    return Shard(
        first_structure=first_structure,
        first_node=first_node,
        structure_count=index.structure_count,
        kinds=len(index.label_names),
        width=float(index.table.bin_width),
        labels=index.labels,
        structures=index.structures,
        nodes=index.nodes,
        points=index.points,
        coarse=index.coarse,
        scale=float(index.scale),
        starts=index.starts,
        keys=index.table.keys,
        offsets=index.table.offsets,
        entries=index.table.entries,
    )


def _room(structures: int, capacity: int, size: int, every: bool) -> Found:
    return Found(
        every=every,
        tally=np.zeros(2, dtype=np.int64),
        rows=np.full(structures, -1),
        structures=np.empty(capacity, dtype=np.int64),
        mutations=np.empty(capacity, dtype=np.int64),
        sums=np.empty(capacity),
        partners=np.empty((capacity, size), dtype=np.int64),
        current=np.empty(size, dtype=np.int64),
        cursors=np.empty(size, dtype=np.int64),
        ends=np.empty(size, dtype=np.int64),
        pairs=np.empty((2 * size, 2), dtype=np.int64),
    )


def _occurrences(found: Found) -> Occurrences:
    count, stopped = found.tally.tolist()
    if stopped:
        trivet.incomplete(
            f"some comparisons stopped after {MAX_STEPS:,} steps, so occurrences may be missing; "
            "lower tolerance or mutations"
        )
    structures, mutations = found.structures[:count], found.mutations[:count]
    partners = found.partners[:count]
    rmsds = np.sqrt(found.sums[:count] / (2 * (partners.shape[1] - mutations))).round(4)
    order = np.lexsort((*(partners.T if found.every else ()), structures, rmsds, mutations))
    if found.every and mutations.any():
        order = order[_are_whole(np.maximum(partners[order], UNPAIRED))]
    partners = partners[order]
    matched = partners >= 0
    return Occurrences(
        structures[order],
        mutations[order],
        rmsds[order],
        np.where(matched, partners, -2 - partners),
        matched,
    )


def _are_whole(partners: Indices) -> NDArray[np.bool_]:
    """Whether each pairing is part of no other."""
    masks, kinds = np.unique(partners >= 0, axis=0, return_inverse=True)
    whole = np.ones(len(partners), dtype=np.bool_)
    for kind, mask in enumerate(masks):
        ours = kinds == kind
        larger = np.asarray(masks[:, mask].all(axis=1))[kinds] & ~ours
        parts = set(map(bytes, partners[larger][:, mask]))
        whole[ours] = [bytes(row) not in parts for row in partners[ours][:, mask]]
    return whole
