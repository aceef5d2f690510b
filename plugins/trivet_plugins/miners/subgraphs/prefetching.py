"""Asking for memory before it is needed.

Embeddings visit a few nodes here and there, in more structures than the nearest caches hold.
Waiting for each would take as long as all the work.
"""

from typing import Any

import trivet

AHEAD = 16


@trivet.intrinsic
def prefetch(_: Any, values: Any, index: Any) -> Any:
    """Start to load element `index` of a contiguous array, counted flat. It may be out of range."""
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        # To read, to keep in every cache, as data.
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(values, types.int64), generate
