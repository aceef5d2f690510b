"""When an embedding has a pattern's shape.

With a tolerance r, the distance between any two nodes differs by at most r, and the best
superposition leaves an RMSD of at most r/2. Without rotation, the vectors between nodes are
compared in place of distances. With scaling, each test may scale the embedding as suits it best.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.superposition import Points, deviation, fit_pairs, squared_distance

Pairs = NDArray[np.int64]

SPARE = 1e-9


class Rule(NamedTuple):
    """The tolerance, and what may be done to an embedding. `planar` keeps rotations in 2D."""

    tolerance: float
    turns: bool
    scales: bool
    planar: bool


class Comparison(NamedTuple):
    """A shape (nodes, 3) about its centroid, and `pairs` (nodes, 2) of its nodes and others."""

    rule: Rule
    shape: Points
    positions: Points
    pairs: Pairs


@trivet.kernel(inline=True)
def pair_with(compared: Comparison, rows: NDArray[np.uint32], row: int) -> None:
    for node in range(rows.shape[1]):
        compared.pairs[node, 0], compared.pairs[node, 1] = node, rows[row, node]


@trivet.kernel(inline=True)
def misfit(compared: Comparison) -> float:
    """The least sum of squared deviations, at the shape's size."""
    rule, shape, positions, pairs = compared
    origin = np.uint32(pairs[0, 1])
    own = spread = dot = cross = sum_x = sum_y = sum_z = 0.0
    for node in range(len(shape)):
        at = np.uint32(pairs[node, 1])
        x, y = positions[at, 0] - positions[origin, 0], positions[at, 1] - positions[origin, 1]
        z = positions[at, 2] - positions[origin, 2]
        sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
        own += shape[node, 0] ** 2 + shape[node, 1] ** 2 + shape[node, 2] ** 2
        spread += x * x + y * y + z * z
        dot += shape[node, 0] * x + shape[node, 1] * y + shape[node, 2] * z
        cross += shape[node, 0] * y - shape[node, 1] * x
    spread -= (sum_x * sum_x + sum_y * sum_y + sum_z * sum_z) / len(shape)
    if not rule.turns:
        overlap = dot
    elif rule.planar:
        overlap = math.sqrt(dot * dot + cross * cross)
    else:
        overlap = 0.5 * (own + spread - deviation(fit_pairs(shape, positions, pairs, len(shape))))
    if rule.scales:
        return max(own - overlap * overlap / spread, 0.0) if spread > 0.0 else own
    return max(own + spread - 2.0 * overlap, 0.0)


@trivet.kernel(inline=True)
def is_within(compared: Comparison, squares: float, tolerance: float) -> bool:
    """Apply the rule at some tolerance, given the `misfit`."""
    if squares > len(compared.shape) * (0.5 * tolerance + SPARE) ** 2:
        return False
    # Two nodes that part by more than the tolerance would add over half its square to the misfit.
    return 2.0 * squares <= tolerance * tolerance or _pairs_agree(compared, tolerance + SPARE)


@trivet.kernel
def _pairs_agree(compared: Comparison, tolerance: float) -> bool:
    rule, shape, positions, pairs = compared
    least, most = (0.0, np.inf) if rule.scales else (1.0, 1.0)
    for node in range(len(shape) - 1, 0, -1):
        for other in range(node):
            here, there = pairs[node, 1], pairs[other, 1]
            if rule.turns:
                wanted = math.sqrt(squared_distance(shape, node, other))
                found = math.sqrt(squared_distance(positions, here, there))
                if most * found < wanted - tolerance or least * found > wanted + tolerance:
                    return False
                if found == 0.0 and wanted > tolerance:
                    return False
                if rule.scales and found > 0.0:
                    least = max(least, (wanted - tolerance) / found)
                    most = min(most, (wanted + tolerance) / found)
            else:
                gap = 0.0
                for axis in range(3):
                    moved = positions[here, axis] - positions[there, axis]
                    gap += (moved - shape[node, axis] + shape[other, axis]) ** 2
                if gap > tolerance * tolerance:
                    return False
    return True


@trivet.kernel(allocates=True)
def rmsds(
    rule: Rule, shape: Points, positions: Points, rows: NDArray[np.uint32]
) -> NDArray[np.float64]:
    """Each embedding's RMSD from a centered shape, or infinity where the rule refuses it."""
    compared = Comparison(rule, shape, positions, np.empty((len(shape), 2), np.int64))
    found = np.empty(len(rows))
    for row in range(len(rows)):
        pair_with(compared, rows, row)
        squares = misfit(compared)
        fits = is_within(compared, squares, rule.tolerance)
        found[row] = math.sqrt(squares / len(shape)) if fits else np.inf
    return found
