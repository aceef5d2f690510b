"""A stage's output, as the stages after it see it."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, cast, overload

from trivet.digests import digest_value
from trivet.store.artifacts import Ref, Store

A_co = TypeVar("A_co", covariant=True)


class Shards(Sequence[A_co]):
    """All the shards of one output, in order. Each is mapped from the store when it is asked for.

    A port annotated `Shards[Graphs]` receives them all, where `Graphs` receives one a task.
    Index it, slice it, or join two with `+`; its attributes are the engine's own.
    """

    def __init__(
        self,
        store: Store,
        kind: type[Any],
        origin: tuple[str, str],
        refs: Iterable[Ref],
        *,
        whole: bool = False,
    ) -> None:
        self._store = store
        self.kind = kind
        # The stage and port that declare `kind`: how another process finds the class.
        self.origin = origin
        self.refs = tuple(refs)
        # The one result of a gathering stage, which every task of a mapping stage may take.
        self.whole = whole

    @functools.cached_property
    def digest(self) -> str:
        return digest_value(self.refs)

    def __len__(self) -> int:
        return len(self.refs)

    @overload
    def __getitem__(self, index: int) -> A_co: ...
    @overload
    def __getitem__(self, index: slice) -> "Shards[A_co]": ...
    def __getitem__(self, index: int | slice) -> "A_co | Shards[A_co]":
        if isinstance(index, slice):
            return Shards(self._store, self.kind, self.origin, self.refs[index])
        return cast(A_co, self._store.load(self.refs[index], self.kind))

    def __add__(self, other: "Shards[A_co]") -> "Shards[A_co]":
        return Shards(self._store, self.kind, self.origin, self.refs + other.refs)


def stored_fields(shards: Shards[Any]) -> Iterator[dict[str, Any]]:
    """Each shard's fields as its manifest has them, with no array read."""
    return (shards._store.manifest(key)["outputs"][port]["fields"] for key, port in shards.refs)
