"""Which proteins hold each compact triplet of residues, for millions of triplets at once.

Triplets are sorted by their labels and by one of their six lengths, so those that could match a
candidate lie side by side, and 32 are screened at a time. The rules of an occurrence then decide.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import offsets_of
from trivet_plugins.geometry.lanes import LANES, lanes_within, lowest_bit
from trivet_plugins.geometry.pairing import SLACK, Indices, Tolerances
from trivet_plugins.geometry.residues import ATOM_NAMES
from trivet_plugins.geometry.superposition import (
    Points,
    deviates_at_most,
    fit_pairs,
    squared_distance,
)
from trivet_plugins.hashers.pairs import PairIndex, first_at_least

COMPACT = 9.0
"""The most, in Å, between the second points of a candidate's residues."""
TYPES = tuple(sorted(ATOM_NAMES))

_KINDS = len(TYPES)
_STEPS_A_TOLERANCE = 128
_LONGEST = 0xFFFF
_BLOCK = 1 << 21
_RESIDUES_A_PART = 12_000
_MOST_PARTS = 128
_ORDERS = ((0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0))


class Residues(NamedTuple):
    """The residues of many proteins, sorted by protein and then by type.

    Attributes:
        labels: Indices into `TYPES`.
        nodes: Each one's place among the nodes of all shards.
        points: (2 × residues, 3)
    """

    offsets: Indices
    structures: Indices
    labels: Indices
    nodes: Indices
    points: Points

    @classmethod
    def of(cls, indexes: Sequence[PairIndex], types: Collection[str]) -> "Residues":
        columns: list[tuple[Indices, Indices, Indices, Points]] = []
        structure_count = node_count = 0
        for index in indexes:
            codes = [TYPES.index(name) if name in types else -1 for name in index.label_names]
            labels = np.array(codes, dtype=np.int64)[index.labels]
            kept = labels >= 0
            columns.append(
                (
                    index.structures[kept].astype(np.int64) + structure_count,
                    labels[kept],
                    index.nodes[kept].astype(np.int64) + node_count,
                    index.points[kept.repeat(2)],
                )
            )
            structure_count += index.structure_count
            node_count += len(labels)
        structures, *others = map(np.concatenate, zip(*columns, strict=True))
        offsets = offsets_of(np.bincount(structures, minlength=structure_count))
        return cls(offsets, structures, *others)


class Share(trivet.Params):
    """A task's share of the triplets, which their labels decide."""

    part: int = 0
    parts: int = 1


