"""Vectors and distance matrices, from delimited text or a NumPy file."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

import numpy as np

import trivet
from trivet.data import offsets_of
from trivet_plugins.metrics.precomputed import check_not_negative, check_square
from trivet_plugins.metrics.vectors import LARGEST, Floats, Rows, as_points
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.tables import column_name

_ID_NAMES = ("id", "name", "unnamed_0")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "?", "-")
_HEAD = 60
_BLOCK = 4096
_QUOTED = re.compile(r'"[^"]*"')

Line = tuple[int, list[str]]


class Numbers(NamedTuple):
    """Rows of numbers, and their ids if the file has any."""

    values: Floats
    ids: list[str] | None


class _Ragged(NamedTuple):
    """Rows end to end, with the length and the line of each."""

    values: Floats
    lengths: Rows
    lines: Rows
    ids: list[str] | None


def read_vectors(file: trivet.InputFile) -> Numbers:
    if file.suffix == ".npy":
        return _read_npy(file)
    rows = _read_rows(file.text(), is_matrix=False)
    return Numbers(_rectangle(rows), rows.ids)


def read_distances(file: trivet.InputFile, *, square: bool) -> Numbers:
    """The distances among some objects; or, unless `square`, from new objects to those."""
    if file.suffix == ".npy":
        numbers = _read_npy(file)
    else:
        rows = _read_rows(file.text(), is_matrix=True)
        is_triangle = square and (np.diff(rows.lengths) == 1).all() and rows.lengths[0] <= 1
        numbers = _from_triangle(rows) if is_triangle else Numbers(_rectangle(rows), rows.ids)
    (check_square if square else check_not_negative)(numbers.values)
    return numbers


def _read_npy(file: trivet.InputFile) -> Numbers:
    try:
        values = np.lib.format.read_array(io.BytesIO(file.stream.read()), allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"it is no array of numbers ({error}); save it with numpy.save") from None
    return Numbers(as_points(values), None)


def _rectangle(rows: _Ragged) -> Floats:
    if len(odd := np.flatnonzero(rows.lengths != rows.lengths[0])):
        raise ValueError(
            f"line {rows.lines[odd[0]]} has {rows.lengths[odd[0]]} numbers, and line "
            f"{rows.lines[0]} has {rows.lengths[0]}; give every row the same columns"
        )
    return as_points(rows.values.reshape(len(rows.lengths), rows.lengths[0]))


def _from_triangle(rows: _Ragged) -> Numbers:
    """The diagonal is there if each row ends in 0. Without it the first object has no numbers."""
    has_diagonal = rows.lengths[0] == 1 and not rows.values[offsets_of(rows.lengths)[1:] - 1].any()
    count = len(rows.lengths) + int(rows.lengths[0] == 1 and not has_diagonal)
    if rows.ids and len(rows.ids) != count:
        raise ValueError(
            "the triangle's rows do not end in 0, so the first object has no row and no id; "
            "add a first line with its id alone"
        )
    matrix = np.zeros((count, count))
    matrix[np.tri(count, k=0 if has_diagonal else -1, dtype=np.bool_)] = rows.values
    return Numbers(matrix + matrix.T, rows.ids)


def _delimiter(head: list[str]) -> str | None:
    """What separates cells in the first lines, of which some may be titles. None for spaces."""
    for mark in "\t;|,":
        if 2 * sum(mark in line for line in head) >= len(head):
            return mark
    return "," if any(re.search(r"\d,[\d.+-]", line) for line in head) else None


def _lines(stream: TextIO) -> Iterator[Line]:
    """Each line's number and cells."""
    numbered = (
        (number, line)
        for number, line in enumerate(lines(stream), 1)
        if line.strip(' \t\n,;|"') and not (line[0] == "#" and line[:4] != "#N/A")
    )
    head = list(itertools.islice(numbered, _HEAD))
    delimiter = _delimiter([_QUOTED.sub("", line).strip() for _, line in head])
    for number, line in itertools.chain(head, numbered):
        if '"' in line:
            try:
                text = [line.strip(" \n")]
                cells = next(csv.reader(text, delimiter=delimiter or " ", skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"line {number} is not valid CSV ({error}); mend it") from None
        else:
            cells = line.rstrip("\n").split(delimiter)
        yield number, cells


def _number(cell: str) -> float | None:
    """None for text, and NaN for a mark of a missing value."""
    cell = cell.strip().replace("−", "-")
    if cell.casefold() in _MISSING:
        return np.nan
    # Before three digits, a comma may as well set off thousands.
    if not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell):
        cell = cell.replace(",", ".")
    try:
        return None if "_" in cell else float(cell)
    except ValueError:
        return None


