"""What a search over objects asks for and what it finds, whichever index answers."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet_plugins.metrics.vectors import Floats, Rows

_BATCH = 1 << 16
# Ctrl-C is noticed only between kernel calls.
_QUERIES_A_CALL = 1024


class Wanted(NamedTuple):
    """The `k` nearest objects within `radius`, in at most `budget` distance calls a query."""

    k: int
    radius: float
    budget: int

    @classmethod
    def of(
        cls, count: int, k: int | None, radius: float | None, budget: int | None = None
    ) -> "Wanted":
        if k is not None and k < 1:
            raise ValueError(f"k must be at least 1, got {k}")
        if radius is not None and not radius >= 0:
            raise ValueError(f"radius must be at least 0, got {radius}")
        least = min(k or 1, count)
        if budget is not None and budget < least:
            raise ValueError(f"a budget of {budget} cannot find {least} neighbours; raise it")
        return cls(
            int(min(k or count, count)),
            math.inf if radius is None else float(radius),
            int(min(budget or 1 << 62, 1 << 62)),
        )


class Found(NamedTuple):
    """Each query's neighbours end to end: the nearest first, and ties in input order.

    Attributes:
        offsets: (queries + 1,)
        calls: (queries,) the distances that were computed.
        cut: (queries,) whether the budget ended the search.
    """

    offsets: Rows
    rows: Rows
    distances: Floats
    calls: Rows
    cut: NDArray[np.bool_]


def collect(count: int, k: int, answer: Callable[[int, int, Found], int]) -> Found:
    """Gather the answers to `count` queries, though nobody knows how long they will be.

    Args:
        answer: Gets the first query, the end and a buffer. It answers while `k` more entries would
            fit, with offsets that start from 0, and returns the first query that it left.
    """
    room = min(count * k, k + _BATCH)
    offsets = np.zeros(count + 1, dtype=np.int64)
    calls, cut = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.bool_)
    buffer = Found(offsets, np.empty(room, dtype=np.int64), np.empty(room), calls, cut)
    rows, distances = [buffer.rows[:0]], [buffer.distances[:0]]
    first = 0
    while first < count:
        last = answer(first, min(count, first + _QUERIES_A_CALL), buffer)
        rows.append(buffer.rows[: offsets[last]].copy())
        distances.append(buffer.distances[: offsets[last]].copy())
        offsets[first + 1 : last + 1] += offsets[first]
        first = last
    return Found(offsets, np.concatenate(rows), np.concatenate(distances), calls, cut)
