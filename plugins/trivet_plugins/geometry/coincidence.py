"""The heaviest set of nodes that coincide between two hosts, by branch and bound.

A pair weighs `same` or `other`, by its labels. Where a match pairs both ends of two common edges,
it also gains what the branches behind them score.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.lanes import LANES, lanes_within, lowest_bit
from trivet_plugins.geometry.pairing import (
    _LONGEST,
    _STEPS_A_TOLERANCE,
    MAX_STEPS,
    SLACK,
    Hosts,
    Indices,
    Tolerances,
)
from trivet_plugins.geometry.shapes import Shapes, Trees
from trivet_plugins.geometry.superposition import deviates_at_most, fit_pairs, squared_distance

Scores = NDArray[np.int32]

NO_MATCH = -(1 << 24)
# Rounded lengths that differ by more than this are not within the tolerance.
_REACH = _STEPS_A_TOLERANCE + 1

_NODE, _LANE, _BITS, _ALIKE, _HOPE = range(5)
_CURSOR, _END, _SCORE = range(3)


class Work(NamedTuple):
    """The limits and weights of a search, and room for it.

    Attributes:
        pairs, best: (n, 2) nodes of the left and the right host: so far, and in the best match.
        best_count: (1,) the pairs in `best`.
        options: For each level in turn, the left nodes that can still be paired: the node, a first
            lane, its possible partners as bits, those with its label, and the most that this node
            and all after it can add.
        levels: For each number of pairs: the option in hand, the end of the options, the score.
        promises: For each left node, the most that a branch behind it can add.
        stopped: (1,) whether the steps ever ran out.
    """

    tolerance: float
    squared_rmsd: float
    same: int
    other: int
    pairs: Indices
    best: Indices
    best_count: Indices
    options: Indices
    levels: Indices
    promises: Indices
    stopped: NDArray[np.bool_]

    @classmethod
    def of(
        cls, left: Shapes, right: Shapes, limits: Tolerances, weights: tuple[int, int]
    ) -> "Work":
        small, large = sorted((left.largest_host, right.largest_host))
        return cls(
            limits.tolerance + SLACK,
            (limits.rmsd + SLACK) ** 2,
            *weights,
            pairs=np.empty((small + 1, 2), dtype=np.int64),
            best=np.empty((small + 1, 2), dtype=np.int64),
            best_count=np.zeros(1, dtype=np.int64),
            options=np.empty(((small + 2) * large * (large // LANES + 1), 5), dtype=np.int64),
            levels=np.empty((small + 2, 3), dtype=np.int64),
            promises=np.empty(large, dtype=np.int64),
            stopped=np.zeros(1, dtype=np.bool_),
        )

    def report(self) -> None:
        """Call this after searching, to tell the user if any search was cut short."""
        if self.stopped[0]:
            trivet.incomplete(
                f"some comparisons stopped after {MAX_STEPS:,} steps, so distances may be too "
                "large; lower tolerance, or remove structures with overlapping nodes"
            )


@trivet.kernel(inline=True)
def _matrix_row(hosts: Hosts, host: int, node: int) -> int:
    """Where a node's rounded distances to its host's nodes start."""
    start = hosts.offsets[host]
    return int(hosts.matrices[host] + (node - start) * (hosts.offsets[host + 1] - start))


@trivet.kernel(inline=True)
def _rounded(hosts: Hosts, host: int, first: int, second: int) -> int:
    return np.int64(hosts.lengths[_matrix_row(hosts, host, first) + second - hosts.offsets[host]])  # type: ignore[return-value]


@trivet.kernel(inline=True)
def pair_weight(work: Work, left: Hosts, right: Hosts, node: int, partner: int) -> int:
    return work.same if left.labels[node] == right.labels[partner] else work.other


@trivet.kernel(inline=True)
def _lending_edge(trees: Trees, host: int, node: int) -> int:
    """The common edge whose far end a host's node is, or -1 for a node of the fragment itself."""
    row = trees.edge_offsets[host + 1] - (trees.hosts.offsets[host + 1] - node)
    return int(row) if row >= trees.edge_offsets[host] else -1


