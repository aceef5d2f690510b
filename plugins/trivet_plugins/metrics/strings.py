"""The edit distance between strings."""

import trivet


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
