"""Writing files so that a crash or a full disk leaves the old one whole."""

import ctypes
import fcntl
import os
import secrets
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from trivet.errors import TrivetError

_MANY = 4


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def flush_folders(folders: Sequence[Path]) -> None:
    """Flush folders of one file system, and the files in them."""
    if len(folders) >= _MANY and sys.platform == "linux":
        # Each flush waits for the disk, so one for the whole file system beats one for each file.
        descriptor = os.open(folders[0], os.O_RDONLY)
        try:
            if ctypes.CDLL(None).syncfs(descriptor) == 0:
                return
        finally:
            os.close(descriptor)
    for folder in folders:
        for path in (*folder.iterdir(), folder):
            _flush(path)


def write_beside(path: Path, chunks: Iterable[bytes | memoryview]) -> Path:
    """Write and flush a hidden file next to `path`, ready to be renamed onto it."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
    return draft


def replace_text(path: Path, text: str) -> None:
    write_beside(path, [text.encode()]).replace(path)


@contextmanager
def writing_to(place: Path, remedy: str) -> Iterator[None]:
    """Turn a full disk or a lack of permission into a message."""
    try:
        yield
    except OSError as error:
        raise TrivetError(
            f"cannot write to {place}: {error.strerror or error}; {remedy}"
        ) from error


@contextmanager
def locked(path: Path, *, shared: bool = False) -> Iterator[None]:
    """Hold a lock between processes. The system frees it if its holder dies."""
    with path.open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        yield
