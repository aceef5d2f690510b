"""Finding a motif in whole structures: the table gives seed pairs, and backtracking extends them.

Every node has two points here; see `geometry.residues.paired_points`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.lanes import LANES, lowest_bit
from trivet_plugins.geometry.pairing import MAX_STEPS, Indices
from trivet_plugins.geometry.shells import Coarse, in_shell
from trivet_plugins.geometry.superposition import (
    Fit,
    Points,
    deviates_at_most,
    deviation,
    fit_pairs,
    squared_distance,
)
from trivet_plugins.hashers.pairs import REACH_BINS, first_at_least, pair_bin, pair_key

UNPAIRED = -1
# Partial pairings are superposed at every so many pairs, which stops mirror images early.
_CHECK_EVERY = 4
# Rounding must never move a length out of the bins that are probed.
_MARGIN = 1e-6


class Shard(NamedTuple):
    """A `PairIndex`, and the numbers of its first structure and node among all shards'."""

    first_structure: int
    first_node: int
    structure_count: int
    kinds: int
    width: float
    labels: NDArray[np.int32]
    structures: NDArray[np.int32]
    nodes: NDArray[np.int32]
    points: Points
    coarse: Coarse
    scale: float
    starts: NDArray[np.int32]
    keys: Indices
    offsets: Indices
    entries: NDArray[np.int32]


class Pattern(NamedTuple):
    """A motif, coded for one shard's labels.

    Attributes:
        points: (2 × nodes, 3)
        lengths: (nodes, nodes, 2) between first points, and between second points.
        allowed: (nodes, labels)
        spans: (nodes, 2) the lowest label allowed, and one past the highest.
    """

    tolerance: float
    rmsd: float
    points: Points
    lengths: Points
    allowed: NDArray[np.bool_]
    spans: Indices


class Plan(NamedTuple):
    """One share of the search. The first `size` of `order` take part, and `firm` must be paired.

    The first two are the seed. Exactly `mutations` of the motif's nodes go unpaired.
    """

    order: Indices
    size: int
    firm: int
    mutations: int


class Found(NamedTuple):
    """Occurrences, and room to work.

    Attributes:
        every: Keep all occurrences, rather than each structure's best.
        tally: (2,) the rows that were needed, which may be more than there are; and whether the
            steps ever ran out.
        rows: For each structure, its row, or -1.
        sums: Of squared deviations.
        partners: (rows, nodes) UNPAIRED, or the host's node; if it is relabeled, −2 − that.
        current: (nodes,) the partners so far.
        cursors, ends: (nodes,) the host nodes that are left to try at each depth.
        pairs: (2 × nodes, 2) paired points, for `fit_pairs`.
    """

    every: bool
    tally: Indices
    rows: Indices
    structures: Indices
    mutations: Indices
    sums: NDArray[np.float64]
    partners: Indices
    current: Indices
    cursors: Indices
    ends: Indices
    pairs: Indices


@trivet.kernel
def search_shard(shard: Shard, pattern: Pattern, plans: Indices, found: Found) -> None:
    """Each row of `plans` is a plan's size, firm, mutations and order; fewest mutations first."""
    first_row = found.tally[0]
    for row in range(len(plans)):
        plan = Plan(plans[row, 3:], plans[row, 0], plans[row, 1], plans[row, 2])
        longest = pattern.lengths[plan.order[0], plan.order[1], 0] + pattern.tolerance
        if longest + _MARGIN < REACH_BINS * shard.width:
            _seed_by_table(shard, pattern, plan, found)
        else:
            _seed_by_scan(shard, pattern, plan, found)
    for row in range(first_row, min(found.tally[0], len(found.sums))):
        if found.mutations[row]:
            _relabel(shard, pattern, found, row)
        for node in range(len(found.current)):
            partner = found.partners[row, node]
            if partner >= 0:
                found.partners[row, node] = shard.first_node + shard.nodes[partner]
            elif partner != UNPAIRED:
                found.partners[row, node] = -2 - shard.first_node - shard.nodes[-2 - partner]


