"""Which of 32 nodes lie at about a given distance from another, judged by rounded coordinates.

Rounded points take a quarter of the memory, so a large index's stay in the processor's cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.lanes import LANES, as_bits, spread
from trivet_plugins.geometry.superposition import Points

Coarse = NDArray[np.int16]

_LARGEST = 32_000
# Rounding changes a distance by at most √3 steps.
_DOUBT = 2.0


def rounded(points: Points) -> tuple[Coarse, float]:
    """From (nodes, points, 3) near the origin: (3 × points, nodes + LANES), and the steps an Å."""
    scale = _LARGEST / max(float(np.abs(points).max(initial=0)), 1.0)
    columns = points.reshape(len(points), 3 * points.shape[1]).T
    coarse = np.zeros((len(columns), len(points) + LANES), dtype=np.int16)
    coarse[:, : len(points)] = np.rint(columns * scale)
    return coarse, scale


@trivet.kernel(inline=True)
def in_shell(
    coarse: Coarse, point: int, start: int, center: int, radius: float, leeway: float
) -> int:
    """Bit i: whether node `start + i` may lie `radius` ± `leeway` steps from `center`."""
    least, most = max(radius - leeway - _DOUBT, 0.0), radius + leeway + _DOUBT
    stride = coarse.shape[1]
    row = 3 * point * stride
    return int(_between(coarse, stride, row + start, row + center, least * least, most * most))


@trivet.intrinsic
def _between(_: Any, coarse: Any, stride: Any, start: Any, center: Any, low: Any, high: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, step, first, middle, least, most = arguments
        shorts, floats = (ir.VectorType(each, LANES) for each in (ir.IntType(16), ir.FloatType()))

        data, squares = context.make_array(signature.args[0])(context, builder, array).data, []
        for _ in range(3):
            pointer = builder.bitcast(builder.gep(data, [first]), shorts.as_pointer())
            origin = builder.sitofp(builder.load(builder.gep(data, [middle])), ir.FloatType())
            gap = builder.fsub(
                builder.sitofp(builder.load(pointer, align=2), floats), spread(builder, origin)
            )
            squares.append(builder.fmul(gap, gap))
            data = builder.gep(data, [step])
        total = builder.fadd(builder.fadd(*squares[:2]), squares[2])
        inside = builder.and_(
            builder.fcmp_ordered(">=", total, spread(builder, least)),
            builder.fcmp_ordered("<=", total, spread(builder, most)),
        )
        return as_bits(builder, inside)

    return types.int64(coarse, *[types.int64] * 3, types.float32, types.float32), generate
