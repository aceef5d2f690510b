"""Sparse counts of hashed features."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trivet.data import Artifact, offsets_of, rows_of, take_rows

Indices = NDArray[np.int64]


class Bags(Artifact):
    """A bag of features for each structure: distinct keys, in any order, with their counts."""

    offsets: Indices
    keys: NDArray[np.uint64]
    counts: NDArray[np.int32]

    @classmethod
    def of(cls, owners: Indices, keys: NDArray[np.uint64], structures: int) -> "Bags":
        """Count the keys of each structure."""
        order = np.lexsort((keys, owners))
        owners, keys = owners[order], keys[order]
        is_first = np.ones(len(keys), np.bool_)
        is_first[1:] = (owners[1:] != owners[:-1]) | (keys[1:] != keys[:-1])
        firsts = np.flatnonzero(is_first)
        return cls(
            offsets=offsets_of(np.bincount(owners[firsts], minlength=structures)),
            keys=keys[firsts],
            counts=np.diff(firsts, append=len(keys)).astype(np.int32),
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Bags"]) -> "Bags":
        return cls(
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            keys=np.concatenate([part.keys for part in parts]),
            counts=np.concatenate([part.counts for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def take(self, rows: Indices) -> "Bags":
        offsets, entries = take_rows(self.offsets, rows)
        return Bags(offsets=offsets, keys=self.keys[entries], counts=self.counts[entries])

    def row(self, structure: int) -> tuple[NDArray[np.uint64], NDArray[np.int32]]:
        entries = slice(self.offsets[structure], self.offsets[structure + 1])
        return self.keys[entries], self.counts[entries]

    def matrix(self, columns: NDArray[np.uint64]) -> Any:
        """A SciPy CSR array of the counts of the sorted keys `columns`."""
        from scipy.sparse import csr_array

        kept = np.isin(self.keys, columns)
        places = rows_of(self.offsets)[kept], np.searchsorted(columns, self.keys[kept])
        return csr_array((self.counts[kept].astype(np.int64), places), (len(self), len(columns)))