@trivet.kernel(inline=True)
def branches_behind(
    left: Trees, right: Trees, hosts: tuple[int, int], pairs: Indices, place: int
) -> tuple[int, int]:
    """The two branches that the pair at `place` joins to those before it, or -1 for each."""
    ours = _lending_edge(left, hosts[0], pairs[place, 0])
    theirs = _lending_edge(right, hosts[1], pairs[place, 1])
    if ours >= 0 and theirs >= 0:
        # A fragment's own nodes come first in its host, so the near ends are already decided.
        for index in range(place):
            if pairs[index, 0] == left.ends[ours, 0] and pairs[index, 1] == right.ends[theirs, 0]:
                return left.twins[ours], right.twins[theirs]
    return -1, -1


@trivet.kernel(inline=True)
def _agrees(work: Work, left: Hosts, right: Hosts, hosts: tuple[int, int], place: int) -> bool:
    """Whether the pair at `place` keeps its distances to those before it, exactly."""
    pairs = work.pairs
    node, partner = pairs[place, 0], pairs[place, 1]
    for index in range(place):
        ours = _rounded(left, hosts[0], node, pairs[index, 0])
        theirs = _rounded(right, hosts[1], partner, pairs[index, 1])
        if abs(ours - theirs) >= _REACH - 2 or max(ours, theirs) >= _LONGEST:
            gap = math.sqrt(squared_distance(left.positions, node, pairs[index, 0]))
            gap -= math.sqrt(squared_distance(right.positions, partner, pairs[index, 1]))
            if abs(gap) > work.tolerance:
                return False
    return True


@trivet.kernel(inline=True)
def _list_options(work: Work, left: Hosts, right: Hosts, hosts: tuple[int, int]) -> int:
    first, start = left.offsets[hosts[0]], right.offsets[hosts[1]]
    size = right.offsets[hosts[1] + 1] - start
    options, end = work.options, 0
    for node in range(first, left.offsets[hosts[0] + 1]):
        work.promises[node - first] = 0
        for lane in range(0, size, LANES):
            options[end, _NODE], options[end, _LANE] = node, lane
            options[end, _BITS] = (1 << min(size - lane, LANES)) - 1
            options[end, _ALIKE] = lanes_within(right.labels, start + lane, left.labels[node], 0)
            end += 1
    return end


@trivet.kernel(inline=True)
def _narrow(
    work: Work,
    left: Hosts,
    right: Hosts,
    hosts: tuple[int, int],
    place: int,
    start: int,
    end: int,
    lacking: int,
) -> int:
    """Copy to `end` the options from `start` that suit the pair at `place`. Returns their end.

    It copies none if it becomes plain that they cannot add more than `lacking`.
    """
    options, node, filled, hope = work.options, work.pairs[place, 0], end, 0
    first = left.offsets[hosts[0]]
    ours = _matrix_row(left, hosts[0], node) - first
    theirs = _matrix_row(right, hosts[1], work.pairs[place, 1])
    for option in range(start, end):
        entry = options[np.uint64(option)]  # Unsigned: Numba adds no test for negative indices.
        if lacking >= 0 and hope + entry[_HOPE] <= lacking:
            return end
        later, lane, bits, alike = entry[_NODE], entry[_LANE], entry[_BITS], entry[_ALIKE]
        length = int(left.lengths[np.uint64(ours + later)])
        least = max(length - _REACH, 0)
        span = min(length + _REACH, _LONGEST) - least
        bits &= lanes_within(right.lengths, theirs + lane, least, span)
        copy = options[np.uint64(filled)]
        copy[_NODE], copy[_LANE], copy[_BITS], copy[_ALIKE] = later, lane, bits, alike
        kept = (bits != 0) & (later != node)
        weight = work.same if bits & alike else work.other
        hope += kept * (weight + work.promises[np.uint64(later - first)])
        filled += kept
    return filled


@trivet.kernel(inline=True)
def _add_up_hopes(work: Work, first_node: int, start: int, end: int) -> int:
    options = work.options
    hope = beyond = 0
    node = -1
    for option in range(end - 1, start - 1, -1):
        if options[option, _NODE] != node:
            node, beyond = options[option, _NODE], hope
        weight = work.same if options[option, _BITS] & options[option, _ALIKE] else work.other
        hope = max(hope, beyond + weight + work.promises[node - first_node])
        options[option, _HOPE] = hope
    return hope