def _has_number(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\s*[+−-]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?\s*", c) for c in cells)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _heads_columns(cells: list[str]) -> bool:
    """Whether a line is a title or a header. Data frames name their columns 0, 1, 2."""
    first, *others = (cell.strip() for cell in _trimmed(cells) or [""])
    if column_name(first) in _ID_NAMES:
        return True
    if not _has_number(cells):  # A row of missing values is no header.
        return any(_number(cell) is None for cell in others or [first])
    return not first and any(others == _counting(start, len(others)) for start in (0, 1))


def _counting(start: int, count: int) -> list[str]:
    return list(map(str, range(start, start + count)))


def _layout(head: list[list[str]], *, is_matrix: bool) -> tuple[int, int | None]:
    """From the first lines: how many precede the data, and which column holds the ids."""
    above = sum(1 for _ in itertools.takewhile(_heads_columns, head))
    if above == len(head):
        raise ValueError(
            "it holds no rows of numbers; for strings or structures, set metric= to one that "
            "takes them (see `trivet list`)"
        )
    header, first = head[above - 1] if above else [], head[above]
    has_ids = all(_number(cells[0]) is None for cells in head[above:])
    widths = len(_trimmed(header)), len(_trimmed(first))
    if is_matrix and has_ids and widths == (1, 2) and _number(first[1]):
        return above - 1, 0  # A triangle with no diagonal starts with an id alone.
    has_fractions = len(head) > 1 and "." in "".join(head[1])
    if not above and has_fractions and len(first) > 1 and first == _counting(0, len(first)):
        if is_matrix and len(head) == len(first):
            return 0, None
        trivet.warn("the first line counts 0, 1, ..., so it is taken for a header")
        return 1, None
    names = list(map(column_name, header))
    if named := [names.index(name) for name in _ID_NAMES if name in names]:
        return above, named[0]
    # R leaves the ids' column out of the header, and pandas leaves its name empty.
    unnamed = any(names[1:]) and (not names[0] or widths[0] + 1 == widths[1])
    return above, 0 if has_ids or unnamed else None


def _read_rows(stream: TextIO, *, is_matrix: bool) -> _Ragged:
    remaining = _lines(stream)
    head = list(itertools.islice(remaining, _HEAD))
    above, id_column = _layout([cells for _, cells in head], is_matrix=is_matrix)
    remaining = itertools.chain(head[above:], remaining)
    values, ids, lengths, numbers = [], [], [], []
    while block := list(itertools.islice(remaining, _BLOCK)):
        flat: list[str] = []
        for number, cells in block:
            row = cells.copy() if cells[-1].strip() else _trimmed(cells)
            if id_column is not None:
                ids.append(row.pop(id_column).strip() if id_column < len(row) else "")
            flat += row
            lengths.append(len(row))
            numbers.append(number)
        try:
            values.append(np.array(flat, dtype=np.float64))
            is_plain = (np.abs(values[-1]) <= LARGEST).all() and "_" not in "".join(flat)
        except ValueError:
            values.append(np.empty(0))
            is_plain = False
        if not is_plain:
            values[-1] = np.fromiter(_checked(block, id_column), np.float64)
    named = None if id_column is None else ids
    return _Ragged(np.concatenate(values), np.array(lengths), np.array(numbers), named)


def _checked(block: list[Line], id_column: int | None) -> Iterator[float]:
    """The slow way, which knows decimal commas and finds the place of a mistake."""
    rows = [
        (number, column, cell.strip())
        for number, cells in block
        for column, cell in enumerate(_trimmed(cells))
        if column != id_column
    ]
    commas_are_points = any("," in cell and _number(cell) is not None for *_, cell in rows)
    for number, column, cell in rows:
        value = _number(cell.replace(",", ".") if commas_are_points else cell)
        place = f"line {number}, column {column + 1}"
        if value is None:
            raise ValueError(
                f"{place} is {cell[:40]!r}, which is no plain number; correct it, remove the "
                "column, or name the column `id` in a header"
            )
        if not abs(value) <= LARGEST:
            raise ValueError(
                f"{place} is {cell or 'empty'}; give a finite number within ±{LARGEST:g}, "
                "or remove the row"
            )
        yield value
