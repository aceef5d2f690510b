"""Distances that are given as a matrix."""

from collections.abc import Sequence

import numpy as np

import trivet
from trivet_plugins.metrics.vectors import Floats

_ROUNDING = 1e-6


def look_up(row: Sequence[float], number: int) -> float:
    """An object is its row of the matrix on one side, and its number on the other."""
    return row[number]


def check_not_negative(rows: Floats) -> None:
    if rows.size and rows.min() < 0:
        row, column = np.argwhere(rows < 0)[0]
        raise ValueError(
            f"row {row + 1}, column {column + 1} is {rows[row, column]:g}, "
            "but no distance is negative; correct it"
        )


def check_square(matrix: Floats) -> None:
    """Raise ValueError unless these can be the distances among some objects, up to rounding."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"the matrix has {matrix.shape[0]} rows and {matrix.shape[1]} columns; "
            "give a square matrix, or its lower triangle"
        )
    check_not_negative(matrix)
    if len(rows := np.flatnonzero(matrix.diagonal() > _ROUNDING * matrix.max(initial=0))):
        raise ValueError(
            f"row {rows[0] + 1} has {matrix[rows[0], rows[0]]:g} on the diagonal, but an object "
            "is at 0 from itself; if these are similarities, turn them into distances"
        )
    for row, distances in enumerate(matrix):
        below, above = distances[:row], matrix[:row, row]
        if len(columns := np.flatnonzero(np.abs(below - above) > _ROUNDING * (below + above))):
            column = columns[0]
            raise ValueError(
                f"the matrix is not symmetric: row {row + 1}, column {column + 1} is "
                f"{below[column]:g}, and row {column + 1}, column {row + 1} is {above[column]:g}; "
                "average it with its transpose, or give its lower triangle alone"
            )


PRECOMPUTED = trivet.Metric(
    name="precomputed",
    help="The input is a matrix of distances: square, or its lower triangle.",
    distance=look_up,
    triangle_inequality=False,
    objects=("distances",),
)