@trivet.kernel
def _seed_by_table(shard: Shard, pattern: Pattern, plan: Plan, found: Found) -> None:
    node, other = plan.order[0], plan.order[1]
    leeway, width = pattern.tolerance + _MARGIN, shard.width
    first, second = pattern.lengths[node, other, 0], pattern.lengths[node, other, 1]
    low, high = pair_bin(second - leeway, width), pair_bin(second + leeway, width)
    for a in range(pattern.spans[node, 0], pattern.spans[node, 1]):
        for b in range(pattern.spans[other, 0], pattern.spans[other, 1]):
            if not (pattern.allowed[node, a] and pattern.allowed[other, b]):
                continue
            for step in range(pair_bin(first - leeway, width), pair_bin(first + leeway, width) + 1):
                start = first_at_least(shard.keys, pair_key(a, b, shard.kinds, step, low))
                end = first_at_least(shard.keys, pair_key(a, b, shard.kinds, step, high) + 1)
                for entry in range(shard.offsets[start], shard.offsets[end]):
                    for side in range(int(a > b), int(a >= b) + 1):
                        ours, theirs = shard.entries[entry, side], shard.entries[entry, 1 - side]
                        if _is_promising(shard, pattern, plan, ours, theirs):
                            _extend(shard, pattern, plan, found, ours, theirs)


@trivet.kernel
def _seed_by_scan(shard: Shard, pattern: Pattern, plan: Plan, found: Found) -> None:
    node, other = plan.order[0], plan.order[1]
    for structure in range(shard.structure_count):
        start, end = _candidates(shard, pattern, structure, node)
        low, high = _candidates(shard, pattern, structure, other)
        for ours in range(start, end):
            if not pattern.allowed[node, shard.labels[ours]]:
                continue
            for lane in range(low, high, LANES):
                bits = _lanes(lane, high) & _shell(shard, pattern, 0, other, lane, node, ours)
                bits &= _shell(shard, pattern, 1, other, lane, node, ours)
                while bits:
                    theirs = lane + lowest_bit(bits)
                    bits &= bits - 1
                    allowed = pattern.allowed[other, shard.labels[theirs]]
                    if allowed and _is_promising(shard, pattern, plan, ours, theirs):
                        _extend(shard, pattern, plan, found, np.int32(ours), np.int32(theirs))


@trivet.kernel(inline=True)
def _lanes(start: int, end: int) -> int:
    return (1 << min(end - start, LANES)) - 1


@trivet.kernel(inline=True)
def _shell(
    shard: Shard, pattern: Pattern, point: int, node: int, lane: int, anchor: int, partner: int
) -> int:
    """Which hosts from `lane` on may be as far from `partner` as `node` is from `anchor`."""
    radius, leeway = pattern.lengths[anchor, node, point], pattern.tolerance
    return in_shell(shard.coarse, point, lane, partner, radius * shard.scale, leeway * shard.scale)


@trivet.kernel(inline=True)
def _is_promising(shard: Shard, pattern: Pattern, plan: Plan, ours: int, theirs: int) -> bool:
    """Whether a seed is sound, and enough other nodes have a host in the right place."""
    first, second, structure = plan.order[0], plan.order[1], shard.structures[ours]
    spare = plan.size - (len(pattern.spans) - plan.mutations)
    for depth in range(2, plan.size):
        node, bits = plan.order[depth], 0
        lane, end = _candidates(shard, pattern, structure, node)
        while lane < end and not bits:
            bits = _lanes(lane, end)
            for point in range(2):
                bits &= _shell(shard, pattern, point, node, lane, first, ours)
                bits &= _shell(shard, pattern, point, node, lane, second, theirs)
                if not bits:
                    break
            lane += LANES
        spare -= not bits
        if spare < 0:
            return False
    return _keeps(shard, pattern, first, second, ours, theirs)


@trivet.kernel(inline=True)
def _candidates(shard: Shard, pattern: Pattern, structure: int, node: int) -> tuple[int, int]:
    cell = structure * shard.kinds
    return shard.starts[cell + pattern.spans[node, 0]], shard.starts[cell + pattern.spans[node, 1]]


@trivet.kernel(inline=True)
def _keeps(shard: Shard, pattern: Pattern, node: int, other: int, ours: int, theirs: int) -> bool:
    """Whether two host nodes are distinct, and as far apart as two of the motif's."""
    first = math.sqrt(squared_distance(shard.points, 2 * ours, 2 * theirs))
    second = math.sqrt(squared_distance(shard.points, 2 * ours + 1, 2 * theirs + 1))
    return bool(
        (abs(first - pattern.lengths[node, other, 0]) <= pattern.tolerance)
        & (abs(second - pattern.lengths[node, other, 1]) <= pattern.tolerance)
        & (ours != theirs)
    )


