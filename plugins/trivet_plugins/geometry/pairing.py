"""The verifier: the one place that decides whether a motif occurs in a host."""

import math
from typing import NamedTuple, Self

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, offsets_of, rows_of
from trivet_plugins.geometry.lanes import LANES, lanes_within, lowest_bit
from trivet_plugins.geometry.superposition import (
    Points,
    deviates_at_most,
    deviation,
    fit_pairs,
    squared_distance,
)

Indices = NDArray[np.int64]

SLACK = 1e-9
"""Added to each limit, so that a value exactly on it counts whichever way it was rounded."""
MAX_STEPS = 2_000_000
"""Pairs tried for one motif in one host before the verifier gives up."""
ABSENT = -1.0

# Partial pairings are superposed at every so many pairs, which stops mirror images early.
_CHECK_EVERY = 8
# So many pairs fix the pose. A large motif then looks ahead for nodes that can have no partner.
_POSED = 4
_LARGE = 16
# Lengths are kept in 16 bits, in steps this much finer than the tolerance. Longer ones are capped.
_STEPS_A_TOLERANCE = 128
_LONGEST = 0xFFFE
_UNTRIED = -1


class Tolerances(trivet.Params):
    tolerance: float = pydantic.Field(0.2, gt=0)
    """The most by which a distance may differ from its counterpart, in Å."""
    rmsd: float = pydantic.Field(0.0, gt=0)
    """The largest RMSD after superposition, in Å. By default half of `tolerance`."""

    @pydantic.model_validator(mode="after")
    def _half_by_default(self) -> Self:
        vars(self)["rmsd"] = self.rmsd or self.tolerance / 2
        return self


class Hosts(NamedTuple):
    """Hosts, prepared for one tolerance.

    Attributes:
        labels: Followed by padding, like `lengths`, so that a full set of lanes can be loaded.
        lengths: Each host's matrix of rounded distances. Its diagonal is in no window.
        matrices: (hosts + 1,) where each one's matrix starts.
    """

    offsets: Indices
    labels: NDArray[np.uint16]
    positions: Points
    structures: NDArray[np.int32]
    lengths: NDArray[np.uint16]
    matrices: Indices

    @classmethod
    def of(cls, fragments: Fragments, tolerance: float) -> "Hosts":
        if len(fragments.label_names) > _LONGEST:
            raise trivet.InputError(f"a shard has over {_LONGEST:,} labels; lower shard_size")
        matrices = offsets_of(np.diff(fragments.offsets) ** 2)
        hosts = cls(
            offsets=fragments.offsets,
            labels=np.pad(fragments.labels.astype(np.uint16), (0, LANES)),
            positions=fragments.positions,
            structures=fragments.structures,
            lengths=np.full(matrices[-1] + LANES, _LONGEST + 1, dtype=np.uint16),
            matrices=matrices,
        )
        _measure(hosts, tolerance)
        return hosts


class Motifs(NamedTuple):
    """Fragments without their hosts, each with its nodes in the order in which they are paired.

    `elements` tells where each node stands in the flat arrays of the fragments.
    """

    offsets: Indices
    labels: NDArray[np.int32]
    positions: Points
    elements: Indices

    @classmethod
    def of(cls, fragments: Fragments, label_names: tuple[str, ...]) -> "Motifs":
        """Labels become indices into `label_names`, those of the hosts."""
        offsets = offsets_of(fragments.sizes)
        rows = rows_of(offsets)
        elements = np.arange(len(rows)) + (fragments.offsets - offsets)[rows]
        scores = np.empty((len(rows), 2))
        _order_nodes(offsets, fragments.labels, fragments.positions, elements, scores)
        labels = fragments.labels_in(label_names)[elements]
        return cls(offsets, labels, fragments.positions[elements], elements)


