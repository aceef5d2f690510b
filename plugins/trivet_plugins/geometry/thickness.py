"""How far points are from lying in a plane, which distances alone hardly tell.

Chair cyclohexane has every distance within 0.2 Å of benzene's. But if points are paired into a
host with a sum of squared deviations s, the host's best plane fits them within its own thickness
plus √s. So a motif that is thicker than that cannot occur.
"""

import math

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.superposition import Points


@trivet.kernel
def thickness(
    points: Points, start: int, nodes: NDArray[np.int64], count: int
) -> tuple[float, float]:
    """Bounds on the root of the summed squared distances from the best plane.

    The points are `points[start + nodes[i]]`, for i below `count`.
    """
    origin = start + nodes[0]
    sx = sy = sz = xx = yy = zz = xy = xz = yz = 0.0
    for index in range(count):
        at = start + nodes[index]
        x = points[at, 0] - points[origin, 0]
        y = points[at, 1] - points[origin, 1]
        z = points[at, 2] - points[origin, 2]
        sx, sy, sz = sx + x, sy + y, sz + z
        xx, yy, zz, xy, xz, yz = (
            xx + x * x,
            yy + y * y,
            zz + z * z,
            xy + x * y,
            xz + x * z,
            yz + y * z,
        )
    xx, yy, zz = xx - sx * sx / count, yy - sy * sy / count, zz - sz * sz / count
    xy, xz, yz = xy - sx * sy / count, xz - sx * sz / count, yz - sy * sz / count
    # The least eigenvalue of the scatter matrix, by the trigonometric solution of its cubic.
    mean = (xx + yy + zz) / 3.0
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    radius = math.sqrt((xx * xx + yy * yy + zz * zz + 2.0 * (xy * xy + xz * xz + yz * yz)) / 6.0)
    least = mean
    if radius > 1e-9 * mean and radius > 1e-50:
        volume = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
        angle = math.acos(min(max(volume / (2.0 * radius**3), -1.0), 1.0))
        least += 2.0 * radius * math.cos((angle + 2.0 * math.pi) / 3.0)
    error = 1e-6 * mean  # Where two eigenvalues meet, the formula keeps only half its digits.
    return math.sqrt(max(least - error, 0.0)), math.sqrt(max(least + error, 0.0))


def host_thicknesses(offsets: NDArray[np.int64], points: Points) -> NDArray[np.float64]:
    """An upper bound for each host."""
    result = np.empty(len(offsets) - 1)
    _fill(offsets, points, np.arange(np.diff(offsets).max(initial=0)), result)
    return result


@trivet.kernel
def _fill(
    offsets: NDArray[np.int64],
    points: Points,
    nodes: NDArray[np.int64],
    result: NDArray[np.float64],
) -> None:
    for host in range(len(result)):
        result[host] = thickness(points, offsets[host], nodes, offsets[host + 1] - offsets[host])[1]
