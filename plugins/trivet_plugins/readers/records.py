"""Records as they stand in the file, grouped into shards whose boundaries follow content."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import xxhash
from numpy.typing import NDArray

from trivet.data import Artifact, Texts, offsets_of

T = TypeVar("T")

_LEAST, _MOST = 0.75, 1.5


class Record(NamedTuple):
    file: str
    number: int
    reader: str
    content: bytes


class Records(Artifact):
    """One shard of records, compressed."""

    files: Texts
    numbers: NDArray[np.int64]
    readers: Texts
    offsets: NDArray[np.int64]
    packed: NDArray[np.uint8]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Records":
        import zstandard

        files, numbers, readers, contents = zip(*records, strict=True)
        return cls(
            files=Texts.of(files),
            numbers=np.array(numbers, dtype=np.int64),
            readers=Texts.of(readers),
            offsets=offsets_of(list(map(len, contents))),
            packed=np.frombuffer(zstandard.compress(b"".join(contents), -1), dtype=np.uint8),
        )

    def __iter__(self) -> Iterator[Record]:
        import zstandard

        data = zstandard.decompress(self.packed.data)
        contents = (data[start:end] for start, end in pairwise(self.offsets.tolist()))
        return map(Record, self.files, self.numbers.tolist(), self.readers, contents)


def group_by_content(
    items: Iterable[T], weight: Callable[[T], float], content: Callable[[T], bytes]
) -> Iterator[list[T]]:
    """Cut into groups that weigh about 1, after items whose hash is low.

    An item that is added or removed then changes its own group, and seldom the next.
    """
    group: list[T] = []
    total = 0.0
    for item in items:
        share = weight(item)
        if share >= 1 and group:
            yield group
            group = []
        group.append(item)
        total += share
        if total >= _LEAST and (
            share >= 1
            or total >= _MOST
            or xxhash.xxh3_64_intdigest(content(item)) / 2**64 < share / (1 - _LEAST)
        ):
            yield group
            group, total = [], 0.0
    if group:
        yield group
