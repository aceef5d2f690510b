"""Cutting a stream of text into records without holding more than one."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import TextIO

MAX_RECORD = 64 << 20
_CHUNK = 1 << 20
_MARK = "\ufeff"  # Files that were joined end to end keep their byte-order marks.


def _too_long() -> ValueError:
    return ValueError(f"a record is over {MAX_RECORD >> 20} MB; check the format, or split it")


def split_at(stream: TextIO, separator: re.Pattern[str]) -> Iterator[str]:
    """The pieces between the matches of `separator`, blank ones too."""
    rest = ""
    while chunk := stream.read(max(_CHUNK, len(rest))):
        *pieces, rest = separator.split(rest + chunk.replace(_MARK, ""))
        yield from pieces
        if len(rest) > MAX_RECORD:
            raise _too_long()
    yield from separator.split(rest + "\n")


def lines(stream: TextIO) -> Iterator[str]:
    return chain.from_iterable(map(io.StringIO, _whole_lines(stream)))


def _whole_lines(stream: TextIO) -> Iterator[str]:
    while chunk := stream.read(_CHUNK):
        done, newline, begun = chunk.rpartition("\n")
        yield done.replace(_MARK, "") + newline
        if len(line := begun + stream.readline(MAX_RECORD + 1)) > MAX_RECORD:
            raise _too_long()
        yield line.replace(_MARK, "")


def whole(stream: TextIO) -> str:
    """All the text, for a format whose file is one record."""
    if len(text := stream.read(MAX_RECORD + 1)) > MAX_RECORD:
        raise _too_long()
    return text