def count_parts(residues: int) -> int:
    return min(residues // _RESIDUES_A_PART + 1, _MOST_PARTS)


class Found(NamedTuple):
    """For the candidates from `first` on, the structures that hold each, in no order."""

    first: int
    offsets: Indices
    structures: NDArray[np.int32]


class _Table(NamedTuple):
    """Attributes:
    keys: (triplets,) ascending: the labels, and the first length.
    lengths: (6, triplets + LANES) rounded.
    """

    tolerance: float
    rmsd: float
    keys: Indices
    triplets: NDArray[np.int32]
    structures: NDArray[np.int32]
    lengths: NDArray[np.uint16]


class _Room(NamedTuple):
    """Attributes:
    seen: For each structure, the last candidate that was found in it.
    pairs: (6, 2) the candidate's points, in the order that is being tried, and a host's.
    exact, least: (6,) the candidate's lengths, and the least rounded ones that could match.
    """

    seen: Indices
    pairs: Indices
    exact: NDArray[np.float64]
    least: NDArray[np.uint16]
    offsets: Indices
    structures: NDArray[np.int32]


def compact_triplets(
    residues: Residues, structures: Indices, share: Share, reach: float = COMPACT
) -> NDArray[np.int32]:
    """(triplets, 3) ascending rows of residues whose second points are all within `reach`."""
    near = np.empty(np.diff(residues.offsets).max(initial=0), dtype=np.int64)
    capacity = 64 * len(residues.labels) // share.parts
    while True:
        triplets = np.empty((capacity, 3), dtype=np.int32)
        count = _enumerate(residues, structures, reach**2, share.part, share.parts, near, triplets)
        if count <= capacity:
            return triplets[:count]
        capacity = count


def match_triplets(
    residues: Residues,
    candidates: NDArray[np.int32],
    hosts: Indices,
    share: Share,
    limits: Tolerances,
) -> Iterator[Found]:
    """Search the structures `hosts` for candidates from `compact_triplets` with the same share."""
    if not len(candidates):
        return
    tolerance = limits.tolerance + SLACK
    triplets = compact_triplets(residues, hosts, share, COMPACT + tolerance + SLACK)
    keys, lengths = np.empty(len(triplets), np.int64), np.empty((6, len(triplets)), np.uint16)
    _measure(residues, triplets, tolerance, keys, lengths)
    order = np.argsort(keys)
    table = _Table(
        tolerance=tolerance,
        rmsd=limits.rmsd + SLACK,
        keys=keys[order],
        triplets=triplets[order],
        structures=residues.structures[triplets[order, 0]].astype(np.int32),
        lengths=np.ascontiguousarray(np.pad(lengths.take(order, axis=1), [(0, 0), (0, LANES)])),
    )
    seen, first = np.full(len(residues.offsets) - 1, -1), 0
    while first < len(candidates):
        room = _Room(
            seen=seen,
            pairs=np.empty((6, 2), dtype=np.int64),
            exact=np.empty(6),
            least=np.empty(6, dtype=np.uint16),
            offsets=np.zeros(len(candidates) - first + 1, dtype=np.int64),
            structures=np.empty(_BLOCK + len(seen), dtype=np.int32),
        )
        done = _match(residues, table, candidates, first, room)
        yield Found(first, room.offsets[: done + 1], room.structures[: room.offsets[done]])
        first += done


def by_labels(residues: Residues, triplets: NDArray[np.int32]) -> NDArray[np.int32]:
    """Like triplets together, so that the part of the table that they need stays in the cache."""
    keys = (residues.labels[triplets] @ [_KINDS**2, _KINDS, 1]).astype(np.uint16)
    return triplets[np.argsort(keys, kind="stable")]


@trivet.kernel
def _enumerate(
    residues: Residues,
    structures: Indices,
    squared_reach: float,
    part: int,
    parts: int,
    near: Indices,
    triplets: NDArray[np.int32],
) -> int:
    labels, points, count = residues.labels, residues.points, 0
    for structure in structures:
        end = residues.offsets[structure + 1]
        for i in range(residues.offsets[structure], end):
            nearby = 0
            for j in range(i + 1, end):
                near[nearby] = j
                nearby += squared_distance(points, 2 * i + 1, 2 * j + 1) <= squared_reach
            for place in range(nearby):
                j = near[place]
                if (labels[i] * (_KINDS + 2) + labels[j]) % parts != part:
                    continue
                for k in near[place + 1 : nearby]:
                    if squared_distance(points, 2 * j + 1, 2 * k + 1) <= squared_reach:
                        if count < len(triplets):
                            triplets[count, 0], triplets[count, 1], triplets[count, 2] = i, j, k
                        count += 1
    return count


@trivet.kernel(inline=True)
def _length(points: Points, i: int, j: int, k: int, side: int) -> float:
    """Sides 0 to 2 join the first points, and 3 to 5 the second."""
    first, second = (j if side % 3 == 2 else i), (j if side % 3 == 0 else k)
    return math.sqrt(squared_distance(points, 2 * first + side // 3, 2 * second + side // 3))


@trivet.kernel(inline=True)
def _steps(length: float, tolerance: float) -> int:
    return int(min(length / tolerance * _STEPS_A_TOLERANCE, _LONGEST))


@trivet.kernel(inline=True)
def _stem(labels: Indices, i: int, j: int, k: int) -> int:
    return int((labels[i] * _KINDS + labels[j]) * _KINDS + labels[k]) << 17


@trivet.kernel
def _measure(
    residues: Residues,
    triplets: NDArray[np.int32],
    tolerance: float,
    keys: Indices,
    lengths: NDArray[np.uint16],
) -> None:
    for row in range(len(triplets)):
        i, j, k = triplets[row, 0], triplets[row, 1], triplets[row, 2]
        for side in range(6):
            lengths[side, row] = _steps(_length(residues.points, i, j, k, side), tolerance)
        keys[row] = _stem(residues.labels, i, j, k) + lengths[0, row]


@trivet.kernel
def _match(
    residues: Residues, table: _Table, candidates: NDArray[np.int32], first: int, room: _Room
) -> int:
    """Go on until the room is full. Returns how many candidates are done."""
    labels, filled = residues.labels, 0
    for row in range(first, len(candidates)):
        if filled > _BLOCK:
            return row - first
        for a, b, c in _ORDERS:  # Residues of one type may change places.
            i, j, k = candidates[row, a], candidates[row, b], candidates[row, c]
            if labels[i] <= labels[j] <= labels[k]:
                for point in range(2):
                    room.pairs[point, 0] = 2 * i + point
                    room.pairs[2 + point, 0] = 2 * j + point
                    room.pairs[4 + point, 0] = 2 * k + point
                for side in range(6):
                    room.exact[side] = _length(residues.points, i, j, k, side)
                    steps = _steps(room.exact[side], table.tolerance)
                    room.least[side] = max(steps - _STEPS_A_TOLERANCE - 1, 0)
                filled = _screen(residues.points, table, room, _stem(labels, i, j, k), row, filled)
        room.offsets[row - first + 1] = filled
    return len(candidates) - first


@trivet.kernel(inline=True)
def _screen(points: Points, table: _Table, room: _Room, stem: int, row: int, filled: int) -> int:
    leeway = 2 * _STEPS_A_TOLERANCE + 2
    start = first_at_least(table.keys, stem + room.least[0])
    end = first_at_least(table.keys, stem + room.least[0] + leeway + 1)
    for lane in range(start, end, LANES):
        bits = (1 << min(end - lane, LANES)) - 1
        for side in range(1, 6):
            bits &= lanes_within(table.lengths[side], lane, room.least[side], leeway)
        while bits:
            host = lane + lowest_bit(bits)
            bits &= bits - 1
            structure = table.structures[host]
            if room.seen[structure] != row and _occurs(points, table, room, host):
                room.seen[structure] = row
                room.structures[filled] = structure
                filled += 1
    return filled


@trivet.kernel(inline=True)
def _occurs(points: Points, table: _Table, room: _Room, host: int) -> bool:
    for place in range(6):
        room.pairs[place, 1] = 2 * table.triplets[host, place >> 1] + (place & 1)
    if not deviates_at_most(fit_pairs(points, points, room.pairs, 6), 6 * table.rmsd**2):
        return False
    i, j, k = table.triplets[host, 0], table.triplets[host, 1], table.triplets[host, 2]
    for side in range(6):
        # Rounding leaves doubt only at the ends of the window, and where lengths were capped.
        above = np.int64(table.lengths[side, host]) - np.int64(room.least[side])
        sure = 2 <= above <= 2 * _STEPS_A_TOLERANCE and 0 < room.least[side] < _LONGEST // 2
        if not sure and abs(_length(points, i, j, k, side) - room.exact[side]) > table.tolerance:
            return False
    return True
