"""Tables as people and spreadsheets save them. Every tabular input is cut into cells here."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import trivet
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.workbooks import as_delimited

Row = tuple[int, list[str]]
"""A line's number and its cells."""

HEAD = 60
"""How many lines, blank ones aside, are searched for the header and the delimiter."""

_DELIMITERS = "\t;,|"
_QUOTED = re.compile(r'"[^"]*"')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])[\s,;|]")
_MAY_BE_ROW = re.compile(r"[#%][^\s,;|]+([\t,;|]| #\w)")
# The first of these that some column's name fits gives the ids.
_ID_COLUMNS = ("id", r"(\w+_|c|mol|compound)id", "name|title", r"\w+_name|compound|molecule")
# How a spreadsheet is told that a cell is text: ="0012", or an apostrophe as in our own results.
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'([=+@-].+)', re.DOTALL)


class Headed(NamedTuple):
    """A table's column names, and its rows: stripped cells, one for each name."""

    names: list[str]
    rows: Iterator[Row]


def column_name(cell: str) -> str:
    """A header cell in lower case, with `_` for whatever stood between its words."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", cell).casefold()))


def first_fitting(names: list[str], patterns: Iterable[str]) -> int | None:
    """The first column that fits the first pattern that any column fits."""
    fits = (at for each in patterns for at, name in enumerate(names) if re.fullmatch(each, name))
    return next(fits, None)


def id_column(names: list[str]) -> int | None:
    return first_fitting(names, _ID_COLUMNS)


def table_lines(file: trivet.InputFile) -> Iterator[str]:
    """The lines of a text file, or of a workbook's sheet."""
    return lines(as_delimited(file).text())


def read_table(file: trivet.InputFile, is_header: Callable[[list[str]], bool]) -> Headed | None:
    """Find the header, below any title. None if no line's column names pass `is_header`."""
    numbered = enumerate(table_lines(file), 1)
    head = _head(numbered)
    for delimiter, at in _possible_headers([_QUOTED.sub("", line) for _, line in head]):
        try:
            _, cells = next(_split(iter([head[at]]), delimiter), (0, []))
        except ValueError:
            continue
        if is_header(names := list(map(column_name, cells))):
            below = _split(itertools.chain(head[at + 1 :], numbered), delimiter)
            return _headed(names, below)
    return None


def read_rows(text: Iterable[str], name: str, comments: tuple[str, ...] = ("#",)) -> Iterator[Row]:
    """The rows of a table that may have no header, with cells as they stand, unstripped.

    With no `name`, nothing is warned of.
    """
    numbered = _uncommented(text, name, comments)
    head = _head(numbered)
    delimiter = _commonest_delimiter([_QUOTED.sub("_", line).strip() for _, line in head])
    rows = _split(itertools.chain(head, numbered), delimiter)
    # A table may start to the right of a sheet's first column.
    margins = (len(line) - len(line.lstrip(delimiter or "")) for _, line in head)
    if margin := min(margins, default=0):
        return ((at, cells if any(cells[:margin]) else cells[margin:]) for at, cells in rows)
    return rows


def _uncommented(
    text: Iterable[str], name: str, comments: tuple[str, ...]
) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text, 1):
        if not line.lstrip().startswith(comments) or _SPREADSHEET_ERROR.match(line):
            yield number, line
        elif name and _MAY_BE_ROW.match(line):
            trivet.warn(
                f"a line that starts with {line[0]} is a comment; to read it, quote its first cell",
                where=f"{name}, line {number}",
            )
            name = ""


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def cell_text(cell: str) -> str:
    """A cell as a spreadsheet would show it."""
    cell = cell.strip()
    kept = _KEPT_AS_TEXT.fullmatch(cell) if cell[:1] in "='" else None
    return kept[1] or kept[2] or "" if kept else cell


def _head(numbered: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """The first lines. Blank ones are kept once any quote is open, as they may lie in a cell."""
    head: list[tuple[int, str]] = []
    quotes = 0
    for number, line in numbered:
        if quotes % 2 or line.strip(f" \n{_DELIMITERS}"):
            head.append((number, line))
            quotes += line.count('"')
            if len(head) == HEAD:
                break
    if head and "\0" in head[0][1]:
        raise ValueError("it is not text; save it as CSV or xlsx")
    return head


def _possible_headers(head: list[str]) -> Iterator[tuple[str | None, int]]:
    """Each line with its own delimiter. Spaces come last, lest a title's words pass for names."""
    for at, line in enumerate(head):
        yield max(",\t;|", key=line.count), at
    if head and not any(mark in head[0] for mark in _DELIMITERS):
        widths = {len(line.split()) for line in head[1:]}
        if len(widths) == 1 and len(head[0].split()) in widths:
            yield None, 0


def _commonest_delimiter(head: list[str]) -> str | None:
    """None for spaces. The later lines may decide alone, as the first may be titles."""
    later = head[len(head) // 2 :]
    widths = {len(line.split()) for line in head}
    marks = list(_DELIMITERS)
    if len(widths) == 1 and widths != {1}:  # Names may hold a mark: 1,2-diol, or sp|P00766.
        shown = ("\t", ";", ",", " | ")
        marks = [mark.strip(" ") for mark in shown if all(mark in line for line in head)]
    for part, share in ((later, 1), (head, 0.5), (later, 0.5)):
        for mark in marks:
            if sum(mark in line for line in part) >= len(part) * (1 if mark == "|" else share):
                return mark
    return None


def _split(numbered: Iterator[tuple[int, str]], delimiter: str | None) -> Iterator[Row]:
    blank = f' \t\n\xa0\x1a"{delimiter or ""}'
    for number, line in numbered:
        if not line.strip(blank):
            continue
        if not line.isascii():  # An accented letter is one letter, however it was typed.
            line = unicodedata.normalize("NFC", line)
        if '"' in line:
            yield number, _quoted_cells(number, line, numbered, delimiter)
        else:
            yield number, line.rstrip("\n").split(delimiter)


def _quoted_cells(
    number: int, line: str, following: Iterator[tuple[int, str]], delimiter: str | None
) -> list[str]:
    """The cells of a row that has quotes, which may reach into the following lines."""
    taken = [line if delimiter else line.strip().replace("\t", " ") + "\n"]

    def source() -> Iterator[str]:
        yield taken[0]
        for _, more in following:
            taken.append(more)
            yield more
        raise csv.Error("a quote is never closed")

    mark = delimiter or " "
    try:
        cells = next(csv.reader(source(), delimiter=mark, skipinitialspace=True))
        if len(taken) > 1:  # Two stray quotes would swallow the rows between them.
            next(csv.reader(taken, delimiter=mark, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise ValueError(f"line {number} is not valid CSV ({error}); check its quotes") from None
    return cells


def _headed(names: list[str], rows: Iterator[Row]) -> Headed:
    """R leaves the column of row names out of the header, so all its rows are one cell wider."""
    seen = []
    for row in itertools.islice(rows, HEAD):
        seen.append(row)
        if len(trimmed(row[1])) != len(names) + 1:
            break
    else:
        names = ["", *names] if len(seen) > 1 else names
    return Headed(names, _fitted(itertools.chain(seen, rows), len(names)))


def _fitted(rows: Iterator[Row], width: int) -> Iterator[Row]:
    for row, (number, cells) in enumerate(rows, 1):
        if len(cells) != width:
            if len(trimmed(cells)) > width:
                raise ValueError(
                    f"row {row} has more cells than the header, on line {number}; put quotes "
                    "around text that holds the delimiter, or name every column"
                )
            cells = [*cells, *[""] * width][:width]
        yield number, list(map(str.strip, cells))
