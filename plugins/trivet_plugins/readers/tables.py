"""Delimited text as spreadsheets save it."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import TextIO

from trivet_plugins.readers.streams import lines

_DELIMITERS = ",\t;|"
_MOST_LINES_ABOVE = 50


def column_name(cell: str) -> str:
    """A header cell in lower case, with `_` for whatever stood between its words."""
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


def read_table(
    stream: TextIO, is_header: Callable[[list[str]], bool]
) -> tuple[list[str], Iterator[list[str]]] | None:
    """Find the header, below any title, and return its column names and the rows that follow.

    Cells are stripped, and empty rows are left out. None if no line passes `is_header`.
    """
    remaining = lines(stream)
    for line in itertools.islice(remaining, _MOST_LINES_ABOVE):
        delimiter = max(_DELIMITERS, key=re.sub(r'"[^"]*"', "", line).count)
        cells = next(_rows(iter([line]), delimiter, strict=False), [])
        if is_header(names := list(map(column_name, cells))):
            return names, _rows(remaining, delimiter, strict=True)
    return None


def _rows(text: Iterator[str], delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    # Strictness makes a quote that is never closed an error; otherwise it swallows the file.
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield cells
    except csv.Error as error:
        raise ValueError(
            f"line {reader.line_num} below the header is not valid CSV ({error}); check its quotes"
        ) from None
