"""Range and nearest-neighbour search in an Antipole tree (Reforgiato's thesis, 4.4 to 4.7).

An object is ruled out only if it is certainly farther than the bound, never if it may lie on it.
So the answer is that of a linear scan, ties included.
"""

import math
from typing import NamedTuple

import numpy as np

import trivet
from trivet_plugins.geometry.lanes import LANES, lowest_bit
from trivet_plugins.hashers.antipole_tree import FARTHEST, LEVELS_KEPT, Tree
from trivet_plugins.matchers.found import Found, Wanted, collect
from trivet_plugins.matchers.tile_scan import finish_by_scan, patience
from trivet_plugins.metrics.gauges import FAILED, Gauge, gauge_for, measure, toggle_query
from trivet_plugins.metrics.heaps import drain, keep_least, pop, push
from trivet_plugins.metrics.spaces import Space
from trivet_plugins.metrics.strings import letter_set
from trivet_plugins.metrics.tiles import (
    Singles,
    ball_reach,
    within_ball,
    within_bits,
    within_box,
    within_flat_ball,
)
from trivet_plugins.metrics.vectors import L2, Floats, Rows

# Rounding can break the triangle inequality by a hair, so each bound gives way by this share.
_SLACK = 1e-6
_LEAST_SLACK = 1e-14
_RUN = 32

_TALLY = np.dtype(
    [
        *((name, np.int64) for name in ("query", "found", "calls", "queued", "letter_set")),
        *((name, np.float64) for name in ("bound", "probe_size")),
        *((name, np.bool_) for name in ("stopped", "failed")),
    ],
    align=True,
)


class Index(NamedTuple):
    """The arrays of a `Tree`, and whether the metric allows pruning."""

    parent: Rows
    depth: Rows
    child: Rows
    pole: Rows
    reach: Floats
    gap: Floats
    center: Rows
    offsets: Rows
    order: Rows
    to_center: Floats
    tiles: Singles
    origin: Floats
    scale: float
    axes: Floats
    letter_sets: Rows
    prunes: bool


class Search(NamedTuple):
    """The state of one query.

    Attributes:
        tally: One record. `bound` is the distance beyond which nothing more is wanted.
        best, best_rows: A heap of the nearest objects so far.
        queue, queue_nodes: A heap of nodes to visit, by their least possible distance, negated.
        known, known_for: (objects,) each distance, and 1 + the query that it is from.
        probe: The query as a lane of the tiles would hold it.
        turned: Its coordinates on the tree's axes, while they are summed.
    """

    tally: np.recarray[tuple[int], np.dtype[np.record]]
    best: Floats
    best_rows: Rows
    queue: Floats
    queue_nodes: Rows
    known: Floats
    known_for: Rows
    probe: Singles
    turned: Floats


def search_tree(tree: Tree, space: Space, queries: Space, wanted: Wanted) -> Found:
    if (calls := patience(tree, space, wanted)) is None:
        return _walk(tree, space, queries, wanted)
    found = _walk(tree, space, queries, wanted._replace(budget=calls))
    return finish_by_scan(tree, space, queries, wanted, found) if found.cut.any() else found


def _walk(tree: Tree, space: Space, queries: Space, wanted: Wanted) -> Found:
    index = Index._make(
        [*(getattr(tree, name) for name in Index._fields[:-1]), space.metric.triangle_inequality]
    )
    nodes = len(tree.child)
    search = Search(
        np.zeros(1, dtype=_TALLY),  # type: ignore[arg-type]
        np.empty(wanted.k),
        np.empty(wanted.k, dtype=np.int64),
        np.empty(nodes),
        np.empty(nodes, dtype=np.int64),
        np.empty(len(space)),
        np.zeros(len(space), dtype=np.int64),
        np.zeros(tree.tiles.shape[1], dtype=np.float32),
        np.empty(tree.axes.shape[1]),
    )

    def answer(first: int, last: int, out: Found) -> int:
        with gauge_for(queries, space) as gauge:
            return _answer(index, gauge, wanted, search, first, last, out)

    return collect(len(queries), wanted.k, answer)


@trivet.kernel(inline=True)
def _has_words(index: Index) -> bool:
    return len(index.letter_sets) > 0


@trivet.kernel(inline=True)
def _less_slack(larger: float, smaller: float) -> float:
    return larger - smaller - _SLACK * (larger + smaller) - _LEAST_SLACK


