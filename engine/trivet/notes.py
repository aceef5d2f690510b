"""What a task tells the user beside its result.

Notes are stored with the task's artifact, so a run that reuses the artifact repeats them.
Outside a run they become Python warnings.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple


class Note(NamedTuple):
    kind: Literal["warning", "incomplete", "skipped"]
    message: str
    where: str = ""
    record: int | None = None

    @property
    def place(self) -> str:
        return ":".join(str(part) for part in (self.where, self.record) if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


_collected: ContextVar[list[Note] | None] = ContextVar("notes", default=None)
_announcer: ContextVar[Callable[[str], None] | None] = ContextVar("announcer", default=None)


def warn(message: str, *, where: str = "") -> None:
    """Warn of something that leaves the result whole. Equal messages are counted as one."""
    _add(Note("warning", message, where))


def incomplete(message: str, *, where: str = "") -> None:
    """Say that a limit cut the result short, and name the parameter that lifts it."""
    _add(Note("incomplete", message, where))


def skip(file: str, record: int | None, reason: str) -> None:
    """List a record (numbered from 1), or with None a whole file, in `skipped.csv`."""
    _add(Note("skipped", reason, file, record))


def _add(note: Note) -> None:
    notes = _collected.get()
    if notes is not None:
        notes.append(note)
        return
    warnings.warn(str(note), stacklevel=3)


def skip_reasons(notes: Iterable[Note], most: int = 3) -> list[str]:
    """The commonest reasons for skipping, each with the first place that it applies to."""
    places: dict[str, list[str]] = {}
    for note in notes:
        if note.kind == "skipped":
            places.setdefault(note.message, []).append(note.place)
    return [
        f"{where[0]}{f' and {len(where) - 1:,} more' if len(where) > 1 else ''}: {reason}"
        for reason, where in sorted(places.items(), key=lambda item: -len(item[1]))[:most]
    ]


@contextmanager
def collecting(notes: list[Note]) -> Iterator[None]:
    token = _collected.set(notes)
    try:
        yield
    finally:
        _collected.reset(token)


def announce(message: str) -> None:
    """Tell the user at once of something that is no part of the result."""
    if announcer := _announcer.get():
        announcer(message)
    else:
        print(message, file=sys.stderr, flush=True)


@contextmanager
def announcing(announcer: Callable[[str], None]) -> Iterator[None]:
    token = _announcer.set(announcer)
    try:
        yield
    finally:
        _announcer.reset(token)
