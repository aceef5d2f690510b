"""SMILES, one a line or in a column of a table."""

import re
from collections.abc import Iterator
from typing import Any

import trivet
from trivet.data import Structure
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.tables import column_name, read_table

_SMILES_COLUMN = re.compile(r"((canonical|isomeric|can|iso|std|standard|mol|cx)_?)?smiles|smi")
_LOOSE_SMILES_COLUMN = re.compile(r"(\w+_)?smiles(_\w+)?")
# The first of these that some column's name fits gives the titles.
_TITLE_COLUMNS = ("id", r"(\w+_|c|mol|compound)id", "name|title", r"\w+_name|compound|molecule")
# CXSMILES keeps an extension between bars, after a space.
_LINE = re.compile(r"(\S+(?: \|[^|]*\|)?)\s*([^\t]*)")


def split_lines(file: trivet.InputFile) -> Iterator[bytes]:
    for line in map(str.strip, lines(file.text())):
        if line and line[0] != "#" and not _SMILES_COLUMN.fullmatch(column_name(line.split()[0])):
            fields = _LINE.match(line)
            assert fields
            yield f"{fields[1]}\n{fields[2]}".encode()


def split_table(file: trivet.InputFile) -> Iterator[bytes]:
    table = read_table(file.text(), lambda names: _smiles_column(names) is not None)
    if table is None:
        raise ValueError("no column is headed 'smiles'; add a header line that names it")
    names, rows = table
    smiles = _smiles_column(names)
    title = _first_fitting(names, [re.compile(pattern) for pattern in _TITLE_COLUMNS])
    for row in rows:
        cells = [row[at] if at is not None and at < len(row) else "" for at in (smiles, title)]
        yield "\n".join(" ".join(cell.split()) for cell in cells).encode()


def _smiles_column(names: list[str]) -> int | None:
    # A line of one cell that only mentions SMILES is a title above the table.
    loose = [_LOOSE_SMILES_COLUMN] if sum(map(bool, names)) > 1 else []
    return _first_fitting(names, [re.compile("smiles"), _SMILES_COLUMN, *loose])


def _first_fitting(names: list[str], patterns: list[re.Pattern[str]]) -> int | None:
    fits = (at for pattern in patterns for at, name in enumerate(names) if pattern.fullmatch(name))
    return next(fits, None)


def to_mol(record: bytes) -> tuple[Any, str]:
    """The unsanitized molecule, with every atom that is written, and its title."""
    from rdkit import Chem

    smiles, _, title = record.decode().partition("\n")
    if not smiles:
        raise ValueError("the SMILES cell is empty")
    settings = Chem.SmilesParserParams()
    settings.sanitize = settings.removeHs = settings.parseName = False
    # RDKit stops at a character outside ASCII, and would return the part before it.
    mol = Chem.MolFromSmiles(smiles, settings) if smiles.isascii() else None
    if mol is None:
        raise ValueError(f"{smiles[:80]!r} is not valid SMILES; correct it")
    return mol, title


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    from rdkit import Chem

    from trivet_plugins.readers.molecules import quietly, to_structure

    with quietly():
        mol, title = to_mol(record)
        try:
            Chem.SanitizeMol(Chem.Mol(mol))
        except ValueError as error:
            raise ValueError(
                f"RDKit rejects the SMILES ({str(error).strip()}); correct it"
            ) from None
    mol.RemoveAllConformers()
    return to_structure(mol, title, options, claims_3d=False)


SMILES = trivet.Reader(
    name="smiles",
    help="A SMILES on each line, and then its title.",
    suffixes=(".smi", ".smiles", ".ism", ".can", ".cxsmiles"),
    split=split_lines,
    parse=parse,
    has_coordinates=False,
    uses=("rdkit",),
)
SMILES_TABLE = trivet.Reader(
    name="csv",
    help="A table with a column headed 'smiles'.",
    suffixes=(".csv", ".tsv"),
    split=split_table,
    parse=parse,
    has_coordinates=False,
    uses=("rdkit",),
)
