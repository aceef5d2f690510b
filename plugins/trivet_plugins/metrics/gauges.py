"""Any metric as kernels call it: compiled if it is ours, and otherwise back through Python."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

import trivet
from trivet_plugins.metrics.spaces import MatrixSpace, Space, StringSpace, VectorSpace
from trivet_plugins.metrics.strings import LONGEST_PATTERN, Letters, edit_distance, toggle_pattern
from trivet_plugins.metrics.vectors import Floats, Rows, frozen, vector_distance

EDITS, LOOK_UP, PYTHON = -1, -2, -3
FAILED = -1.0
"""The distance when Python raised an exception. A kernel that gets it must return."""

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64)
_NO_POINTS = frozen(np.empty((0, 0)))
_NO_LETTERS = Letters.of([])


class Gauge(NamedTuple):
    """Measures from queries to objects.

    Attributes:
        formula: One of `metrics.vectors`, or EDITS, LOOK_UP or PYTHON.
        pattern: Where each letter occurs in the present query.
        callback: The address of a C function of a query's and an object's rows.
    """

    formula: int
    queries: Floats = _NO_POINTS
    points: Floats = _NO_POINTS
    query_letters: Letters = _NO_LETTERS
    letters: Letters = _NO_LETTERS
    pattern: Rows = np.zeros(0, dtype=np.int64)
    callback: int = 0


@contextmanager
def gauge_for(queries: Space, space: Space) -> Iterator[Gauge]:
    """An exception in a Python metric is raised again when the block ends."""
    space.check_comparable(queries)
    if isinstance(space, VectorSpace):
        yield Gauge(space.formula, queries.items, space.items)
        return
    if isinstance(space, MatrixSpace):
        yield Gauge(LOOK_UP, queries.items)
        return
    failures: list[BaseException] = []

    def measure_in_python(query: int, row: int) -> float:
        try:
            return FAILED if failures else queries.measure_one(query, space, row)
        except BaseException as error:  # It cannot pass through compiled code.
            failures.append(error)
            return FAILED

    callback = _CALLBACK(measure_in_python)
    gauge = Gauge(PYTHON, callback=ctypes.cast(callback, ctypes.c_void_p).value or 0)
    if isinstance(space, StringSpace) and isinstance(queries, StringSpace):
        gauge = gauge._replace(
            formula=EDITS,
            query_letters=queries.letters,
            letters=space.letters,
            pattern=np.zeros(max(space.last_letter, queries.last_letter) + 1, dtype=np.int64),
        )
    yield gauge
    if failures:
        raise failures[0]


@trivet.intrinsic
def _call_back(_: Any, address: Any, query: Any, row: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)] * 2)
        return builder.call(builder.inttoptr(arguments[0], function.as_pointer()), arguments[1:])

    return types.float64(types.int64, types.int64, types.int64), generate


@trivet.kernel(inline=True)
def _pattern_length(gauge: Gauge, query: int) -> int:
    """0 unless the query is a string that fits the bits of one integer."""
    if gauge.formula != EDITS:
        return 0
    length: int = gauge.query_letters.offsets[query + 1] - gauge.query_letters.offsets[query]
    return length if length <= LONGEST_PATTERN else 0


@trivet.kernel(inline=True)
def toggle_query(gauge: Gauge, query: int) -> None:
    """Call this before the first distance from a query, and again after the last."""
    if _pattern_length(gauge, query):
        toggle_pattern(gauge.query_letters, query, gauge.pattern)


@trivet.kernel(inline=True)
def measure(gauge: Gauge, query: int, row: int) -> float:
    if gauge.formula >= 0:
        return vector_distance(gauge.formula, gauge.queries, query, gauge.points, row)
    if gauge.formula == LOOK_UP:
        return float(gauge.queries[query, row])
    length = _pattern_length(gauge, query)
    if length:
        return float(edit_distance(gauge.pattern, length, gauge.letters, row))
    return float(_call_back(gauge.callback, query, row))
