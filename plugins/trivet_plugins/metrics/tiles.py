"""Ruling out 32 objects at once, with whatever vector instructions the host has.

A table of tiles is float32 (tiles, columns, LANES): object i is lane i % LANES of tile i // LANES.
Each test returns a bit for each lane, set unless that object is certainly out of reach.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.geometry.lanes import LANES, as_bits, spread

Singles = NDArray[np.float32]

_ROUNDING = 2.0**-22
STRIDE = 8
"""How many columns `within_flat_ball` adds before it looks for a lane that is still in reach."""


def tiled(rows: NDArray[Any]) -> Singles:
    padded = np.zeros((-(-len(rows) // LANES), LANES, rows.shape[1]), dtype=np.float32)
    padded.reshape(len(padded) * LANES, rows.shape[1])[: len(rows)] = rows
    return np.ascontiguousarray(padded.transpose(0, 2, 1))


def untiled(tiles: Singles, count: int) -> Singles:
    return tiles.transpose(0, 2, 1).reshape(len(tiles) * LANES, -1)[:count]


@trivet.kernel(inline=True)
def ball_reach(radius: float, columns: int, size: float) -> np.float32:
    """A radius widened by what single precision may lose, for points within `size` of 0."""
    return np.float32(radius * (1 + (columns + 4) * _ROUNDING) + size * _ROUNDING)


def _load(builder: Any, data: Any, start: Any, element: Any) -> Any:
    from llvmlite import ir

    vector = ir.VectorType(element, LANES)
    pointer = builder.bitcast(builder.gep(data, [start]), vector.as_pointer())
    return builder.load(pointer, align=4, typ=vector)


def _tile_test(tiles: Any, probe: Any, *, summed: bool, hasty: bool = False) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(tiles)(context, builder, arguments[0])
        values = context.make_array(probe)(context, builder, arguments[2])
        single, lanes = ir.FloatType(), ir.IntType(64)(LANES)
        total = cgutils.alloca_once_value(builder, ir.VectorType(single, LANES)(None))
        first = builder.mul(arguments[1], values.nitems)
        limit = spread(builder, builder.fmul(arguments[3], arguments[3]))

        def add(column: Any) -> None:
            start = builder.mul(builder.add(first, column), lanes)
            own = spread(builder, builder.load(builder.gep(values.data, [column])))
            gap = builder.fsub(_load(builder, table.data, start, single), own)
            square, before = builder.fmul(gap, gap, flags=["contract"]), builder.load(total)
            if summed:
                after = builder.fadd(before, square, flags=["contract"])
            else:
                after = builder.select(builder.fcmp_ordered(">", square, before), square, before)
            builder.store(after, total)

        def within() -> Any:
            return as_bits(builder, builder.fcmp_unordered("<=", builder.load(total), limit))

        word = lanes.type
        if hasty:
            end = builder.append_basic_block()
            with cgutils.for_range(builder, builder.udiv(values.nitems, word(STRIDE))) as loop:
                for step in range(STRIDE):
                    add(builder.add(builder.mul(loop.index, word(STRIDE)), word(step)))
                with builder.if_then(builder.icmp_signed("==", within(), word(0))):
                    builder.branch(end)
            builder.branch(end)
            builder.position_at_end(end)
        else:
            with cgutils.for_range(builder, values.nitems) as loop:
                add(loop.index)
        return within()

    return types.int64(tiles, types.int64, probe, types.float32), generate


@trivet.intrinsic
def within_ball(_: Any, tiles: Any, tile: Any, probe: Any, reach: Any) -> Any:
    """The lanes whose Euclidean distance from `probe` (columns,) is at most `reach`."""
    return _tile_test(tiles, probe, summed=True)


@trivet.intrinsic
def within_flat_ball(_: Any, tiles: Any, tile: Any, probe: Any, reach: Any) -> Any:
    """`within_ball` for whole strides of columns, the first of which rule out most tiles."""
    return _tile_test(tiles, probe, summed=True, hasty=True)


@trivet.intrinsic
def within_box(_: Any, tiles: Any, tile: Any, probe: Any, reach: Any) -> Any:
    """The lanes that differ from `probe` (columns,) by at most `reach` in every column."""
    return _tile_test(tiles, probe, summed=False)


@trivet.intrinsic
def within_bits(_: Any, sets: Any, tile: Any, probe: Any, most: Any) -> Any:
    """The lanes whose 64-bit set has at most `most` bits that `probe` lacks, and the reverse."""
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        data = context.make_array(sets)(context, builder, arguments[0]).data
        own = _load(builder, data, builder.mul(arguments[1], word(LANES)), word)
        other, limit = spread(builder, arguments[2]), spread(builder, arguments[3])
        count = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(own.type, [own.type]), f"llvm.ctpop.v{LANES}i64"
        )
        differing = builder.xor(own, other)
        counts = (builder.call(count, [builder.and_(differing, side)]) for side in (own, other))
        few = (builder.icmp_signed("<=", each, limit) for each in counts)
        return as_bits(builder, builder.and_(*few))

    return types.int64(sets, types.int64, types.int64, types.int64), generate