@trivet.kernel(inline=True)
def _fits(shard: Shard, pattern: Pattern, plan: Plan, found: Found, depth: int, host: int) -> bool:
    node = plan.order[depth]
    for earlier in range(depth):
        other = plan.order[earlier]
        partner = found.current[other]
        if partner >= 0 and not _keeps(shard, pattern, node, other, host, partner):
            return False
    return bool(pattern.allowed[node, shard.labels[host]])


@trivet.kernel
def _fit(shard: Shard, pattern: Pattern, found: Found) -> Fit:
    """In the motif's own order, so that rounding does not depend on the plan."""
    count = 0
    for node in range(len(found.current)):
        if found.current[node] >= 0:
            for point in range(2):
                found.pairs[count, 0] = 2 * node + point
                found.pairs[count, 1] = 2 * found.current[node] + point
                count += 1
    return fit_pairs(pattern.points, shard.points, found.pairs, count)


@trivet.kernel
def _extend(
    shard: Shard, pattern: Pattern, plan: Plan, found: Found, ours: np.int32, theirs: np.int32
) -> None:
    """Try every way to finish a seed. At each depth, leaving the node out is the last choice."""
    structure = shard.structures[ours]
    row = found.rows[shard.first_structure + structure]
    if row >= 0 and found.mutations[row] < plan.mutations:
        return
    current, cursors, ends = found.current, found.cursors, found.ends
    needed = len(current) - plan.mutations
    limit = 2 * needed * pattern.rmsd**2
    for node in range(len(current)):
        current[node] = UNPAIRED
    current[plan.order[0]], current[plan.order[1]] = ours, theirs
    depth = paired = 2
    cursors[2], ends[2] = _candidates(shard, pattern, structure, plan.order[2])
    for _ in range(MAX_STEPS):
        node, host = plan.order[depth], cursors[depth]
        paired -= current[node] >= 0
        current[node] = UNPAIRED
        while host < ends[depth] and not _fits(shard, pattern, plan, found, depth, host):
            host += 1
        cursors[depth] = host + 1
        if host < ends[depth]:
            current[node] = host
            paired += 1
            if paired == needed or paired % _CHECK_EVERY == 0:
                fit = _fit(shard, pattern, found)
                if not deviates_at_most(fit, limit):
                    continue
                if paired == needed:
                    _record(
                        found, shard.first_structure + structure, plan.mutations, deviation(fit)
                    )
                    continue
        elif host > ends[depth] or depth < plan.firm or paired + plan.size - depth <= needed:
            depth -= 1
            if depth < 2:
                return
            continue
        depth += 1
        cursors[depth], ends[depth] = _candidates(shard, pattern, structure, plan.order[depth])
    found.tally[1] = 1


@trivet.kernel
def _record(found: Found, structure: int, mutations: int, total: float) -> None:
    row = found.rows[structure]
    if row < 0:
        row = found.tally[0]
        found.tally[0] += 1
        if row >= len(found.sums):
            return
        if not found.every:
            found.rows[structure] = row
    elif total > found.sums[row] or (total == found.sums[row] and not _comes_first(found, row)):
        return
    found.structures[row], found.mutations[row], found.sums[row] = structure, mutations, total
    for node in range(len(found.current)):
        found.partners[row, node] = found.current[node]


@trivet.kernel(inline=True)
def _comes_first(found: Found, row: int) -> bool:
    for node in range(len(found.current)):
        if found.current[node] != found.partners[row, node]:
            return bool(found.current[node] < found.partners[row, node])
    return False


@trivet.kernel
def _relabel(shard: Shard, pattern: Pattern, found: Found, row: int) -> None:
    """Give each unpaired node the host node of another label that coincides with it best."""
    current = found.current
    cell = (found.structures[row] - shard.first_structure) * shard.kinds
    paired = len(current) - found.mutations[row]
    for node in range(len(current)):
        current[node] = found.partners[row, node]
    for node in range(len(current)):
        if current[node] >= 0:
            continue
        least, best = 2 * (paired + 1) * pattern.rmsd**2, UNPAIRED
        for host in range(shard.starts[cell], shard.starts[cell + shard.kinds]):
            agrees = not pattern.allowed[node, shard.labels[host]]
            for other in range(len(current)):
                if agrees and other != node and current[other] >= 0:
                    agrees = _keeps(shard, pattern, node, other, host, current[other])
            if agrees:
                current[node] = host
                total = deviation(_fit(shard, pattern, found))
                if total < least:
                    least, best = total, host
        current[node] = best
        found.partners[row, node] = -2 - best
        paired += best >= 0
