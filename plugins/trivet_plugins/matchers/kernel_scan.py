"""Exact nearest neighbours by kernel distance: add up the query's lists, and keep the best."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.embedders.bags import Indices
from trivet_plugins.embedders.kernel_features import Probe
from trivet_plugins.hashers.kernel_table import KernelTable

Floats = NDArray[np.float64]

_BLOCK = 128
_NIBBLE = 15
_SINGLE_PRECISION = 1e-5


class _Lists(NamedTuple):
    keys: NDArray[np.uint64]
    bits: int
    directory: NDArray[np.int32]
    offsets: Indices
    structures: NDArray[np.uint16]
    counts: NDArray[np.int32]
    rows: NDArray[np.int32]
    planes: NDArray[np.uint8]
    selves: Indices
    lengths: NDArray[np.float32]
    normalized: bool


@trivet.kernel(inline=True)
def _place_of(table: _Lists, key: np.uint64) -> int:
    top = np.int64(key >> np.uint64(64 - table.bits))
    for place in range(table.directory[top], table.directory[top + 1]):
        if table.keys[place] == key:
            return place
    return -1


@trivet.kernel
def _add_planes(
    planes: NDArray[np.uint8], rows: Indices, nibbles: NDArray[np.uint8], totals: NDArray[Any]
) -> None:
    """Add up to 15 rows of bits, in counters of four bits, so that a byte serves two structures."""
    width = planes.shape[1]
    for shift in range(4):
        for byte in range(width):
            nibbles[byte] = 0
        for row in rows:
            plane = planes[row]
            for byte in range(width):
                nibbles[byte] += np.uint8(plane[byte] >> np.uint8(shift & 3)) & np.uint8(0x11)
        low, high = totals[shift * width :], totals[(shift + 4) * width :]
        for byte in range(width):
            low[byte] += nibbles[byte] & 0xF
        for byte in range(width):
            high[byte] += nibbles[byte] >> 4


@trivet.kernel(allocates=True)
def _add_kernels(table: _Lists, probe: Probe, totals: NDArray[Any]) -> None:
    places = np.empty(len(probe.keys), np.int64)
    for number, key in enumerate(probe.keys):
        places[number] = _place_of(table, key)
    rows, count = np.empty(len(places), np.int64), 0
    for number, place in enumerate(places):
        if place < 0:
            continue
        if table.rows[place] >= 0:
            rows[count] = table.rows[place]
            count += 1
        elif table.normalized:
            for entry in range(table.offsets[place], table.offsets[place + 1]):
                totals[table.structures[entry]] += 1
        else:
            for entry in range(table.offsets[place], table.offsets[place + 1]):
                totals[table.structures[entry]] += probe.weights[number] * table.counts[entry]
    nibbles = np.empty(table.planes.shape[1], np.uint8)
    for start in range(0, count, _NIBBLE):
        _add_planes(table.planes, rows[start : min(start + _NIBBLE, count)], nibbles, totals)


@trivet.kernel(inline=True)
def _offer(numbers: Indices, squares: Floats, number: int, square: float) -> None:
    """Keep the arrays sorted. Of equals, the one that came first stays ahead."""
    if square < squares[-1]:
        place = len(squares) - 1
        while place and squares[place - 1] > square:
            numbers[place], squares[place] = numbers[place - 1], squares[place - 1]
            place -= 1
        numbers[place], squares[place] = number, square


@trivet.kernel
def _any_reaches(totals: NDArray[Any], lengths: NDArray[np.float32], slope: np.float32) -> bool:
    count = np.int32(0)
    for place in range(len(lengths)):
        count = np.int32(count + (np.float32(totals[place]) >= slope * lengths[place]))
    return bool(count)


@trivet.kernel(allocates=True)
def _scan(
    table: _Lists,
    probe: Probe,
    totals: NDArray[Any],
    wanted: NDArray[np.bool_],
    first: int,
    numbers: Indices,
    squares: Floats,
) -> None:
    _add_kernels(table, probe, totals)
    for start in range(0, len(wanted), _BLOCK):
        end = min(start + _BLOCK, len(wanted))
        # To beat the k-th best, a structure needs a kernel of `slope` times its length.
        cosine = 1 - squares[-1] / 2 - _SINGLE_PRECISION
        slope = np.float32(max(cosine, 0) * np.sqrt(probe.own) if table.normalized else 0)
        if not _any_reaches(totals[start:end], table.lengths[start:end], slope):
            continue
        for place in range(start, end):
            if totals[place] >= slope * table.lengths[place] and wanted[place]:
                kernel, theirs = float(totals[place]), float(table.selves[place])
                if table.normalized:
                    square = 2 - 2 * np.sqrt(kernel * kernel / (probe.own * theirs))
                else:
                    square = max(probe.own + theirs - 2 * kernel, 0.0)
                _offer(numbers, squares, first + place, square)


class Scanner:
    """Searches tables as one list of structures, numbered from 0."""

    def __init__(self, tables: Iterable[KernelTable]) -> None:
        self._tables = [
            _Lists(*(getattr(each, name) for name in _Lists._fields)) for each in tables
        ]

    def nearest(self, probe: Probe, k: int, wanted: NDArray[np.bool_]) -> tuple[Indices, Floats]:
        """The k nearest of the `wanted` structures and their distances. Ties go to the earlier."""
        size = max(1, min(k, len(wanted)))
        numbers, squares = np.empty(size, np.int64), np.full(size, np.inf)
        first = 0
        for table in self._tables:
            is_small = table.normalized and probe.own < 1 << 8
            totals = np.zeros(8 * table.planes.shape[1], np.uint8 if is_small else np.int64)
            last = first + len(table.selves)
            _scan(table, probe, totals, wanted[first:last], first, numbers, squares)
            first = last
        found = squares.searchsorted(np.inf)
        return numbers[:found], np.sqrt(squares[:found])
