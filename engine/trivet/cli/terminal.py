"""Printing, such that text from users' files stays text."""

import re
import sys
from collections.abc import Sequence

# Control characters, those that reverse the direction of text, and undecodable bytes of file names.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def _harmless(text: str) -> str:
    text = _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "") -> None:
    """Print a result."""
    print(_harmless(text))


def tell(text: str) -> None:
    """Print a remark that is no part of the result."""
    sys.stdout.flush()
    print(_harmless(text), file=sys.stderr)


def say_rows(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    cells = [[_harmless(str(cell)).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say((indent + "  ".join(map(str.ljust, row, widths))).rstrip())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
