"""Many strings in two arrays."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact
from trivet.data.ragged import offsets_of, take_rows


class Texts(Artifact):
    """A sequence of strings: their UTF-8 bytes end to end, and the offsets between them."""

    data: NDArray[np.uint8]
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, strings: Iterable[str]) -> "Texts":
        parts: list[Any] = list(strings)
        if (text := "".join(parts)).isascii():
            data = text.encode()
        else:
            parts = [part.encode(errors="replace") for part in parts]
            data = b"".join(parts)
        return cls(
            data=np.frombuffer(data, dtype=np.uint8),
            offsets=offsets_of(np.fromiter(map(len, parts), np.int64, len(parts))),
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Texts"]) -> "Texts":
        if not parts:
            return cls.of([])
        return cls(
            data=np.concatenate([part.data for part in parts]),
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        )

    def take(self, rows: NDArray[np.integer[Any]]) -> "Texts":
        offsets, elements = take_rows(self.offsets, rows)
        return Texts(data=self.data[elements], offsets=offsets)

    def tolist(self) -> list[str]:
        data = self.data.tobytes()
        bounds = pairwise(self.offsets.tolist())
        if data.isascii():
            text = data.decode()
            return [text[start:end] for start, end in bounds]
        return [data[start:end].decode() for start, end in bounds]

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[str]:
        return iter(self.tolist())

    def __getitem__(self, index: int) -> str:
        index = range(len(self))[index]
        return self.data[self.offsets[index] : self.offsets[index + 1]].tobytes().decode()
