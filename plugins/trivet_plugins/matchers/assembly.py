"""The best assembly of two components: matches of hosts, joined across common edges.

An assembly with a join is the two ends of that edge, and a pair of branches on either side. The
score of a pair of branches rests on those of the pairs inside it, so one table over all pairs
settles every ring's pose across the whole tree. The table starts with upper bounds, and a cell is
made exact only while it stands in the most promising assembly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.coincidence import (
    NO_MATCH,
    Scores,
    Work,
    best_match,
    branches_behind,
    pair_weight,
)
from trivet_plugins.geometry.pairing import Hosts, Indices
from trivet_plugins.geometry.shapes import Trees


class Cells(NamedTuple):
    """One component of a query, on the left, against the components on the right.

    Attributes:
        order: The component's branches, from `inner_branches_first`.
        scores: (left branches, right branches) the most that each pair adds to its edge's ends.
        exact: Which of the scores are more than a bound.
        counts: Zeros, one for each label code.
    """

    component: int
    order: Indices
    scores: Scores
    exact: NDArray[np.bool_]
    counts: NDArray[np.int16]


@trivet.kernel(inline=True)
def _best_join(
    work: Work, left: Trees, right: Trees, cells: Cells, component: int
) -> tuple[int, int, int]:
    """The highest score that the table allows an assembly with a join, and a cell at that join."""
    best = NO_MATCH, -1, -1
    for member in range(right.member_offsets[component], right.member_offsets[component + 1]):
        host = right.members[member]
        for theirs in range(right.edge_offsets[host], right.edge_offsets[host + 1]):
            for ours in cells.order[: len(cells.order) // 2]:
                score = cells.scores[ours, theirs]
                score += cells.scores[left.twins[ours], right.twins[theirs]]
                if score + 2 * work.same > best[0]:
                    for end in range(2):
                        node, partner = left.ends[ours, end], right.ends[theirs, end]
                        score += pair_weight(work, left.hosts, right.hosts, node, partner)
                    if score > best[0]:
                        best = score, ours, theirs
    return best


@trivet.kernel(inline=True)
def _match_branches(
    work: Work, left: Trees, right: Trees, scores: Scores, ours: int, theirs: int
) -> int:
    for end in range(2):
        work.pairs[end, 0], work.pairs[end, 1] = left.ends[ours, end], right.ends[theirs, end]
    hosts = left.owners[ours], right.owners[theirs]
    return best_match(work, left, right, hosts, np.int64(2), scores, np.int64(NO_MATCH))  # type: ignore[arg-type]


@trivet.kernel
def _tighten(work: Work, left: Trees, right: Trees, cells: Cells, ours: int, theirs: int) -> None:
    """Lower or confirm a cell's bound. Where it rests on an inner bound, work on that instead."""
    while ours >= 0:
        score = _match_branches(work, left, right, cells.scores, ours, theirs)
        hosts, inner = (left.owners[ours], right.owners[theirs]), (-1, -1)
        for place in range(2, work.best_count[0] if score > 0 else 0):
            behind = branches_behind(left, right, hosts, work.best, place)
            if behind[0] >= 0 and not cells.exact[behind] and cells.scores[behind] > 0:
                inner = behind
        lowered = score < cells.scores[ours, theirs]
        cells.exact[ours, theirs] = inner[0] < 0
        if lowered or inner[0] < 0:
            cells.scores[ours, theirs] = score
            return
        ours, theirs = inner


@trivet.kernel(inline=True)
def _formula_bound(
    work: Work, left: Hosts, right: Hosts, hosts: tuple[int, int], counts: NDArray[np.int16]
) -> int:
    ours = left.labels[left.offsets[hosts[0]] : left.offsets[hosts[0] + 1]]
    theirs = right.labels[right.offsets[hosts[1]] : right.offsets[hosts[1] + 1]]
    shared = 0
    for label in ours:
        counts[label] += 1
    for label in theirs:
        shared += counts[label] > 0
        counts[label] -= counts[label] > 0
    for label in ours:
        counts[label] = 0
    return work.other * min(len(ours), len(theirs)) + (work.same - work.other) * shared


