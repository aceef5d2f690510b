"""Artifacts as a JSON tree and a list of arrays, and back.

The reader's annotations decide which classes are built. Nothing stored can name code to load.
"""

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from trivet.data import Artifact
from trivet.errors import TrivetError

A = TypeVar("A", bound=Artifact)


def encode(value: Any, path: str, arrays: list[tuple[str, NDArray[Any]]]) -> Any:
    """The JSON tree of `value`. Its arrays are appended to `arrays`, and numbered in the tree."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biufc":
            raise TypeError(f"{path} is an array of {value.dtype}; store numbers, or Texts")
        arrays.append((path, value))
        return {"array": len(arrays) - 1}
    if isinstance(value, Artifact):
        fields = {name: getattr(value, name) for name in _hints(cast(Any, type(value)))}
        return {
            "type": type(value).__name__,
            "version": value.format_version,
            "fields": encode(fields, path, arrays)["dict"],
        }
    if isinstance(value, dict) and all(isinstance(name, str) for name in value):
        return {"dict": {key: encode(each, f"{path}.{key}", arrays) for key, each in value.items()}}
    if isinstance(value, tuple):
        return [encode(each, path, arrays) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"{path} is a {type(value).__name__}, which an artifact cannot hold")


def decode(tree: Any, kind: type[A], array: Callable[[int], NDArray[Any]]) -> A:
    if tree["type"] == kind.__name__ and tree["version"] != kind.format_version:
        raise TrivetError(
            f"this {kind.__name__} was stored in format {tree['version']}, and the installed code "
            f"reads format {kind.format_version}; run the workflow again"
        )

    def part(node: Any, kinds: tuple[type[Artifact], ...]) -> Any:
        if isinstance(node, list):
            return tuple(part(each, kinds) for each in node)
        if not isinstance(node, dict):
            return node
        if "array" in node:
            return array(node["array"])
        if "dict" in node:
            return {name: part(each, kinds) for name, each in node["dict"].items()}
        named = (each for each in kinds if each.__name__ == node["type"])
        return decode(node, next(named, kinds[0]), array)

    stored = tree["fields"]
    return kind(
        **{
            key: part(stored[key], of)
            for key, of in _hints(cast(Any, kind)).items()
            if key in stored
        }
    )


def format_of(kind: Any) -> list[Any]:
    """All about a type that decides whether its stored form can be read."""
    nested = {each for kinds in _hints(kind).values() for each in kinds} - {kind}
    return [kind.__name__, kind.format_version, *sorted(map(format_of, nested))]


@functools.cache
def _hints(kind: Any) -> dict[str, tuple[type[Artifact], ...]]:
    """For each field, the artifact types that its annotation mentions."""
    hints = typing.get_type_hints(kind)
    return {field.name: _artifact_types(hints[field.name]) for field in dataclasses.fields(kind)}


def _artifact_types(hint: Any) -> tuple[type[Artifact], ...]:
    if isinstance(hint, type) and issubclass(hint, Artifact):
        return (hint,)
    return tuple(kind for each in typing.get_args(hint) for kind in _artifact_types(each))
