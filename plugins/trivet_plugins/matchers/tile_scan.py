"""Finishing the Euclidean searches in which the Antipole tree rules out too little.

Such a search spends its time waiting for memory. Here the queries pass over the points together,
so that each run of tiles is fetched once for all of them.
"""

from typing import NamedTuple

import numpy as np

import trivet
from trivet.data import offsets_of
from trivet_plugins.geometry.lanes import LANES, lowest_bit
from trivet_plugins.hashers.antipole_tree import Tree
from trivet_plugins.matchers.found import Found, Wanted
from trivet_plugins.metrics.heaps import drain, keep_least
from trivet_plugins.metrics.spaces import Space, is_euclidean
from trivet_plugins.metrics.tiles import Singles, ball_reach, within_ball
from trivet_plugins.metrics.vectors import L2, Floats, Rows, vector_distance

_CACHED_BYTES = 1 << 20
_RUN_BYTES = 1 << 14
_MOST_NEIGHBORS = 256
_QUERIES_A_PASS = 128


class _Pass(NamedTuple):
    """Some queries, by their `numbers`. The other arrays have a row for every query.

    Attributes:
        probes, sizes: Each as a lane of the tiles would hold it, and 1 more than its length there.
        bounds: The distance beyond which nothing is wanted.
        best, best_rows, counts: Heaps of the nearest points, which end up sorted.
    """

    numbers: Rows
    queries: Floats
    probes: Singles
    sizes: Floats
    bounds: Floats
    best: Floats
    best_rows: Rows
    counts: Rows


def patience(tree: Tree, space: Space, wanted: Wanted) -> int | None:
    """After how many distances a search should be left to `finish_by_scan`, if ever."""
    if tree.axes.size:  # A walk reads only the first columns of most such tiles.
        return None
    is_large = is_euclidean(space) and tree.tiles.nbytes > _CACHED_BYTES
    is_exact = wanted.budget > 2 * len(space)
    return len(space) // 4 if is_large and is_exact and wanted.k <= _MOST_NEIGHBORS else None


def finish_by_scan(tree: Tree, space: Space, queries: Space, wanted: Wanted, found: Found) -> Found:
    """Answer anew the queries that were cut short, within what they had found by then."""
    counts, places = np.diff(found.offsets), np.arange(wanted.k)
    best, rows = (
        np.full((len(counts), wanted.k), wanted.radius),
        np.empty((len(counts), wanted.k), np.int64),
    )
    filled = places < counts[:, None]
    best[filled], rows[filled] = found.distances, found.rows
    probes = (queries.items - tree.origin) / tree.scale
    with np.errstate(over="ignore"):
        aimed = probes.astype(np.float32), 1 + np.linalg.norm(probes, axis=1)
    bounds, cut = best[:, -1].copy(), np.flatnonzero(found.cut)
    counts[cut] = 0
    run = max(1, _RUN_BYTES // tree.tiles[0].nbytes)
    for first in range(0, len(cut), _QUERIES_A_PASS):
        numbers = cut[first : first + _QUERIES_A_PASS]
        each = _Pass(numbers, queries.items, *aimed, bounds, best, rows, counts)
        _scan(tree.tiles, tree.scale, tree.order, space.items, run, each)
    filled, calls = places < counts[:, None], found.calls + len(space) * found.cut
    return Found(offsets_of(counts), rows[filled], best[filled], calls, np.zeros_like(found.cut))


@trivet.kernel(inline=True)
def _offer(each: _Pass, query: int, points: Floats, row: int) -> None:
    distance = vector_distance(L2, each.queries, query, points, row)
    if distance <= each.bounds[query]:
        best, rows = each.best[query], each.best_rows[query]
        each.counts[query] = keep_least(best, rows, each.counts[query], len(best), distance, row)
        if each.counts[query] == len(best):
            each.bounds[query] = best[0]


@trivet.kernel
def _scan(tiles: Singles, scale: float, order: Rows, points: Floats, run: int, each: _Pass) -> None:
    for first in range(0, len(tiles), run):
        for query in each.numbers:
            probe = each.probes[query]
            reach = ball_reach(each.bounds[query] / scale, len(probe), each.sizes[query])
            for tile in range(first, min(first + run, len(tiles))):
                lanes = within_ball(tiles, tile, probe, reach)
                while lanes:
                    place = tile * LANES + lowest_bit(lanes)
                    lanes &= lanes - 1
                    if place < len(order):
                        _offer(each, query, points, order[place])
    for query in each.numbers:
        best, rows = each.best[query], each.best_rows[query]
        drain(best, rows, each.counts[query], best, rows, 0)
