"""The verifier: the one place that decides whether a motif occurs in a host."""

import math
from typing import NamedTuple, Self

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, offsets_of, rows_of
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
UNDECIDED = -2.0
UNDECIDED_MESSAGE = (
    f"some comparisons stopped after {MAX_STEPS:,} steps, so occurrences may be missing; "
    "lower tolerance or mutations, or remove structures with overlapping nodes"
)

# Partial pairings are superposed at every so many pairs, which stops mirror images early.
_CHECK_EVERY = 8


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
    offsets: Indices
    labels: NDArray[np.int32]
    positions: Points
    structures: NDArray[np.int32]

    @classmethod
    def of(cls, fragments: Fragments) -> "Hosts":
        return cls(fragments.offsets, fragments.labels, fragments.positions, fragments.structures)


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
        _order_nodes(offsets, Hosts.of(fragments), elements, np.empty((len(rows), 2)))
        labels = fragments.labels_in(label_names)[elements]
        return cls(offsets, labels, fragments.positions[elements], elements)


class Search(NamedTuple):
    """The limits of a search, the motif that is loaded, and room to work.

    Attributes:
        labels, positions: Of the loaded motif.
        bounds: (n, n, 2) the least and greatest squared distance between two nodes' partners.
        nodes: The motif's nodes that take part, in order.
        pairs: (n, 2) motif node and host node, as far as the search has come.
        best: The pairs of the best occurrence found.
        cursors: For each depth, the next host node to try.
    """

    tolerance: float
    rmsd: float
    labels: NDArray[np.int32]
    positions: Points
    bounds: NDArray[np.float64]
    nodes: Indices
    pairs: Indices
    best: Indices
    cursors: Indices

    @classmethod
    def of(cls, motifs: Motifs, tolerance: float, rmsd: float) -> "Search":
        size = int(np.diff(motifs.offsets).max(initial=0)) + 1
        return cls(
            tolerance=tolerance + SLACK,
            rmsd=rmsd + SLACK,
            labels=np.empty(size, dtype=np.int32),
            positions=np.empty((size, 3)),
            bounds=np.empty((size, size, 2)),
            nodes=np.empty(size, dtype=np.int64),
            pairs=np.empty((size, 2), dtype=np.int64),
            best=np.empty((size, 2), dtype=np.int64),
            cursors=np.empty(size, dtype=np.int64),
        )


@trivet.kernel
def _order_nodes(offsets: Indices, hosts: Hosts, elements: Indices, scores: Points) -> None:
    """Put rare labels and far-apart nodes first: they fail soonest, and fix the pose."""
    for motif in range(len(offsets) - 1):
        start, end = offsets[motif], offsets[motif + 1]
        for place in range(start, end):
            alike, reach = 0, 0.0
            for other in range(start, end):
                alike += hosts.labels[elements[place]] == hosts.labels[elements[other]]
                reach += squared_distance(hosts.positions, elements[place], elements[other])
            scores[place, 0], scores[place, 1] = reach, 1.0 / (alike * alike)
        for place in range(start, end):
            top = place
            for other in range(place, end):
                if scores[other, 0] * scores[other, 1] > scores[top, 0] * scores[top, 1]:
                    top = other
            elements[place], elements[top] = elements[top], elements[place]
            scores[top, 0], scores[top, 1] = scores[place, 0], scores[place, 1]
            for other in range(place + 1, end):
                gap = squared_distance(hosts.positions, elements[place], elements[other])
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
            length = math.sqrt(squared_distance(search.positions, node, other))
            least, most = max(length - search.tolerance, 0.0), length + search.tolerance
            search.bounds[node, other, 0] = search.bounds[other, node, 0] = least * least
            search.bounds[node, other, 1] = search.bounds[other, node, 1] = most * most
    return int(size)


@trivet.kernel(inline=True)
def agrees(search: Search, hosts: Hosts, paired: int, node: int, partner: int) -> bool:
    """Whether a new pair is unused and keeps its distances to the first `paired` pairs."""
    for index in range(paired):
        other, its_partner = search.pairs[index, 0], search.pairs[index, 1]
        gap = squared_distance(hosts.positions, partner, its_partner)
        if (
            (gap < search.bounds[node, other, 0])
            | (gap > search.bounds[node, other, 1])
            | (partner == its_partner)
        ):
            return False
    return True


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
        ABSENT; UNDECIDED, if the steps ran out before any was found; or else 0 for a first
        occurrence, and the sum of squared deviations for a best one.
    """
    start, end = hosts.offsets[host], hosts.offsets[host + 1]
    needed = count - spare
    if end - start < needed:
        return ABSENT
    pairs, cursors = search.pairs, search.cursors
    limit = needed * search.rmsd * search.rmsd
    if beat != ABSENT:
        limit = min(limit, beat)
    outcome = ABSENT
    depth = paired = 0
    cursors[0] = start
    for _ in range(MAX_STEPS):
        node, partner = search.nodes[depth], cursors[depth]
        label = search.labels[node]
        while partner < end and not (
            hosts.labels[partner] == label and agrees(search, hosts, paired, node, partner)
        ):
            partner += 1
        cursors[depth] = partner + 1
        if partner < end:
            pairs[paired, 0], pairs[paired, 1] = node, partner
            complete = paired + 1 == needed
            if complete or (paired + 1) % _CHECK_EVERY == 0:
                # More pairs can only add to the sum, so a part must be within the whole's limit.
                fit = fit_pairs(search.positions, hosts.positions, pairs, paired + 1)
                if not deviates_at_most(fit, limit):
                    continue
                if complete:
                    if beat == ABSENT:
                        return 0.0
                    total = deviation(fit)
                    if total < (beat if outcome == ABSENT else outcome):
                        outcome = total
                        limit = min(limit, total)
                        for index in range(needed):
                            search.best[index, 0] = pairs[index, 0]
                            search.best[index, 1] = pairs[index, 1]
                    continue
            paired += 1
        elif not (partner == end and depth >= firm and depth - paired < spare):
            if depth == 0:
                return outcome
            depth -= 1
            paired -= cursors[depth] <= end  # Past the end, that node had been left out.
            continue
        depth += 1
        cursors[depth] = start
    return UNDECIDED if outcome == ABSENT else outcome
