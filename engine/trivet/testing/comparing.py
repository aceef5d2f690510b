"""Telling artifacts apart, and cutting them into other shards."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from trivet.data import Artifact, Document, Fragments, Graphs, Ids, Texts, Vectors


def differences(first: Any, second: Any, path: str) -> Iterator[str]:
    """The places at which two results differ."""
    first, second = (
        each.item() if isinstance(each, np.generic) else each for each in (first, second)
    )
    if isinstance(first, Artifact) and type(first) is type(second):
        yield from differences(_attributes(first), _attributes(second), path)
    elif isinstance(first, dict) and isinstance(second, dict) and list(first) == list(second):
        for name in first:
            yield from differences(first[name], second[name], f"{path}.{name}")
    elif (
        isinstance(first, list | tuple)
        and isinstance(second, list | tuple)
        and len(first) == len(second)
    ):
        for index, (ours, theirs) in enumerate(zip(first, second, strict=True)):
            yield from differences(ours, theirs, f"{path}[{index}]")
    elif _fingerprint(first) != _fingerprint(second):
        yield path


def _attributes(artifact: Artifact) -> dict[str, Any]:
    kind = type(artifact)
    derived = {name for name in dir(kind) if isinstance(getattr(kind, name), cached_property)}
    return {name: value for name, value in vars(artifact).items() if name not in derived}


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, dict | list | tuple | Artifact):
        return type(value), id(value)  # Only containers that are unlike get here.
    return repr(value)


def is_divisible(kind: type[Artifact]) -> bool:
    return issubclass(kind, Graphs | Ids | Vectors) or all(
        hasattr(kind, n) for n in ("take", "concatenate", "__len__")
    )


def joined(shards: Sequence[Any]) -> Any | None:
    """Shards as one artifact; None if their type does not say how."""
    if len(shards) < 2:
        return shards[0] if shards else None
    if isinstance(shards[0], Graphs):
        return Graphs.of([structure for shard in shards for structure in shard])
    if isinstance(shards[0], Ids):
        return Ids(first=0, ids=Texts.concatenate([shard.ids for shard in shards]))
    if isinstance(shards[0], Document):
        return Document.of(b"".join(shard.data.tobytes() for shard in shards))
    return type(shards[0]).concatenate(shards) if hasattr(shards[0], "concatenate") else None


def length(whole: Any) -> int:
    if isinstance(whole, Fragments):
        return whole.structure_count
    return len(whole.ids if isinstance(whole, Ids) else whole)


def divided(whole: Any, parts: int) -> list[Any]:
    rows = np.array_split(np.arange(length(whole)), parts)
    if isinstance(whole, Graphs):
        return [Graphs.of([whole[row] for row in part]) for part in rows]
    if isinstance(whole, Ids):
        return [Ids(first=int(part[0]), ids=whole.ids.take(part)) for part in rows]
    if isinstance(whole, Vectors):
        return [Vectors(ids=whole.ids.take(part), values=whole.values[part]) for part in rows]
    if isinstance(whole, Fragments):
        return [_fragments_of(whole, int(part[0]), len(part)) for part in rows]
    return [whole.take(part) for part in rows]


def _fragments_of(whole: Fragments, first: int, count: int) -> Fragments:
    """A shard holds whole structures, and numbers them from 0."""
    taken = whole.take(np.arange(*np.searchsorted(whole.structures, [first, first + count])))
    return dataclasses.replace(taken, structure_count=count, structures=taken.structures - first)
