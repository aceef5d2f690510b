"""Vectors and distance matrices, from delimited text or a NumPy file."""

import io
import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import trivet
from trivet.data import offsets_of
from trivet_plugins.metrics.precomputed import check_not_negative, check_square
from trivet_plugins.metrics.vectors import LARGEST, Floats, Rows, as_points
from trivet_plugins.readers.tables import (
    HEAD,
    Row,
    cell_text,
    column_name,
    id_column,
    read_rows,
    table_lines,
    trimmed,
)

_FIRST_ID_NAMES = ("id", "name", "unnamed_0")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none", "?", "-")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_BLOCK_CELLS = 1 << 17


class Numbers(NamedTuple):
    """Rows of numbers, and their ids and the names of their columns if the file has any."""

    values: Floats
    ids: list[str] | None
    columns: tuple[str, ...] = ()


class _Ragged(NamedTuple):
    """Rows end to end, with the length and the line of each."""

    values: Floats
    lengths: Rows
    lines: Rows
    ids: list[str] | None
    columns: tuple[str, ...]


def read_vectors(file: trivet.InputFile) -> Numbers:
    if file.suffix == ".npy":
        return _read_npy(file)
    rows = _read_rows(file, is_matrix=False)
    return Numbers(_rectangle(rows), rows.ids, rows.columns)


def read_distances(file: trivet.InputFile, *, square: bool) -> Numbers:
    """The distances among some objects; or, unless `square`, from new objects to those."""
    if file.suffix == ".npy":
        numbers = _read_npy(file)
    else:
        rows = _read_rows(file, is_matrix=True)
        is_triangle = (np.diff(rows.lengths) == 1).all() and rows.lengths[0] <= 1
        is_triangle &= square or len(rows.lengths) > 1  # One number is one query's whole row.
        numbers = (
            _from_triangle(rows)
            if is_triangle
            else Numbers(_rectangle(rows), rows.ids, rows.columns)
        )
    (check_square if square else check_not_negative)(numbers.values)
    return numbers


def _read_npy(file: trivet.InputFile) -> Numbers:
    content = io.BytesIO(data := file.stream.read())
    try:
        # NumPy would reserve whatever the header promises, before it finds the data missing.
        is_first_version = np.lib.format.read_magic(content) == (1, 0)
        shape, _, dtype = (
            np.lib.format.read_array_header_1_0(content)
            if is_first_version
            else np.lib.format.read_array_header_2_0(content)
        )
        if math.prod(shape) * dtype.itemsize > len(data):
            raise ValueError("it is cut short")
        content.seek(0)
        values = np.lib.format.read_array(content, allow_pickle=False)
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
    return Numbers(matrix + matrix.T, rows.ids, tuple(map(column_name, rows.ids or ())))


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


def _heads_columns(cells: list[str]) -> bool:
    """Whether a line is a title or a header. Data frames name their columns 0, 1, 2."""
    first, *others = (cell.strip() for cell in trimmed(cells) or [""])
    if column_name(first) in _FIRST_ID_NAMES:
        return True
    if not _has_number(cells):  # A row of missing values is no header.
        return any(_number(cell) is None for cell in others or [first])
    return not first and any(others == _counting(start, len(others)) for start in (0, 1))


def _counting(start: int, count: int) -> list[str]:
    return list(map(str, range(start, start + count)))


def _lines_above(head: list[list[str]]) -> int:
    """How many lines are titles and headers. Titles with numbers are narrower than the table."""
    above = sum(1 for _ in itertools.takewhile(_heads_columns, head))
    widths = [len(trimmed(cells)) for cells in head]
    for at in range(above + 1, len(head) - 1):
        if widths[at] > max(widths[:at]) and _heads_columns(head[at]):
            return at + sum(1 for _ in itertools.takewhile(_heads_columns, head[at:]))
    return above


