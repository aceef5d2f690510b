"""The errors that users see as a message, not as a traceback."""

import difflib
import traceback
from collections.abc import Iterable

_MOST_LISTED = 20


class TrivetError(Exception):
    """A run failed. The message names the cause and the remedy."""

    exit_status = 1


class InputError(TrivetError):
    """A workflow, a parameter or an input file is wrong."""

    exit_status = 2


class DamagedArtifactError(TrivetError):
    """A stored artifact is missing or fails its checksum. A run answers by computing it again."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"artifact {self.key} is damaged: {self.cause}"


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest name or the whole choice."""
    names = sorted(known)
    if close := difflib.get_close_matches(name, names, n=1):
        remedy = f"did you mean {close[0]!r}?"
    elif not names:
        remedy = "there are none to choose from"
    else:
        more = ", ..." if len(names) > _MOST_LISTED else ""
        remedy = f"choose from {', '.join(names[:_MOST_LISTED])}{more}"
    return f"unknown {kind} {name!r}; {remedy}"


def place_in(error: BaseException, file: str) -> str | None:
    """The last line of a plugin's `file` that the error passed, as `file:line`."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == file]
    return f"{file}:{lines[-1]}" if lines else None