@trivet.kernel
def _best_alone(
    work: Work, left: Trees, right: Trees, cells: Cells, component: int, best: int
) -> int:
    """The greater of `best` and the score of any one match, which is left in `work.best`."""
    members, offsets = left.members, left.member_offsets
    first, last = right.member_offsets[component], right.member_offsets[component + 1]
    unfixed = np.int64(0)
    for host in members[offsets[cells.component] : offsets[cells.component + 1]]:
        ours = left.hosts.offsets[host + 1] - left.hosts.offsets[host]
        for partner in right.members[first:last]:
            theirs = right.hosts.offsets[partner + 1] - right.hosts.offsets[partner]
            if (
                work.same * min(ours, theirs) <= best
                or _formula_bound(work, left.hosts, right.hosts, (host, partner), cells.counts)
                <= best
            ):
                continue
            # The search bounds by the nodes of its left host, so that is the smaller one.
            if ours <= theirs:
                best = best_match(work, left, right, (host, partner), unfixed, cells.scores, best)  # type: ignore[arg-type]
                continue
            score = best_match(work, right, left, (partner, host), unfixed, cells.scores, best)  # type: ignore[arg-type]
            for place in range(work.best_count[0] if score > best else 0):
                work.best[place, 0], work.best[place, 1] = work.best[place, 1], work.best[place, 0]
            best = score
    return best


@trivet.kernel
def exact_scores(
    work: Work, left: Trees, right: Trees, cells: Cells, components: Indices, scores: Indices
) -> None:
    """Raise each of `scores` to that of its component's best assembly, given bounds in `cells`."""
    for place, component in enumerate(components):
        while True:
            score, ours, theirs = _best_join(work, left, right, cells, component)
            if score <= scores[place]:
                break
            if cells.exact[ours, theirs]:
                ours, theirs = left.twins[ours], right.twins[theirs]
            if cells.exact[ours, theirs]:
                scores[place] = score
                break
            _tighten(work, left, right, cells, ours, theirs)
        scores[place] = _best_alone(work, left, right, cells, component, scores[place])


@trivet.kernel
def best_assembly(
    work: Work,
    left: Trees,
    right: Trees,
    cells: Cells,
    component: int,
    pending: Indices,
    partners: Indices,
) -> int:
    """Fill the table with no help from bounds, and return the score of the best assembly.

    Args:
        pending: (left branches, 2) room for the cells that are yet to be traced.
        partners: For each left node that the assembly pairs, gets the right one.
    """
    first, last = right.member_offsets[component], right.member_offsets[component + 1]
    for ours in cells.order:
        for host in right.members[first:last]:
            for theirs in range(right.edge_offsets[host], right.edge_offsets[host + 1]):
                score = _match_branches(work, left, right, cells.scores, ours, theirs)
                cells.scores[ours, theirs] = score
    joined, ours, theirs = _best_join(work, left, right, cells, component)
    best = _best_alone(work, left, right, cells, component, max(joined, 0))
    if best > max(joined, 0):
        for place in range(work.best_count[0]):
            partners[work.best[place, 0]] = work.best[place, 1]
    elif joined > 0:
        pending[0, 0], pending[0, 1] = ours, theirs
        pending[1, 0], pending[1, 1] = left.twins[ours], right.twins[theirs]
        count = 2
        while count:
            count -= 1
            ours, theirs = pending[count, 0], pending[count, 1]
            _match_branches(work, left, right, cells.scores, ours, theirs)
            hosts = left.owners[ours], right.owners[theirs]
            for place in range(work.best_count[0]):
                partners[work.best[place, 0]] = work.best[place, 1]
                behind = branches_behind(left, right, hosts, work.best, place)
                if place >= 2 and behind[0] >= 0 and cells.scores[behind] > 0:
                    pending[count, 0], pending[count, 1] = behind
                    count += 1
    return best
