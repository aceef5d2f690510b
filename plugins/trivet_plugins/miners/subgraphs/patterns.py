"""Patterns, and the branches of the search that are still to be grown, as the store keeps them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet.data import Artifact, offsets_of
from trivet_plugins.geometry.superposition import Points
from trivet_plugins.miners.subgraphs.codes import Code
from trivet_plugins.miners.subgraphs.database import Indices, Numbers


class Ragged(Artifact):
    """Arrays of unequal length, end to end."""

    offsets: Indices
    values: NDArray[Any]

    @classmethod
    def of(cls, arrays: Sequence[NDArray[Any]]) -> "Ragged":
        values = np.concatenate(arrays) if arrays else np.empty(0)
        return cls(offsets=offsets_of(list(map(len, arrays))), values=values)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        values = np.array(self.values)  # Kernels are compiled for writable arrays.
        return (values[start:end] for start, end in pairwise(self.offsets.tolist()))


class Pattern(NamedTuple):
    """A frequent subgraph.

    Attributes:
        points: (nodes, 3) about their centroid, or (0, 3) without geometry.
        digest: Equal for patterns that occur in the same structures.
        listed: The first of those structures.
    """

    code: Code
    points: Points
    support: int
    digest: int
    listed: Numbers


class Patterns(Artifact):
    """Some patterns, and the number (from 0) of the first among all that are reported."""

    first: int
    codes: Ragged
    points: Ragged
    supports: Indices
    digests: NDArray[np.uint64]
    listed: Ragged

    @classmethod
    def of(cls, patterns: Sequence[Pattern], first: int = 0) -> "Patterns":
        return cls(
            first=first,
            codes=Ragged.of([each.code for each in patterns]),
            points=Ragged.of([each.points for each in patterns]),
            supports=np.array([each.support for each in patterns], dtype=np.int64),
            digests=np.array([each.digest for each in patterns], dtype=np.uint64),
            listed=Ragged.of([each.listed for each in patterns]),
        )

    def __iter__(self) -> Iterator[Pattern]:
        numbers = self.supports.tolist(), self.digests.tolist()
        return map(Pattern, self.codes, self.points, *numbers, self.listed)


class Branch(NamedTuple):
    """A frequent topology that has not been looked at. Its embeddings are found again when it is.

    Attributes:
        structures: Those that hold it.
        candidates: A bit for each embedding: whether it may represent a shape. If empty, all may.
    """

    code: Code
    structures: Numbers
    candidates: NDArray[np.uint8]


class Branches(Artifact):
    codes: Ragged
    structures: Ragged
    candidates: Ragged

    @classmethod
    def of(cls, branches: Sequence[Branch]) -> "Branches":
        return cls(
            codes=Ragged.of([each.code for each in branches]),
            structures=Ragged.of([each.structures for each in branches]),
            candidates=Ragged.of([each.candidates for each in branches]),
        )

    def __iter__(self) -> Iterator[Branch]:
        return map(Branch, self.codes, self.structures, self.candidates)
