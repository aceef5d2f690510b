"""How well two sets of paired points can be superposed, by rotation and translation alone.

The least sum of squared deviations is `spread − 2λ`, where λ is the largest root of the
characteristic polynomial of Horn's quaternion matrix (Theobald's QCP method). With a the squared
norm of the covariance matrix, b that of its cofactors and d its determinant, the polynomial is

    (λ² − a)² − 4 (b + 2 d λ).

In this form it stays accurate for collinear points, where the largest root is double.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet

Points = NDArray[np.float64]


class Fit(NamedTuple):
    spread: float
    a: float
    b: float
    d: float


@trivet.kernel(inline=True)
def squared_distance(points: Points, first: int, second: int) -> float:
    x = points[first, 0] - points[second, 0]
    y = points[first, 1] - points[second, 1]
    z = points[first, 2] - points[second, 2]
    return float(x * x + y * y + z * z)


@trivet.kernel(inline=True)
def fit_pairs(left: Points, right: Points, pairs: NDArray[np.int64], count: int) -> Fit:
    """Sum up `left[pairs[i, 0]]` against `right[pairs[i, 1]]`, for i below `count`."""
    # Measuring from the first pair keeps the sums small, wherever the origin lies.
    u0, v0 = pairs[0, 0], pairs[0, 1]
    ux = uy = uz = vx = vy = vz = spread = 0.0
    xx = xy = xz = yx = yy = yz = zx = zy = zz = 0.0
    for index in range(1, count):
        u, v = pairs[index, 0], pairs[index, 1]
        px, py, pz = left[u, 0] - left[u0, 0], left[u, 1] - left[u0, 1], left[u, 2] - left[u0, 2]
        qx, qy, qz = (
            right[v, 0] - right[v0, 0],
            right[v, 1] - right[v0, 1],
            right[v, 2] - right[v0, 2],
        )
        ux, uy, uz, vx, vy, vz = ux + px, uy + py, uz + pz, vx + qx, vy + qy, vz + qz
        spread += px * px + py * py + pz * pz + qx * qx + qy * qy + qz * qz
        xx, xy, xz = xx + px * qx, xy + px * qy, xz + px * qz
        yx, yy, yz = yx + py * qx, yy + py * qy, yz + py * qz
        zx, zy, zz = zx + pz * qx, zy + pz * qy, zz + pz * qz
    share = 1.0 / count
    spread -= (ux * ux + uy * uy + uz * uz + vx * vx + vy * vy + vz * vz) * share
    ux, uy, uz = ux * share, uy * share, uz * share
    xx, xy, xz = xx - ux * vx, xy - ux * vy, xz - ux * vz
    yx, yy, yz = yx - uy * vx, yy - uy * vy, yz - uy * vz
    zx, zy, zz = zx - uz * vx, zy - uz * vy, zz - uz * vz
    a = xx * xx + xy * xy + xz * xz + yx * yx + yy * yy + yz * yz + zx * zx + zy * zy + zz * zz
    cx, cy, cz = yy * zz - yz * zy, yz * zx - yx * zz, yx * zy - yy * zx
    b = cx * cx + cy * cy + cz * cz
    b += (zy * xz - zz * xy) ** 2 + (zz * xx - zx * xz) ** 2 + (zx * xy - zy * xx) ** 2
    b += (xy * yz - xz * yy) ** 2 + (xz * yx - xx * yz) ** 2 + (xx * yy - xy * yx) ** 2
    d = xx * cx + xy * cy + xz * cz
    if 3.0 * a * d * d > b * b:  # Newton's inequality: only rounding can break it.
        d = math.copysign(b / math.sqrt(3.0 * a), d)
    return Fit(spread, a, b, d)


@trivet.kernel(inline=True)
def deviates_at_most(fit: Fit, limit: float) -> bool:
    """Whether the least sum of squared deviations is within `limit`. No root is computed."""
    # All roots are real, so a point lies above them just where every derivative is positive.
    point = 0.5 * (fit.spread - limit)
    excess = point * point - fit.a
    return not (
        point > 0.0
        and excess * excess > 4.0 * (fit.b + 2.0 * fit.d * point)
        and point * excess > 2.0 * fit.d
        and 3.0 * point * point > fit.a
    )


@trivet.kernel
def deviation(fit: Fit) -> float:
    """The least sum of squared deviations."""
    root = min(0.5 * fit.spread, math.sqrt(fit.a + 2.0 * math.sqrt(3.0 * fit.b)))
    for _ in range(64):  # From above, Newton's method falls steadily to the largest root.
        excess = root * root - fit.a
        value = excess * excess - 4.0 * (fit.b + 2.0 * fit.d * root)
        slope = 4.0 * root * excess - 8.0 * fit.d
        # At a double root, both are rounding noise, and a step would lead anywhere.
        noise = 1e-14 * (excess * excess + 4.0 * fit.b) + 1e-28 * fit.a * fit.a
        if slope <= 0.0 or value <= noise + 1e-15 * root * slope:
            break
        root -= value / slope
    return max(fit.spread - 2.0 * root, 0.0)