@trivet.kernel(inline=True)
def _consider(gauge: Gauge, wanted: Wanted, search: Search, row: int, cost: int) -> float:
    """The distance to an object, which joins the best if it is near enough."""
    tally = search.tally[0]
    if search.known_for[row] == tally.query + 1:
        return float(search.known[row])
    if tally.stopped or tally.calls + cost > wanted.budget:
        tally.stopped = True
        return 0.0
    distance = measure(gauge, tally.query, row)
    if distance == FAILED:
        tally.stopped = tally.failed = True
        return 0.0
    tally.calls += cost
    search.known[row], search.known_for[row] = distance, tally.query + 1
    if distance <= tally.bound:
        best, rows = search.best, search.best_rows
        tally.found = keep_least(best, rows, tally.found, wanted.k, distance, row)
        if tally.found == wanted.k:
            tally.bound = best[0]
    return distance


@trivet.kernel(inline=True)
def _least_distance(index: Index, gauge: Gauge, node: int, own: float, other: float) -> float:
    """To any object of a node, given the distances to its pole and to its sibling's."""
    reach, gap = index.reach[node], index.gap[index.parent[node]]
    beyond_border = _less_slack(own, other) / 2
    if gauge.formula == L2 and gap > _LEAST_SLACK:
        # Here the border is a plane, and the distance to it is known exactly.
        beyond_border = (own**2 - other**2 - _SLACK * (own**2 + reach**2)) / (2 * gap)
    return max(_less_slack(own, reach), beyond_border)


@trivet.kernel(inline=True)
def _aim_at_point(index: Index, gauge: Gauge, search: Search) -> None:
    tally = search.tally[0]
    square, turned = 0.0, search.turned
    for column in range(len(turned)):
        turned[column] = 0
    for axis in range(len(index.origin)):
        value = (gauge.queries[tally.query, axis] - index.origin[axis]) / index.scale
        if not len(turned):
            search.probe[axis] = value
        square += value * value
        for column in range(len(turned)):
            turned[column] += value * index.axes[axis, column]
    for column in range(len(turned)):
        search.probe[column] = turned[column]
    tally.probe_size = 1 + math.sqrt(square)


@trivet.kernel(inline=True)
def _aim_at_poles(index: Index, search: Search, leaf: int) -> None:
    tally = search.tally[0]
    for column in range(len(search.probe)):
        search.probe[column] = 0
    node, tally.probe_size = leaf, 0.0
    for _ in range(min(index.depth[leaf], LEVELS_KEPT)):
        node = index.parent[node]
        for side in range(2):
            distance = min(search.known[index.pole[index.child[node] + side]], FARTHEST)
            search.probe[2 * (index.depth[node] % LEVELS_KEPT) + side] = distance
            tally.probe_size = max(tally.probe_size, distance)


@trivet.kernel(inline=True)
def _screen(index: Index, gauge: Gauge, search: Search, tile: int, lanes: int) -> int:
    """Those of a tile's `lanes` that may be within the bound."""
    tally = search.tally[0]
    if gauge.formula == L2:
        radius = ball_reach(tally.bound / index.scale, len(search.probe), tally.probe_size)
        if len(index.axes):
            return lanes & int(within_flat_ball(index.tiles, tile, search.probe, radius))
        return lanes & int(within_ball(index.tiles, tile, search.probe, radius))
    if _has_words(index):
        edits = int(min(tally.bound, 64.0))
        return lanes & int(within_bits(index.letter_sets, tile, tally.letter_set, edits))
    reach = tally.bound + 2 * _SLACK * (tally.bound + tally.probe_size) + _LEAST_SLACK
    return lanes & int(within_box(index.tiles, tile, search.probe, np.float32(reach)))


@trivet.kernel(inline=True)
def _count_barren(index: Index, search: Search, first: int, end: int) -> int:
    """The tiles from `first` on in which no lane passes `_screen`, found in a much tighter loop."""
    tally, tile = search.tally[0], first
    if _has_words(index):
        sets, own, edits = index.letter_sets, tally.letter_set, int(min(tally.bound, 64.0))
        while tile < end and not within_bits(sets, tile, own, edits):
            tile += 1
    elif len(index.axes):
        tiles, probe = index.tiles, search.probe
        radius = ball_reach(tally.bound / index.scale, len(probe), tally.probe_size)
        while tile < end and not within_flat_ball(tiles, tile, probe, radius):
            tile += 1
    return tile - first