@trivet.kernel(inline=True)
def _note_promises(
    work: Work,
    left: Trees,
    right: Trees,
    hosts: tuple[int, int],
    scores: Scores,
    start: int,
    end: int,
) -> None:
    for option in range(start, end):
        node, bits = work.options[option, _NODE], work.options[option, _BITS]
        ours, place = _lending_edge(left, hosts[0], node), node - left.hosts.offsets[hosts[0]]
        while bits and ours >= 0:
            partner = right.hosts.offsets[hosts[1]] + work.options[option, _LANE] + lowest_bit(bits)
            bits &= bits - 1
            theirs = _lending_edge(right, hosts[1], partner)
            if theirs >= 0:
                behind = scores[left.twins[ours], right.twins[theirs]]
                work.promises[place] = max(work.promises[place], behind)


@trivet.kernel(inline=True)
def _keep(work: Work, count: int) -> None:
    work.best_count[0] = count
    for index in range(count):
        work.best[index, 0], work.best[index, 1] = work.pairs[index, 0], work.pairs[index, 1]


@trivet.kernel
def best_match(
    work: Work,
    left: Trees,
    right: Trees,
    hosts: tuple[int, int],
    fixed: int,
    scores: Scores,
    best: int,
) -> int:
    """Find the match of two hosts that scores most, and leave it in `work.best` if it beats `best`.

    Args:
        fixed: 2 to extend the pairs at the front of `work.pairs`, which then weigh nothing, and to
            add the `scores` of the branches that are joined. 0 for the two hosts by themselves.

    Returns:
        The greater of `best` and its score.
    """
    ours, theirs = left.hosts, right.hosts
    pairs, options, levels = work.pairs, work.options, work.levels
    first_node = ours.offsets[hosts[0]]
    start, end = 0, _list_options(work, ours, theirs, hosts)
    if fixed:
        if not _agrees(work, ours, theirs, hosts, 1):
            return best
        fit = fit_pairs(ours.positions, theirs.positions, pairs, fixed)
        if best < 0 and deviates_at_most(fit, fixed * work.squared_rmsd):
            best = 0
            _keep(work, fixed)
        for place in range(fixed):
            start, end = end, _narrow(work, ours, theirs, hosts, place, start, end, -1)
        _note_promises(work, left, right, hosts, scores, start, end)
    _add_up_hopes(work, first_node, start, end)
    depth = fixed
    levels[depth, _CURSOR], levels[depth, _END], levels[depth, _SCORE] = start, end, 0
    for _ in range(MAX_STEPS):
        if depth < fixed:
            return best
        option, end, score = levels[depth, _CURSOR], levels[depth, _END], levels[depth, _SCORE]
        if option == end or score + options[option, _HOPE] <= best:
            depth -= 1
            continue
        bit = lowest_bit(options[option, _BITS] & options[option, _ALIKE] or options[option, _BITS])
        options[option, _BITS] ^= 1 << bit
        levels[depth, _CURSOR] += options[option, _BITS] == 0
        pairs[depth, 0] = options[option, _NODE]
        pairs[depth, 1] = theirs.offsets[hosts[1]] + options[option, _LANE] + bit
        score += work.same if options[option, _ALIKE] >> bit & 1 else work.other
        if fixed:
            branch, counterpart = branches_behind(left, right, hosts, pairs, depth)
            score += max(scores[branch, counterpart], 0) if branch >= 0 else 0
        filled = _narrow(work, ours, theirs, hosts, depth, option + 1, end, best - score)
        if score + _add_up_hopes(work, first_node, end, filled) <= best:
            continue
        if not _agrees(work, ours, theirs, hosts, depth):
            continue
        # More pairs can only add to the squared deviations, though they may lower their mean.
        fit = fit_pairs(ours.positions, theirs.positions, pairs, depth + 1)
        if not deviates_at_most(fit, (depth + 1 + filled - end) * work.squared_rmsd):
            continue
        depth += 1
        levels[depth, _CURSOR], levels[depth, _END], levels[depth, _SCORE] = end, filled, score
        if score > best and deviates_at_most(fit, depth * work.squared_rmsd):
            best = score
            _keep(work, depth)
    work.stopped[0] = True
    return best
