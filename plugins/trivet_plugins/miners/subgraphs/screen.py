"""The RMSD of one shape against a run of embeddings, roughly, in loops that become vector code.

Most embeddings in a shape's cells are far from it. The screen dismisses those at a small part of
the cost of a superposition. It allows for its own rounding, so it never dismisses a match.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.database import Numbers
from trivet_plugins.miners.subgraphs.grid import prefetch_points
from trivet_plugins.miners.subgraphs.prefetching import AHEAD, prefetch
from trivet_plugins.miners.subgraphs.rule import SPARE, Rule

Singles = NDArray[np.float32]

RUN = 256

# Loops run on to a multiple of this, since a remainder would be taken one number at a time.
_STRIDE = 32
_ROUNDING = 4 * float(np.finfo(np.float32).eps)


class Screen(NamedTuple):
    """Embeddings about their centroids, in the order of a grid, and scratch for one run.

    Attributes:
        coordinates: (nodes, axes, embeddings and padding)
        spreads: (embeddings,) sums of their squares.
        sums: (9, RUN) the covariance with the shape.
        least: (RUN,) the overlap that a match has at least.
        passed: (RUN,)
    """

    coordinates: Singles
    spreads: Singles
    sums: Singles
    least: NDArray[np.float64]
    passed: NDArray[np.uint8]


def build_screen(rule: Rule, positions: Points, rows: Numbers, order: Numbers) -> Screen:
    screen = Screen(
        np.zeros((rows.shape[1], 2 if rule.planar else 3, len(rows) + _STRIDE), np.float32),
        np.zeros(len(rows), np.float32),
        np.zeros((9, RUN), np.float32),
        np.empty(RUN),
        np.empty(RUN, np.uint8),
    )
    _fill(screen, positions, rows, order, rule)
    return screen


@trivet.kernel(inline=True)
def _unit(rule: Rule) -> float:
    """Lengths are kept in tolerances, which brings any input's units within single precision."""
    return 1.0 / (rule.tolerance + SPARE)


@trivet.kernel
def _fill(screen: Screen, positions: Points, rows: Numbers, order: Numbers, rule: Rule) -> None:
    unit = _unit(rule)
    nodes, axes, _ = screen.coordinates.shape
    for place, row in enumerate(order):
        prefetch(rows, order[min(place + AHEAD, len(order) - 1)] * nodes)
        prefetch_points(positions, rows, order[min(place + AHEAD // 2, len(order) - 1)])
        spread = 0.0
        for axis in range(axes):
            center = 0.0
            for node in range(nodes):
                center += positions[rows[row, node], axis]
            center /= nodes
            for node in range(nodes):
                value = (positions[rows[row, node], axis] - center) * unit
                screen.coordinates[node, axis, place] = value
                spread += value * value
        screen.spreads[place] = spread


@trivet.kernel
def screen_run(
    screen: Screen, rule: Rule, shape: Points, tolerance: float, begin: int, count: int
) -> None:
    """Set `passed` for up to `RUN` embeddings: whether the RMSD may be within half a tolerance."""
    own = _covariances(screen, rule, shape, begin, count)
    allowed = len(shape) * ((0.5 * tolerance + SPARE) * _unit(rule)) ** 2
    slack = (len(shape) + 8) * _ROUNDING
    spreads, least, sums, passed = screen.spreads[begin:], screen.least, screen.sums, screen.passed
    if rule.scales:
        share = max(own * (1.0 - slack) - allowed, 0.0)
        for at in range(count):
            least[at] = math.sqrt(share * spreads[at])
    else:
        for at in range(count):
            least[at] = 0.5 * ((own + spreads[at]) * (1.0 - slack) - allowed)
    if not rule.turns:
        for at in range(count):
            overlap = sums[0, at] + sums[4, at] + sums[8, at]
            passed[at] = not ((least[at] > 0.0) & (overlap < least[at]))
    elif rule.planar:
        for at in range(count):
            dot, cross = (
                np.float64(sums[0, at] + sums[4, at]),
                np.float64(sums[1, at] - sums[3, at]),
            )
            passed[at] = not ((least[at] > 0.0) & (dot * dot + cross * cross < least[at] ** 2))
    else:
        for at in range(count):
            passed[at] = not _exceeds_overlap(sums, at, least[at])


@trivet.kernel(inline=True)
def _covariances(screen: Screen, rule: Rule, shape: Points, begin: int, count: int) -> float:
    """Fill `sums`, and return the shape's own sum of squares."""
    nodes, axes, _ = screen.coordinates.shape
    padded, own, unit = (count + _STRIDE - 1) // _STRIDE * _STRIDE, 0.0, _unit(rule)
    for axis in range(axes):
        for other in range(0 if rule.turns else axis, axes if rule.turns else axis + 1):
            sums = screen.sums[3 * axis + other]
            for at in range(padded):
                sums[at] = 0.0
            for node in range(nodes):
                weight = np.float32(shape[node, axis] * unit)
                values = screen.coordinates[node, other][begin:]
                for at in range(padded):
                    sums[at] += weight * values[at]
        for node in range(nodes):
            own += (shape[node, axis] * unit) ** 2
    return own


@trivet.kernel(inline=True)
def _exceeds_overlap(sums: Singles, at: int, point: float) -> bool:
    """Whether a point lies above all roots of the polynomial in `superposition`. No branches."""
    xx, xy, xz = np.float64(sums[0, at]), np.float64(sums[1, at]), np.float64(sums[2, at])
    yx, yy, yz = np.float64(sums[3, at]), np.float64(sums[4, at]), np.float64(sums[5, at])
    zx, zy, zz = np.float64(sums[6, at]), np.float64(sums[7, at]), np.float64(sums[8, at])
    a = xx * xx + xy * xy + xz * xz + yx * yx + yy * yy + yz * yz + zx * zx + zy * zy + zz * zz
    cx, cy, cz = yy * zz - yz * zy, yz * zx - yx * zz, yx * zy - yy * zx
    b = cx * cx + cy * cy + cz * cz
    b += (zy * xz - zz * xy) ** 2 + (zz * xx - zx * xz) ** 2 + (zx * xy - zy * xx) ** 2
    b += (xy * yz - xz * yy) ** 2 + (xz * yx - xx * yz) ** 2 + (xx * yy - xy * yx) ** 2
    d, excess = xx * cx + xy * cy + xz * cz, point * point - a
    above = (excess * excess > 4.0 * (b + 2.0 * d * point)) & (point * excess > 2.0 * d)
    return bool(above & (point > 0.0) & (3.0 * point * point > a))