class Search(NamedTuple):
    """The limits of a search, the motif that is loaded, and room to work.

    Attributes:
        labels, positions: Of the loaded motif.
        windows: (n, n, 2) the least rounded length between two nodes' partners, and its leeway.
        nodes: The motif's nodes that take part, in order.
        pairs: (n, 2) motif node and host node, as far as the search has come.
        best: The pairs of the best occurrence found.
        rows: For each pair, where its host node's lengths start.
        agenda: What is left to try: depth, pairs made, first lane, and the lanes that remain.
        hopeless: For each depth, the nodes from there on that the pose leaves without a partner.
        stopped: (1,) whether the steps ever ran out.
    """

    tolerance: float
    rmsd: float
    labels: NDArray[np.int32]
    positions: Points
    windows: NDArray[np.uint16]
    nodes: Indices
    pairs: Indices
    best: Indices
    rows: Indices
    agenda: Indices
    hopeless: Indices
    stopped: NDArray[np.bool_]

    @classmethod
    def of(cls, motifs: Motifs, tolerance: float, rmsd: float) -> "Search":
        size = int(np.diff(motifs.offsets).max(initial=0)) + 1
        return cls(
            tolerance=tolerance,
            rmsd=rmsd + SLACK,
            labels=np.empty(size, dtype=np.int32),
            positions=np.empty((size, 3)),
            windows=np.empty((size, size, 2), dtype=np.uint16),
            nodes=np.empty(size, dtype=np.int64),
            pairs=np.empty((size, 2), dtype=np.int64),
            best=np.empty((size, 2), dtype=np.int64),
            rows=np.empty(size, dtype=np.int64),
            agenda=np.empty((3 * size, 4), dtype=np.int64),
            hopeless=np.empty(size, dtype=np.int64),
            stopped=np.zeros(1, dtype=np.bool_),
        )

    def report(self) -> None:
        """Call this after searching, to tell the user if any search was cut short."""
        if self.stopped[0]:
            trivet.incomplete(
                f"some comparisons stopped after {MAX_STEPS:,} steps, so occurrences may be "
                "missing; lower tolerance or mutations, or remove structures with overlapping nodes"
            )


@trivet.kernel
def _measure(hosts: Hosts, tolerance: float) -> None:
    for host in range(len(hosts.structures)):
        start, matrix = hosts.offsets[host], hosts.matrices[host]
        size = hosts.offsets[host + 1] - start
        for i in range(size):
            for j in range(i):
                steps = _steps(squared_distance(hosts.positions, start + i, start + j), tolerance)
                hosts.lengths[matrix + i * size + j] = hosts.lengths[matrix + j * size + i] = steps


@trivet.kernel(inline=True)
def _steps(squared_length: float, tolerance: float) -> int:
    return int(min(math.sqrt(squared_length) / (tolerance + SLACK) * _STEPS_A_TOLERANCE, _LONGEST))


@trivet.kernel
def _order_nodes(
    offsets: Indices,
    labels: NDArray[np.int32],
    positions: Points,
    elements: Indices,
    scores: Points,
) -> None:
    """Put rare labels and far-apart nodes first: they fail soonest, and fix the pose."""
    for motif in range(len(offsets) - 1):
        start, end = offsets[motif], offsets[motif + 1]
        for place in range(start, end):
            alike, reach = 0, 0.0
            for other in range(start, end):
                alike += labels[elements[place]] == labels[elements[other]]
                reach += squared_distance(positions, elements[place], elements[other])
            scores[place, 0], scores[place, 1] = reach, 1.0 / (alike * alike)
        for place in range(start, end):
            top = place
            for other in range(place, end):
                if scores[other, 0] * scores[other, 1] > scores[top, 0] * scores[top, 1]:
                    top = other
            elements[place], elements[top] = elements[top], elements[place]
            scores[top, 0], scores[top, 1] = scores[place, 0], scores[place, 1]
            for other in range(place + 1, end):
                gap = squared_distance(positions, elements[place], elements[other])
                scores[other, 0] = min(scores[other, 0], gap)


@trivet.kernel
def load_motif(search: Search, motifs: Motifs, motif: int) -> int:
    """Make a motif the one that is searched for, with all its nodes. Returns their number."""
    start = motifs.offsets[motif]
    size = motifs.offsets[motif + 1] - start
    for node in range(size):
        search.nodes[node] = node
        search.labels[node] = motifs.labels[start + node]
        for axis in range(3):
            search.positions[node, axis] = motifs.positions[start + node, axis]
        for other in range(node):
            steps = _steps(squared_distance(search.positions, node, other), search.tolerance)
            least = max(steps - _STEPS_A_TOLERANCE - 1, 0)
            leeway = min(steps + _STEPS_A_TOLERANCE + 1, _LONGEST) - least
            search.windows[node, other, 0] = search.windows[other, node, 0] = least
            search.windows[node, other, 1] = search.windows[other, node, 1] = leeway
    return int(size)


@trivet.kernel(inline=True)
def agrees(search: Search, hosts: Hosts, place: int) -> bool:
    """Whether the pair at `place` is new and keeps its distances to those before it, exactly."""
    node, partner = search.pairs[place, 0], search.pairs[place, 1]
    agreeing = True
    for index in range(place):
        ours = math.sqrt(squared_distance(search.positions, node, search.pairs[index, 0]))
        theirs = math.sqrt(squared_distance(hosts.positions, partner, search.pairs[index, 1]))
        agreeing &= abs(ours - theirs) <= search.tolerance + SLACK
        agreeing &= partner != search.pairs[index, 1]
    return agreeing


