"""SMILES, one a line or in a column of a table."""

import re
from collections.abc import Iterator
from typing import Any

import trivet
from trivet.data import Structure
from trivet_plugins.readers import workbooks
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.tables import (
    cell_text,
    column_name,
    first_fitting,
    id_column,
    read_table,
)

_SMILES_COLUMN = re.compile(r"((canonical|isomeric|can|iso|std|standard|mol|cx)_?)?smiles|smi")
_LOOSE_SMILES_COLUMN = r"(\w+_)?smiles(_\w+)?"
# RDKit takes hundreds of bytes for each atom, before they can be counted.
_MOST_CHARACTERS = 200_000
# CXSMILES keeps an extension between bars, after a space.
_LINE = re.compile(r"(.[^\s,;]*(?: \|[^|]*\|)?)[\s,;]*([^\t]*)")


def has_smiles_header(head: str) -> bool:
    """Whether the first line names a column of SMILES and one of ids."""
    line = head.lstrip().partition("\n")[0]
    cells = re.split(r"[\t,;]" if re.search(r"[\t,;]", line) else " ", line)
    names = list(map(column_name, cells))
    return line[:1] != "#" and None not in (_smiles_column(names), id_column(names))


def split_lines(file: trivet.InputFile) -> Iterator[bytes]:
    head = file.head()
    # Under `SMILES Name`, titles may hold spaces, which a table's cells could not.
    if has_smiles_header(head) and not _SMILES_COLUMN.fullmatch(column_name(head.split()[0])):
        yield from split_table(file)
        return
    for line in map(str.strip, lines(file.text())):
        if line and line[0] != "#":
            fields = _LINE.match(line)
            assert fields
            smiles, title = fields.groups()
            if not ("smi" in smiles.lower() and _SMILES_COLUMN.fullmatch(column_name(smiles))):
                yield f"{smiles}\n{title}".encode()


def split_table(file: trivet.InputFile) -> Iterator[bytes]:
    table = read_table(file, lambda names: _smiles_column(names) is not None)
    if table is None or (smiles := _smiles_column(table.names)) is None:
        raise ValueError(
            "no column is headed 'smiles'; add a header line that names it, or for a network "
            "set format=edge-list"
        )
    title = id_column(table.names)
    for _, row in table.rows:
        name = "" if title is None else cell_text(row[title])
        yield f"{' '.join(row[smiles].split())}\n{' '.join(name.split())}".encode()


def _smiles_column(names: list[str]) -> int | None:
    # A line of one cell that only mentions SMILES is a title above the table.
    loose = [_LOOSE_SMILES_COLUMN] if sum(map(bool, names)) > 1 else []
    return first_fitting(names, ["smiles", _SMILES_COLUMN.pattern, *loose])


def to_mol(record: bytes) -> tuple[Any, str]:
    """The unsanitized molecule, with every atom that is written, and its title."""
    from rdkit import Chem

    smiles, _, title = record.decode().partition("\n")
    if not smiles:
        raise ValueError("the SMILES cell is empty")
    if len(smiles) > _MOST_CHARACTERS:
        raise ValueError(f"the SMILES has more than {_MOST_CHARACTERS:,} characters; split it")
    settings = Chem.SmilesParserParams()
    settings.sanitize = settings.removeHs = settings.parseName = False
    # RDKit stops at a character outside ASCII, and would return the part before it.
    mol = Chem.MolFromSmiles(smiles, settings) if smiles.isascii() else None
    if mol is None:
        raise ValueError(f"{smiles[:80]!r} is not valid SMILES; correct it")
    return mol, title


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    from rdkit import Chem

    from trivet_plugins.readers.molecules import check_size, quietly, to_structure

    with quietly():
        mol, title = to_mol(record)
        check_size(mol.GetNumAtoms())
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
    version=2,
    has_coordinates=False,
    uses=("rdkit",),
)
SMILES_TABLE = trivet.Reader(
    name="csv",
    help="A table with a column headed 'smiles'.",
    suffixes=(".csv", ".tsv", *workbooks.SUFFIXES),
    version=2,
    split=split_table,
    parse=parse,
    has_coordinates=False,
    uses=("rdkit",),
)
