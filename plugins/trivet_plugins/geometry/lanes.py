"""Testing 32 numbers at once. LLVM turns these into whatever vector instructions the host has."""

from typing import Any

import trivet

LANES = 32


def spread(builder: Any, number: Any) -> Any:
    """For an intrinsic: a vector with the number in every lane."""
    from llvmlite import ir

    one = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))


def as_bits(builder: Any, truths: Any) -> Any:
    """For an intrinsic: a 64-bit integer with a bit for each lane."""
    from llvmlite import ir

    return builder.zext(builder.bitcast(truths, ir.IntType(LANES)), ir.IntType(64))


@trivet.intrinsic
def lanes_within(_: Any, values: Any, start: Any, least: Any, span: Any) -> Any:
    """Bit i tells whether `values[start + i] - least`, in 16 bits and unsigned, is at most `span`.

    `values` is a contiguous uint16 array that goes on for `LANES` entries from `start`.
    """
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, offset, low, width = arguments
        vector = ir.VectorType(ir.IntType(16), LANES)
        data = context.make_array(signature.args[0])(context, builder, array).data
        pointer = builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())
        above = builder.sub(builder.load(pointer, align=2), spread(builder, low))
        return as_bits(builder, builder.icmp_unsigned("<=", above, spread(builder, width)))

    return types.int64(values, types.int64, types.uint16, types.uint16), generate


@trivet.intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The number of the lowest bit that is set in a 64-bit integer other than 0."""
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(bits), generate