@trivet.kernel(inline=True)
def _visit_leaf(index: Index, gauge: Gauge, wanted: Wanted, search: Search, leaf: int) -> None:
    tally = search.tally[0]
    center = _consider(gauge, wanted, search, index.center[leaf], 1)
    if gauge.formula != L2 and not _has_words(index):
        _aim_at_poles(index, search, leaf)
    start, end = index.offsets[leaf], index.offsets[leaf + 1]
    lowest, highest = start // LANES, (end - 1) // LANES
    # Objects as far from the centre as the query tighten the bound soonest, which saves calls.
    middle = lowest
    if gauge.formula != L2 and wanted.k < len(index.order):
        while middle < highest and index.to_center[(middle + 1) * LANES] < center:
            middle += 1
    step = -1
    while (step := step + 1) <= highest - lowest:
        tile = middle + step if middle + step <= highest else highest - step
        base = tile * LANES
        first, last = max(start, base), min(end, base + LANES)
        lanes, cost = ((1 << (last - first)) - 1) << (first - base), 1
        if index.prunes and tally.bound < math.inf:
            if _less_slack(index.to_center[first], center) > tally.bound:
                if middle == lowest:
                    return
                continue
            if _less_slack(center, index.to_center[last - 1]) > tally.bound:
                continue
            if gauge.formula != L2:
                lanes = _screen(index, gauge, search, tile, lanes)
            elif tally.calls + last - first <= wanted.budget:
                # This screen computes the distances themselves, if roughly, so they count.
                tally.calls += last - first
                lanes, cost = _screen(index, gauge, search, tile, lanes), 0
            if not lanes and middle == lowest and tally.calls + _RUN * LANES <= wanted.budget:
                barren = _count_barren(index, search, tile + 1, min(tile + _RUN, highest))
                step += barren
                tally.calls += barren * LANES if gauge.formula == L2 else 0
        while lanes and not tally.stopped:
            place, bound = base + lowest_bit(lanes), tally.bound
            lanes &= lanes - 1
            own = index.to_center[place]
            if index.prunes and _less_slack(max(own, center), min(own, center)) > bound:
                continue
            _consider(gauge, wanted, search, index.order[place], cost)
            if index.prunes and tally.bound < bound and (gauge.formula != L2 or len(index.axes)):
                lanes = _screen(index, gauge, search, tile, lanes)
        if tally.stopped:
            return


@trivet.kernel(inline=True)
def _search(index: Index, gauge: Gauge, wanted: Wanted, search: Search) -> None:
    """Go down to the nearer pole's leaf, queueing the other sides; then on from the nearest."""
    tally = search.tally[0]
    node, least = 0, -math.inf
    while not tally.stopped:
        if not (index.prunes and least > tally.bound):
            child = index.child[node]
            if child:
                first = _consider(gauge, wanted, search, index.pole[child], 1)
                second = _consider(gauge, wanted, search, index.pole[child + 1], 1)
                near, far = min(first, second), max(first, second)
                node, other = child + (second < first), child + (second >= first)
                beyond = max(least, _least_distance(index, gauge, other, far, near))
                if not (index.prunes and beyond > tally.bound):
                    push(search.queue, search.queue_nodes, tally.queued, -beyond, other)
                    tally.queued += 1
                least = max(least, _least_distance(index, gauge, node, near, far))
                continue
            _visit_leaf(index, gauge, wanted, search, node)
        if not tally.queued or (index.prunes and -search.queue[0] > tally.bound):
            return
        key, node = pop(search.queue, search.queue_nodes, tally.queued)
        least = -key
        tally.queued -= 1


@trivet.kernel
def _answer(
    index: Index, gauge: Gauge, wanted: Wanted, search: Search, first: int, last: int, out: Found
) -> int:
    tally = search.tally[0]
    filled = 0
    for query in range(first, last):
        if tally.failed or filled + wanted.k > len(out.rows):
            return query
        tally.query, tally.bound, tally.stopped = query, wanted.radius, False
        tally.found = tally.calls = tally.queued = 0
        if gauge.formula == L2:
            _aim_at_point(index, gauge, search)
        elif _has_words(index):
            tally.letter_set = letter_set(gauge.query_letters, query)
        toggle_query(gauge, query)
        _search(index, gauge, wanted, search)
        toggle_query(gauge, query)
        drain(search.best, search.best_rows, tally.found, out.distances, out.rows, filled)
        filled += tally.found
        out.offsets[query + 1], out.calls[query], out.cut[query] = (
            filled,
            tally.calls,
            tally.stopped,
        )
    return last
