"""Text as people save it: any byte-order mark, UTF-16, Windows-1252, and any line ending."""

import codecs
import io
from typing import TextIO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FALLBACK = "trivet-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Text in a Latin script has a zero in every other byte of UTF-16, and none in UTF-8.
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return "utf-8"


def as_text(stream: "io.BufferedReader[io.RawIOBase]") -> TextIO:
    """Decode a stream; lines end in "\\n". Bytes that are not UTF-8 are taken as Windows-1252."""
    return io.TextIOWrapper(stream, encoding=_encoding(stream.peek(400)), errors=_FALLBACK)


def decode(data: bytes) -> str:
    text = data.decode(_encoding(data), _FALLBACK)
    return text.replace("\r\n", "\n").replace("\r", "\n")
