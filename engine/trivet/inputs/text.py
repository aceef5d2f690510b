"""Text as people save it: any byte-order mark, UTF-16, Windows-1252, and any line ending."""

import codecs
import io
import re
from contextvars import ContextVar
from typing import TextIO

from trivet.notes import announce, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "trivet-windows-1252"
# The five bytes that Windows-1252 lacks stay distinct, so that unlike ids stay unlike.
_WINDOWS_1252 = "".join(bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(256))
_GUESSED = (
    "the text is not UTF-8, so it was read as Windows-1252; if that garbles it, save it as UTF-8"
)
_AROUND = 12

# Python tells an error handler nothing of the stream, and files are read one after another.
_unwarned: ContextVar[str] = ContextVar("unwarned", default="")


def _western(data: bytes) -> str:
    return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]


def _sample(error: UnicodeDecodeError) -> str:
    """The text around the first byte that is not UTF-8, for the user to judge."""
    before = _western(bytes(error.object[max(error.start - _AROUND, 0) : error.start]))
    after = _western(bytes(error.object[error.start : error.start + _AROUND]))
    return repr((re.split("[\r\n]", before)[-1] + re.split("[\r\n]", after)[0]).strip())


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    if not error.encoding.startswith("utf-8"):
        return "\ufffd", error.end
    # Nothing in a file names its code page, and even one byte reads otherwise in Polish or Greek.
    if name := _unwarned.get():
        _unwarned.set("")
        warn(_GUESSED, where=f"{name}: {_sample(error)}")
    return _western(bytes(error.object[error.start : error.end])), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" not in head[:400]:
        return "utf-8"
    # In UTF-16, each digit, space, line end and Latin letter has a zero beside it, on one side.
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if min(even, odd) * 10 < max(even, odd) > len(head[:400]) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def as_text(stream: "io.BufferedReader[io.RawIOBase]", name: str) -> TextIO:
    """Decode a stream; lines end in "\\n". Bytes that are not UTF-8 are taken as Windows-1252."""
    _unwarned.set(name)
    return io.TextIOWrapper(stream, encoding=_encoding(stream.peek(400)), errors=_FALLBACK)


def preview(data: bytes) -> str:
    """Decode what may be cut short, or no text at all, without a warning."""
    _unwarned.set("")
    text = data.decode(_encoding(data), _FALLBACK)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode(data: bytes) -> str:
    """Decode a workflow, which is read before there is a run to keep the warning."""
    try:
        data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        announce(f"warning: {_GUESSED} (the workflow: {_sample(error)})")
    return preview(data)