def _layout(head: list[list[str]], name: str, *, is_matrix: bool) -> tuple[int, int | None]:
    """From the first lines: how many precede the data, and which column holds the ids."""
    if (above := _lines_above(head)) == len(head):
        raise ValueError(
            "it holds no rows of numbers; for strings or structures, set metric= to one that "
            "takes them (see `trivet list`)"
        )
    header, first = head[above - 1] if above else [], head[above]
    starts = [cells[0].strip() for cells in head[above:]]
    has_ids = all(_number(start) is None for start in starts)
    widths = len(trimmed(header)), len(trimmed(first))
    if is_matrix and has_ids and widths == (1, 2) and _number(first[1]):
        return above - 1, 0  # A triangle with no diagonal starts with an id alone.
    has_fractions = len(head) > 1 and "." in "".join(head[1])
    if not above and has_fractions and len(first) > 1 and first == _counting(0, len(first)):
        if is_matrix and len(head) == len(first):
            return 0, None
        trivet.warn("the first line counts 0, 1, ..., so it is taken for a header", where=name)
        return 1, None
    # R leaves the ids' column out of the header, and pandas leaves its name empty.
    is_short = widths[0] > 1 and widths[0] + 1 == widths[1]
    for cells in reversed(head[:above]):  # A row of units may lie below the names.
        names = list(map(column_name, trimmed(cells)))
        if len(names) > 1 and not is_matrix and (named := id_column(names)) is not None:
            return above, named + (is_short and named > 0)
    names = list(map(column_name, header))
    unnamed = any(names[1:]) and (is_short or names[0] in ("", *_FIRST_ID_NAMES))
    is_padded = any(re.fullmatch(r'0\d+|=".*"', start) for start in starts)
    if has_ids or unnamed or (is_padded and widths[1] > 1):
        return above, 0
    if len(starts) > 4 and any(starts == _counting(start, len(starts)) for start in (0, 1)):
        trivet.warn(
            "the first column counts the rows, yet is read as numbers; for ids, head it `id`",
            where=name,
        )
    return above, None


def _blocks(rows: Iterator[Row]) -> Iterator[list[Row]]:
    block, cells = [], 0
    for row in rows:
        block.append(row)
        if (cells := cells + len(row[1])) >= _BLOCK_CELLS:
            yield block
            block, cells = [], 0
    if block:
        yield block


def _read_rows(file: trivet.InputFile, *, is_matrix: bool) -> _Ragged:
    remaining = read_rows(table_lines(file), file.name)
    head = list(itertools.islice(remaining, HEAD))
    above, key = _layout([cells for _, cells in head], file.name, is_matrix=is_matrix)
    values, ids, lengths, numbers = [], [], [], []
    for block in _blocks(itertools.chain(head[above:], remaining)):
        flat: list[str] = []
        for number, cells in block:
            row = cells.copy() if cells[-1].strip() else trimmed(cells)
            if key is not None:
                ids.append(cell_text(row.pop(key)) if key < len(row) else "")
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
            values[-1] = np.fromiter(_checked(block, key), np.float64)
    if ids and ids[-1].casefold() in _SUMMARIES:
        trivet.warn(
            f"the last row, {ids[-1]!r}, is read as an object; if it is a summary, remove it",
            where=file.name,
        )
    named = None if key is None else ids
    names = list(map(column_name, trimmed(head[above - 1][1]))) if above else []
    if key is not None and len(names) == lengths[0] + 1:
        del names[key]
    columns = tuple(names) if len(names) == lengths[0] else ()
    return _Ragged(np.concatenate(values), np.array(lengths), np.array(numbers), named, columns)


def _checked(block: list[Row], key: int | None) -> Iterator[float]:
    """The slow way, which knows decimal commas and finds the place of a mistake."""
    rows = [
        (number, column, cell.strip())
        for number, cells in block
        for column, cell in enumerate(trimmed(cells))
        if column != key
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
        if commas_are_points and re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", cell):
            raise ValueError(
                f"{place} is {cell}, among numbers with decimal commas; remove the point if it "
                "sets off thousands, or make it a comma"
            )
        if not abs(value) <= LARGEST:
            raise ValueError(
                f"{place} is {cell or 'empty'}; give a finite number within ±{LARGEST:g}, "
                "or remove the row"
            )
        yield value
