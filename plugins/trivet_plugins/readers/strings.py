"""Strings, from a word list, FASTA, or a table."""

import itertools
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

import trivet
from trivet_plugins.readers import workbooks
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.tables import cell_text, first_fitting, id_column, read_table

FASTA_SUFFIXES = (".fasta", ".fa", ".faa", ".fna", ".fas")
TABLE_SUFFIXES = (".csv", ".tsv", *workbooks.SUFFIXES)
_COLUMNS = ("word", "string", "sequence", "text")


class Strings(NamedTuple):
    values: list[str]
    ids: list[str] | None


def normal(text: str) -> str:
    """An accented letter is one letter, however it was typed."""
    return unicodedata.normalize("NFC", text.strip())


def read_strings(file: trivet.InputFile) -> Strings:
    if file.suffix in TABLE_SUFFIXES:
        return _read_table(file)
    filled = filter(str.strip, lines(file.text()))
    first = next(filled, "")
    if "\0" in first:
        raise ValueError("it is not text; give a word list or FASTA, or choose another metric")
    if file.suffix in FASTA_SUFFIXES or first.lstrip().startswith(">"):
        return _read_fasta(map(str.strip, itertools.chain([first], filled)), file.name)
    rows = [line.strip().split("\t", 1) for line in itertools.chain([first], filled) if line]
    ids = [row[0].strip() if len(row) > 1 else "" for row in rows]
    return Strings([normal(row[-1]) for row in rows], ids if any(ids) else None)


def _read_fasta(text: Iterator[str], name: str) -> Strings:
    records: list[tuple[str, list[str]]] = []
    for line in text:
        if line.startswith(">"):
            records.append((next(iter(line[1:].split()), ""), []))
        elif line and not line.startswith(";"):
            if not records:
                raise ValueError("a sequence comes before the first `>` line; add its title")
            records[-1][1].extend(line.upper().split())
    for number, (_, pieces) in enumerate(records, 1):
        if not pieces:
            trivet.skip(name, number, "the record has no sequence")
    filled = [record for record in records if record[1]]
    return Strings(["".join(pieces) for _, pieces in filled], [title for title, _ in filled])


def _read_table(file: trivet.InputFile) -> Strings:
    table = read_table(file, lambda names: any(name in names for name in _COLUMNS))
    if table is None or (column := first_fitting(table.names, _COLUMNS)) is None:
        raise ValueError(
            f"no column is named {' or '.join(_COLUMNS)}; add a header, or end the name in .txt "
            "for one string a line"
        )
    key = id_column(table.names)
    values, ids = [], []
    for number, (_, cells) in enumerate(table.rows, 1):
        if cells[column]:
            values.append(cell_text(cells[column]))
            ids.append("" if key is None else cell_text(cells[key]))
        else:
            trivet.skip(file.name, number, f"the row has no {table.names[column]}")
    return Strings(values, ids if any(ids) else None)
