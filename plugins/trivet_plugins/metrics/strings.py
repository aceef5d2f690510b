"""The edit distance between strings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import offsets_of
from trivet_plugins.metrics.vectors import Rows, frozen

LONGEST_PATTERN = 64


class Letters(NamedTuple):
    """Strings as Unicode code points, end to end."""

    codes: NDArray[np.uint32]
    offsets: Rows

    @classmethod
    def of(cls, strings: Sequence[str]) -> "Letters":
        codes = np.frombuffer("".join(strings).encode("utf-32-le", "surrogatepass"), np.uint32)
        return cls(codes, frozen(offsets_of(list(map(len, strings))), np.int64))


@trivet.kernel
def letter_set(letters: Letters, row: int) -> int:
    """A bit for each of 32 classes of letter that occurs, and another for each that occurs twice.

    One edit sets at most one bit and clears at most one, which bounds the distance from below.
    """
    bits = 0
    for place in range(letters.offsets[row], letters.offsets[row + 1]):
        once = 1 << (int(letters.codes[place]) & 31)
        bits |= once | ((bits & once) << 32)
    return bits


@trivet.kernel
def fill_letter_sets(letters: Letters, rows: Rows, out: Rows) -> None:
    for place in range(len(rows)):
        out[place] = letter_set(letters, rows[place])


@trivet.kernel
def toggle_pattern(letters: Letters, row: int, places: Rows) -> None:
    """Mark in `places`, by code point, where each letter of a string occurs; or clear the marks."""
    start = letters.offsets[row]
    for place in range(letters.offsets[row + 1] - start):
        places[letters.codes[start + place]] ^= 1 << place


@trivet.kernel
def edit_distance(places: Rows, length: int, letters: Letters, row: int) -> int:
    """From a marked pattern of 1 to 64 letters, by Myers's bit vectors.

    A column of the table of distances is kept as the rows at which it rises and falls.
    """
    rises, falls, distance = -1, 0, length
    for place in range(letters.offsets[row], letters.offsets[row + 1]):
        equal = places[letters.codes[place]] | falls
        level = (((equal & rises) + rises) ^ rises) | equal
        grows, shrinks = falls | ~(level | rises), level & rises
        distance += ((grows >> (length - 1)) & 1) - ((shrinks >> (length - 1)) & 1)
        grows = (grows << 1) | 1
        rises, falls = (shrinks << 1) | ~(level | grows), grows & level
    return distance


def levenshtein(first: str, second: str) -> float:
    from rapidfuzz.distance import Levenshtein

    return Levenshtein.distance(first, second)


LEVENSHTEIN = trivet.Metric(
    name="levenshtein",
    help="The fewest letters to insert, delete or replace.",
    distance=levenshtein,
    triangle_inequality=True,
    objects=("strings",),
)
