"""Excel workbooks, as the tab-separated text that Excel would save."""

import datetime
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import trivet

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_UNPACKED = 256 << 20
MAX_CELLS = 20_000_000
"""Counting the empty ones that lie before others."""

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 1 << 20  # Excel's own limit.
_LOOKED_AT = 60
_NEEDS_QUOTES = re.compile(r'[\s,;|"]|^[#%]')
_REMEDY = "save it as CSV"


def as_delimited(file: trivet.InputFile) -> trivet.InputFile:
    """A workbook's table as a `.tsv` file of the same name, and any other file as it is."""
    start = file.stream.peek(4)[:4]
    if start == _OLD_OFFICE or (start == _ZIP and file.suffix == ".ods"):
        raise ValueError("it is an .xls, .ods or password-protected file; save it as xlsx or CSV")
    if start != _ZIP:
        return file
    content = file.stream.read(MAX_UNPACKED + 1)
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            text, sheet, others = _first_table(content)
    except _TooLarge as error:
        raise ValueError(f"the workbook holds more than {error}; {_REMEDY}") from None
    except MemoryError:
        raise
    except Exception as error:  # The zip, the XML and openpyxl each have exceptions of their own.
        raise ValueError(
            f"it is cut short, or no xlsx workbook ({str(error)[:80]}); copy it again, or {_REMEDY}"
        ) from None
    if others:
        trivet.warn(
            "only one sheet of a workbook is read; to read another, move it to the front",
            where=f"{file.name}, sheet {sheet!r}",
        )
    stream: Any = io.BufferedReader(text)
    return trivet.InputFile(file.name, ".tsv", stream)


class _TooLarge(Exception):
    pass


def _first_table(content: bytes) -> tuple[io.BytesIO, str, int]:
    """The text and title of the first sheet with a table, and how many others have content."""
    import openpyxl  # type: ignore[import-untyped]

    if len(content) > MAX_UNPACKED or _unpacked_size(content) > MAX_UNPACKED:
        raise _TooLarge(f"{MAX_UNPACKED >> 20} MB")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    widths = {}
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            filled = (sum(map(bool, row)) for row in _rows(sheet) if any(row))
            if counts := list(itertools.islice(filled, _LOOKED_AT)):
                widths[sheet.title] = counts
    # A sheet of notes, with one cell a row, may come first.
    tables = [title for title, counts in widths.items() if sum(each > 1 for each in counts) > 1]
    title = next(iter(tables or widths), "")
    text = io.BytesIO()
    for row in _rows(book[title]) if title else ():
        text.write("\t".join(row).encode(errors="replace") + b"\n")
        if text.tell() > MAX_UNPACKED:  # Many cells may share one long string.
            raise _TooLarge(f"{MAX_UNPACKED >> 20} MB")
    text.seek(0)
    return text, title, max(len(widths) - 1, 0)


def _unpacked_size(content: bytes) -> int:
    import zipfile

    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table short.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        if (cells := cells + len(row)) > MAX_CELLS or number > _MOST_ROWS:
            raise _TooLarge(f"{MAX_CELLS:,} cells or {_MOST_ROWS:,} rows")
        yield ["" if cell.value is None else _text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        text = repr(value).removesuffix(".0")
        # An id such as 0012 may be the number 12 in the format 0000.
        is_padded = text.isdecimal() and not cell.number_format.strip("0")
        return text.zfill(len(cell.number_format)) if is_padded else text
    text = str(value)
    if isinstance(value, datetime.datetime):
        text = text.removesuffix(" 00:00:00")
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
