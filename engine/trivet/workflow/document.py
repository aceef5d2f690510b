"""YAML read safely, into values that remember their line.

Every scalar but null stays text until a parameter's type converts it, so `no`, `0012` and `1e-2`
mean what their author meant.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

import yaml

from trivet.errors import InputError, unknown

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
MAX_VALUES = 100_000
"""Counting each alias as all that it stands for."""

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = (None, "!", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool")))


@dataclasses.dataclass(frozen=True)
class Value:
    content: "str | list[Value] | dict[str, Value] | None"
    file: str
    line: int

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}:{self.line}: {message}")

    def text(self, what: str) -> str:
        if not isinstance(self.content, str):
            raise self.error(f"{what} must be a single value; put it in quotes if it is one")
        return self.content

    def items(self, what: str) -> "list[Value]":
        if not isinstance(self.content, list):
            raise self.error(f"{what} must be a list, such as [a, b]")
        return self.content

    def mapping(self, what: str, allowed: tuple[str, ...] | None = None) -> "dict[str, Value]":
        if self.content is None:
            return {}
        if not isinstance(self.content, dict):
            raise self.error(f"{what} must be a mapping, of the form `name: value`")
        for key, value in self.content.items():
            if allowed is not None and key not in allowed:
                raise value.error(f"in {what}, {unknown('key', key, allowed)}")
        return self.content

    def scalars(self) -> "Iterator[Value]":
        if isinstance(self.content, str):
            yield self
        elif self.content:
            for each in self.content.values() if isinstance(self.content, dict) else self.content:
                yield from each.scalars()

    def plain(self, scalar: Any = lambda value: value.content) -> Any:
        """As lists and dicts, with each text replaced by `scalar` of its value."""
        if isinstance(self.content, dict):
            return {key: each.plain(scalar) for key, each in self.content.items()}
        if isinstance(self.content, list):
            return [each.plain(scalar) for each in self.content]
        return None if self.content is None else scalar(self)


def parse_yaml(text: str, file: str) -> Value:
    try:
        return _Composer(text, file).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line if mark else 0
        source = [*text.split("\n"), ""][line]
        if "\t" in source:
            remedy = "indent with spaces, not tabs"
        elif error.context_mark and error.context_mark.line != line:
            remedy = (
                f"check indentation, brackets and quotes from line {error.context_mark.line + 1}"
            )
        else:
            remedy = "check indentation and brackets, and quote text that holds : # * % or @"
        raise InputError(f"{file}:{line + 1}: not valid YAML: {error.problem}; {remedy}") from None
    except yaml.YAMLError:
        raise InputError(f"{file}: holds control characters; save it as plain text") from None


class _Composer:
    def __init__(self, text: str, file: str) -> None:
        self._events = yaml.parse(text, _LOADER)
        self._file = file
        self._anchors: dict[str, tuple[Value, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def document(self) -> Value:
        found = [
            self._value(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        found = [value for value in found if value.content is not None]
        if len(found) > 1:
            raise found[1].error("a second document starts here; keep one workflow in a file")
        return found[0] if found else Value(None, self._file, 1)

    def _value(self, event: Any, depth: int) -> Value:
        here = Value(None, self._file, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise here.error(f"*{event.anchor} names no earlier anchor; quote it if it is text")
            value, count, height = self._anchors[event.anchor]
            self._grow(here, count, depth + height)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise here.error(f"the tag {event.tag} is not allowed; workflows hold plain data")
        count, deepest, self._deepest = self._count, self._deepest, depth
        self._grow(here, 1, depth)
        value = dataclasses.replace(here, content=self._content(event, depth))
        if event.anchor:
            self._anchors[event.anchor] = (value, self._count - count, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, here: Value, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise here.error(f"nested more than {MAX_DEPTH} deep; flatten it")
        if self._count > MAX_VALUES:
            raise here.error(f"more than {MAX_VALUES:,} values, aliases counted in full; use fewer")

    def _content(self, event: Any, depth: int) -> str | list[Value] | dict[str, Value] | None:
        if isinstance(event, yaml.ScalarEvent):
            return None if not event.style and event.value in _NULLS else event.value
        children = []
        while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
            children.append(self._value(child, depth + 1))
        if isinstance(event, yaml.SequenceStartEvent):
            return children
        merged: dict[str, Value] = {}
        own: dict[str, Value] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            name = key.text("a key")
            if name == "<<":
                for each in value.content if isinstance(value.content, list) else [value]:
                    merged = each.mapping("what `<<` merges") | merged
            elif name in own:
                raise key.error(f"{name!r} is already set on line {own[name].line}; remove one")
            else:
                own[name] = dataclasses.replace(value, line=key.line)
        return merged | own