@trivet.kernel(inline=True)
def _partners(search: Search, hosts: Hosts, node: int, paired: int, start: int, lane: int) -> int:
    """The host nodes from `lane` on, as bits, that fit `node` by label and by rounded lengths."""
    bits = lanes_within(hosts.labels, start + lane, search.labels[node], 0)
    for index in range(paired):
        other = search.pairs[index, 0]
        least, leeway = search.windows[node, other, 0], search.windows[node, other, 1]
        bits &= lanes_within(hosts.lengths, search.rows[index] + lane, least, leeway)
    return int(bits)


@trivet.kernel
def _count_hopeless(
    search: Search, hosts: Hosts, start: int, size: int, depth: int, count: int
) -> int:
    search.hopeless[count] = 0
    for later in range(count - 1, depth - 1, -1):
        bits = 0
        for lane in range(0, size, LANES):
            inside = (1 << min(size - lane, LANES)) - 1
            bits |= inside & _partners(search, hosts, search.nodes[later], _POSED, start, lane)
        search.hopeless[later] = search.hopeless[later + 1] + (bits == 0)
    return int(search.hopeless[depth])


@trivet.kernel(inline=True)
def judge(search: Search, hosts: Hosts, paired: int, limit: float, measure: bool) -> float:
    """Hold a whole pairing to the exact rules. Returns ABSENT, or its sum if asked to measure."""
    fit = fit_pairs(search.positions, hosts.positions, search.pairs, paired)
    if not deviates_at_most(fit, limit):
        return ABSENT
    for place in range(1, paired):
        if not agrees(search, hosts, place):
            return ABSENT
    return deviation(fit) if measure else 0.0


@trivet.kernel(inline=True)
def _postpone(agenda: Indices, top: int, depth: int, paired: int, lane: int, bits: int) -> None:
    agenda[top, 0], agenda[top, 1], agenda[top, 2], agenda[top, 3] = depth, paired, lane, bits


@trivet.kernel
def pair_nodes(
    search: Search, hosts: Hosts, host: int, count: int, firm: int, spare: int, beat: float
) -> float:
    """Pair all but `spare` of the first `count` of `search.nodes` with nodes of a host.

    Args:
        firm: So many nodes at the front must be paired.
        beat: With ABSENT, stop at the first occurrence. Otherwise look for the best one whose sum
            of squared deviations is below this, and leave its pairs in `search.best`.

    Returns:
        ABSENT; or 0 for a first occurrence, and the sum of squared deviations for a best one.
    """
    start = hosts.offsets[host]
    size = hosts.offsets[host + 1] - start
    needed = count - spare
    if size < needed:
        return ABSENT
    pairs, agenda = search.pairs, search.agenda
    limit = needed * search.rmsd * search.rmsd
    if beat != ABSENT:
        limit = min(limit, beat)
    outcome = ABSENT
    looks_ahead = spare > 0 and needed > _LARGE
    top = depth = paired = lane = 0
    bits = _UNTRIED
    for _ in range(MAX_STEPS):
        node = search.nodes[depth]
        if bits == _UNTRIED:
            if lane == 0 and depth >= firm:
                owed = search.hopeless[depth + 1] if looks_ahead and paired >= _POSED else 0
                if depth - paired + owed < spare:
                    _postpone(agenda, top, depth + 1, paired, lane, bits)
                    top += 1
            bits = _partners(search, hosts, node, paired, start, lane)
            if lane + LANES < size:
                _postpone(agenda, top, depth, paired, lane + LANES, _UNTRIED)
                top += 1
            else:
                bits &= (1 << size - lane) - 1
        if bits:
            partner = lane + lowest_bit(bits)
            bits &= bits - 1
            _postpone(agenda, top, depth, paired, lane, bits)
            top += bits != 0
            pairs[paired, 0], pairs[paired, 1] = node, start + partner
            search.rows[paired] = hosts.matrices[host] + partner * size
            depth, paired, lane, bits = depth + 1, paired + 1, 0, _UNTRIED
            if paired == needed:
                total = judge(search, hosts, needed, limit, beat != ABSENT)
                if total >= 0 and beat == ABSENT:
                    return total
                if 0 <= total < (beat if outcome == ABSENT else outcome):
                    outcome, limit = total, min(limit, total)
                    for index in range(needed):
                        search.best[index, 0] = pairs[index, 0]
                        search.best[index, 1] = pairs[index, 1]
            elif paired % _CHECK_EVERY == 0:
                # More pairs can only add to the sum, so a part must be within the whole's limit.
                if deviates_at_most(
                    fit_pairs(search.positions, hosts.positions, pairs, paired), limit
                ):
                    continue
            elif not (looks_ahead and paired == _POSED) or (
                depth - paired + _count_hopeless(search, hosts, start, size, depth, count) <= spare
            ):
                continue
        if top == 0:
            return outcome
        top -= 1
        depth, paired, lane, bits = agenda[top, 0], agenda[top, 1], agenda[top, 2], agenda[top, 3]
    search.stopped[0] = True
    return outcome
