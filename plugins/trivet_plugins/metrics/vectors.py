"""The compiled distances between vectors."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

L2, L1, ANGLE, DIFFERENCES, SETS = range(5)
LARGEST = 1e100
"""No number of the input may be larger, so that squares and their sums stay finite."""


@trivet.kernel(inline=True)
def vector_distance(formula: int, first: Floats, row: int, second: Floats, column: int) -> float:
    total = other = 0.0
    axes = first.shape[1]
    if formula == L2:
        for axis in range(axes):
            total += (first[row, axis] - second[column, axis]) ** 2
        return math.sqrt(total)
    if formula == L1:
        for axis in range(axes):
            total += abs(first[row, axis] - second[column, axis])
        return total
    if formula == ANGLE:
        # For unit vectors. The arc cosine of their product would lose small angles.
        for axis in range(axes):
            total += (first[row, axis] - second[column, axis]) ** 2
            other += (first[row, axis] + second[column, axis]) ** 2
        return 2 * math.atan2(math.sqrt(total), math.sqrt(other))
    differing = either = 0
    if formula == DIFFERENCES:
        for axis in range(axes):
            differing += first[row, axis] != second[column, axis]
        return float(differing)
    for axis in range(axes):
        differing += (first[row, axis] != 0) != (second[column, axis] != 0)
        either += (first[row, axis] != 0) | (second[column, axis] != 0)
    return differing / max(either, 1)


@trivet.kernel
def measure_pairs(
    formula: int, first: Floats, rows: Rows, second: Floats, columns: Rows, out: Floats
) -> None:
    for pair in range(len(out)):
        out[pair] = vector_distance(formula, first, rows[pair], second, columns[pair])


def frozen(values: Any, dtype: type = np.float64) -> NDArray[Any]:
    """Contiguous and read-only, so that kernels compile for one kind of array."""
    view: NDArray[Any] = np.ascontiguousarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def as_points(objects: Any) -> Floats:
    """(objects, dimensions) finite numbers, or an error that says what is wrong."""
    if hasattr(objects, "toarray"):
        objects = objects.toarray()
    try:
        if np.iscomplexobj(objects):
            raise TypeError
        points = frozen(objects)
    except (TypeError, ValueError):
        raise ValueError(
            "vectors must be rows of real numbers, all of one length; for strings or other "
            "objects, choose another metric"
        ) from None
    if points.ndim != 2 or not points.shape[1]:
        raise ValueError(f"vectors must have the shape (objects, dimensions), got {points.shape}")
    if points.size and not -LARGEST <= points.min() <= points.max() <= LARGEST:
        row, column = np.argwhere(~(np.abs(points) <= LARGEST))[0]
        raise ValueError(
            f"row {row + 1}, column {column + 1} is {points[row, column]}; "
            f"give a finite number within ±{LARGEST:g}, or remove the row"
        )
    return points


@dataclasses.dataclass(frozen=True)
class VectorDistance:
    """A metric's `distance` that kernels can compute without calling back into Python."""

    formula: int

    def points(self, objects: Any) -> Floats:
        """The objects in the form that `vector_distance` takes."""
        if self.formula == DIFFERENCES and len(objects) and isinstance(next(iter(objects)), str):
            return _letters(list(objects))
        points = as_points(objects)
        if self.formula != ANGLE:
            return points
        lengths = np.linalg.norm(points, axis=1, keepdims=True)
        return frozen(points / np.where(lengths > 0, lengths, 1))

    def __call__(self, first: Any, second: Any) -> float:
        points = self.points([first, second])
        return vector_distance(self.formula, points, 0, points, 1)


def _letters(strings: list[str]) -> Floats:
    if odd := [string for string in strings if len(string) != len(strings[0])]:
        raise ValueError(
            f"hamming needs strings of one length, but {strings[0][:30]!r} has {len(strings[0])} "
            f"letters and {odd[0][:30]!r} has {len(odd[0])}; use metric=levenshtein"
        )
    codes = np.frombuffer("".join(strings).encode("utf-32-le"), np.uint32)
    return frozen(codes.reshape(len(strings), -1))


def _metric(name: str, formula: int, about: str) -> trivet.Metric:
    return trivet.Metric(
        name=name,
        help=about,
        distance=VectorDistance(formula),
        triangle_inequality=True,
        objects=("vectors", "strings") if formula == DIFFERENCES else ("vectors",),
    )


EUCLIDEAN = _metric("euclidean", L2, "The straight line between two vectors.")
MANHATTAN = _metric("manhattan", L1, "The sum of the differences between two vectors.")
ANGULAR = _metric("angular", ANGLE, "The angle between two vectors, in radians.")
HAMMING = _metric("hamming", DIFFERENCES, "The places at which two vectors or strings differ.")
JACCARD = _metric("jaccard", SETS, "One minus the share of nonzero places that two vectors share.")
