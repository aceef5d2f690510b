"""Compressed files and archives, read as streams."""

import dataclasses
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Any, TextIO

from trivet.errors import InputError, TrivetError
from trivet.inputs.text import as_text, preview
from trivet.notes import skip

MAX_EXPANSION = 1000
"""A file may unpack to this many times its size, or to `ALWAYS_ALLOWED` bytes if that is more."""
ALWAYS_ALLOWED = 100 << 20
MAX_NESTING = 4

_COMPRESSED_NAME = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
_COMPRESSED_TAR = re.compile(r"\.t(gz|bz2?|xz)$", re.IGNORECASE)
# What file managers and office programs leave behind.
_LITTER = re.compile(r"\.(?!\.$).*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini", re.DOTALL)
_ZIP_ENCRYPTED, _ZIP_UTF8 = 0x1, 0x800
_ZIP_METHODS = (0, 8, 12, 14)  # Stored, deflate, bzip2 and LZMA.
_BUFFER = 1 << 16
_HEAD = 1 << 12


@dataclasses.dataclass(frozen=True)
class InputFile:
    """One file's content, to be read once, before the next file is asked for.

    Attributes:
        name: What messages call the file: `ligands.sdf.gz`, or `set.zip/a.sdf` in an archive.
        suffix: Its extension in lower case, without that of any compression: ".sdf".
        stream: Its decompressed bytes.
    """

    name: str
    suffix: str
    stream: "io.BufferedReader[io.RawIOBase]"

    def text(self) -> TextIO:
        """The content as text, whatever its encoding. Lines end in "\\n"."""
        return as_text(self.stream, self.name)

    def head(self) -> str:
        """The start of the text, by which to tell its format. It is still there to be read."""
        return preview(self.stream.peek(_HEAD)[:_HEAD])


def is_litter(name: str) -> bool:
    """Whether a file or folder is hidden, or is a program's own, and so no part of an input."""
    return _LITTER.fullmatch(name) is not None


class _Allowance:
    """The bytes that a file may still unpack to. All the members of one layer draw on it."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.left = [max(ALWAYS_ALLOWED, MAX_EXPANSION * size)] * (MAX_NESTING + 1)


class _Guarded(io.RawIOBase):
    """A stream that reports damage and endless expansion under its file's name."""

    def __init__(self, stream: Any, name: str, allowance: _Allowance, depth: int) -> None:
        self._stream = stream
        self._name = name
        self._allowance = allowance
        self._depth = depth

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _damage_in(self._name):
            count: int = self._stream.readinto(buffer)
        self._allowance.left[self._depth] -= count
        if self._allowance.left[self._depth] < 0:
            raise _too_large(self._allowance.name)
        return count


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} unpacks to more than {MAX_EXPANSION} times its size; "
        "if it is sound, unpack it first"
    )


@contextmanager
def _damage_in(name: str) -> Iterator[None]:
    try:
        yield
    except (TrivetError, MemoryError):
        raise
    except Exception as error:  # Each decompressor has exceptions of its own.
        raise InputError(
            f"{name} is cut short or damaged ({error}); copy or download it again"
        ) from None


def unpack(path: Path, name: str) -> Iterator[InputFile]:
    allowance = _Allowance(name, path.stat().st_size)
    with path.open("rb") as stream:
        yield from _unpack(stream, name, name, allowance, depth=0)


def _unpack(
    raw: IO[bytes], name: str, bare: str, allowance: _Allowance, depth: int
) -> Iterator[InputFile]:
    """`bare` is the name without the extensions of the layers that are already undone."""
    if depth > MAX_NESTING:
        raise InputError(f"{name} is packed more than {MAX_NESTING} layers deep; unpack it first")
    stream: io.BufferedReader[io.RawIOBase] = io.BufferedReader(
        _Guarded(raw, name, allowance, depth), _BUFFER
    )
    # Content decides: browsers decompress a download and keep its name, and people rename files.
    if decompressed := _decompressor(stream):
        yield from _unpack(decompressed, name, bare, allowance, depth + 1)
        return
    bare = _COMPRESSED_TAR.sub(".tar", _COMPRESSED_NAME.sub("", bare))
    suffix = PurePosixPath(bare).suffix.lower()
    if suffix == ".zip":
        limit = allowance.left[min(depth + 1, MAX_NESTING)]
        members = _spooled_members(stream, name, limit) if depth else _zip_members(raw, name, limit)
    elif suffix == ".tar" or stream.peek(262)[256:262] == b"\0ustar":
        members = _tar_members(stream, name)
    else:
        yield InputFile(name, suffix, stream)
        return
    is_empty = True
    for member, content in members:
        parts = PurePosixPath(member.replace("\\", "/").lstrip("/")).parts
        if not any(map(is_litter, parts)):
            inner = "/".join([name, *parts])
            is_empty = False
            yield from _unpack(content, inner, inner, allowance, depth + 1)
    if is_empty:
        skip(name, None, "the archive holds no files")


def _decompressor(stream: "io.BufferedReader[io.RawIOBase]") -> Any:
    head = stream.peek(10)
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.GzipFile(fileobj=stream)
    if re.match(rb"BZh\d(1AY&SY|\x17rE8P)", head):
        import bz2

        return bz2.BZ2File(stream)
    if head.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return lzma.LZMAFile(stream)
    return None


def _spooled_members(stream: IO[bytes], name: str, limit: int) -> Iterator[tuple[str, IO[bytes]]]:
    """A zip is read from its end, so one that lies in another layer is first put on disk."""
    import shutil
    import tempfile

    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        yield from _zip_members(copy, name, limit)


def _zip_members(stream: IO[bytes], name: str, limit: int) -> Iterator[tuple[str, IO[bytes]]]:
    import zipfile

    with _damage_in(name), zipfile.ZipFile(stream) as archive:
        members = sorted(archive.infolist(), key=lambda member: member.filename)
        if sum(member.file_size for member in members) > limit:
            raise _too_large(name)
        for member in members:
            if member.flag_bits & _ZIP_ENCRYPTED:
                raise InputError(f"{name} needs a password; unpack it first")
            if member.compress_type not in _ZIP_METHODS:
                raise InputError(f"{name} is compressed by an unusual method; unpack it first")
            if not member.is_dir():
                with archive.open(member) as content:
                    yield _zip_name(member), content


def _zip_name(member: Any) -> str:
    """macOS writes names in UTF-8 without saying so."""
    with suppress(UnicodeError):
        if not member.flag_bits & _ZIP_UTF8:
            return str(member.filename.encode("cp437").decode())
    return str(member.filename)


def _tar_members(stream: IO[bytes], name: str) -> Iterator[tuple[str, IO[bytes]]]:
    """The members in the archive's own order, the only one in which it can be streamed."""
    import tarfile

    class Header(tarfile.TarInfo):
        # The standard library takes a missing or broken header for the end of the archive.
        @classmethod
        def fromtarfile(cls, tarfile_: Any) -> Any:
            try:
                return super().fromtarfile(tarfile_)
            except tarfile.HeaderError as error:
                if type(error).__name__ == "EOFHeaderError":
                    raise
                raise OSError(str(error)) from None

    with (
        _damage_in(name),
        tarfile.open(fileobj=stream, mode="r|", tarinfo=Header) as archive,
    ):
        for member in archive:
            if member.isfile() and (content := archive.extractfile(member)):
                yield preview(os.fsencode(member.name)), content
            elif not member.isdir():
                skip(f"{name}/{member.name}", None, "a link in an archive; unpack it first")
        # A compressor checks its checksum only at the very end.
        while stream.read(_BUFFER):
            pass
