"""Embedding by any method, and the distances between the images (Wang's thesis, 5.3 and 5.4)."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

import trivet
from trivet.data import Artifact
from trivet_plugins.embedders.fastmap import fastmap
from trivet_plugins.embedders.metricmap import metricmap
from trivet_plugins.embedders.projection import Projection
from trivet_plugins.metrics.spaces import Space, space_of
from trivet_plugins.metrics.vectors import Floats, Rows, as_points

Method = Literal["fastmap", "metricmap", "avgmap", "minmap", "maxmap"]

_COMBINE: dict[str, Callable[[Floats, Floats], Floats]] = {
    "avgmap": lambda a, b: (a + b) / 2,
    "minmap": np.minimum,
    "maxmap": np.maximum,
}
_PAIRS = 200_000
_PAIRS_IF_COSTLY = 1000
_BLOCK = 1 << 14


class Embedding(Artifact):
    """One projection; or for a method that combines them, FastMap's and then MetricMap's."""

    method: str
    blocks: tuple[Projection, ...]

    @classmethod
    def fit(cls, space: Space, method: str, dimensions: int, seed: int) -> "Embedding":
        if not len(space):
            raise ValueError("there are no objects to embed")
        makers = {"fastmap": [fastmap], "metricmap": [metricmap]}.get(method, [fastmap, metricmap])
        blocks = (make(space, dimensions, np.random.default_rng(seed)) for make in makers)
        return cls(method=method, blocks=tuple(blocks))

    @property
    def references(self) -> Rows:
        return np.concatenate([block.references for block in self.blocks])

    @property
    def signs(self) -> Rows:
        return np.concatenate([block.signs for block in self.blocks])

    @property
    def combines(self) -> bool:
        return self.method in _COMBINE

    def project(self, space: Space, references: Space, places: Rows | None = None) -> Floats:
        """As `Projection.project`, with the blocks side by side."""
        references.check_comparable(space)
        parts, start = [], 0
        for block in self.blocks:
            own = references.take(start + np.arange(len(block.references)))
            parts.append(block.project(space, own, places))
            start += len(own)
        return np.hstack(parts)

    def distances(self, first: Floats, second: Floats) -> Floats:
        """Between images, row by row. A square below zero gives a negative root until the end."""
        terms = (first - second) ** 2 * self.signs
        squares = [block.sum(axis=-1) for block in np.split(terms, len(self.blocks), axis=-1)]
        roots = [np.sign(square) * np.sqrt(np.abs(square)) for square in squares]
        distances: Floats = np.abs(_COMBINE[self.method](*roots) if self.combines else roots[0])
        return distances

    def space(self, images: Floats) -> Space:
        if self.combines or self.signs.min() < 0:
            return ImageSpace(self, as_points(images))
        return space_of(images)


class ImageSpace(Space):
    """Images whose distance is not the Euclidean one."""

    is_cheap = True

    def __init__(self, embedding: Embedding, images: Floats) -> None:
        metric = trivet.Metric(
            name=embedding.method,
            distance=lambda first, second: float(embedding.distances(first, second)),
            triangle_inequality=False,
        )
        super().__init__(metric, images)
        self.embedding = embedding

    def _measure(self, other: Space, rows: Rows, columns: Rows) -> Floats:
        distances = np.empty(len(rows))
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            pairs = self.items[rows[block]], other.items[columns[block]]
            distances[block] = self.embedding.distances(*pairs)
        return distances


def pairs_to_check(space: Space, rng: np.random.Generator) -> Sequence[Rows]:
    """All pairs of objects, or a sample of them if they are many."""
    count, most = len(space), _PAIRS if space.is_cheap else _PAIRS_IF_COSTLY
    if count * (count - 1) <= 2 * most:
        return np.triu_indices(count, 1)
    first = rng.integers(count, size=most)
    return first, (first + rng.integers(1, count, size=most)) % count


def relative_error(true: Floats, estimated: Floats) -> float:
    """The sum of the errors, as a share of the sum of the distances."""
    return float(np.abs(true - estimated).sum() / (true.sum() or 1))
