"""The base of every type that stages exchange."""

import dataclasses
from typing import Any, ClassVar, dataclass_transform

import numpy as np


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
class Artifact:
    """An immutable record of arrays. Subclass it to make a type that the store can keep.

    A subclass becomes a frozen dataclass with keyword arguments. A field holds a NumPy array of
    numbers, another artifact, a string, a number, None, or a tuple or string-keyed dict of these.
    Arrays become contiguous and read-only, just as they are when mapped from the store.

    Raise `format_version` when the fields change. It is part of the key of every task that makes
    the type, so what was stored in the older form is computed again.
    """

    format_version: ClassVar[int] = 1
    suffixes: ClassVar[tuple[str, ...]] = ()
    """The kinds of result file that `render` can write, such as ".csv"; "*" for any."""

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, kw_only=True, eq=False)(cls)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _frozen(value))

    def render(self, suffix: str, *, first: bool) -> bytes:
        """This shard's part of a result file. The file is all shards' parts, end to end."""
        raise NotImplementedError(f"{type(self).__name__} cannot be written as {suffix}")


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        view = np.asarray(value, order="C").view()
        view.flags.writeable = False
        return view
    if isinstance(value, dict):
        return {name: _frozen(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return tuple(_frozen(item) for item in value)
    return value
