"""Tripos MOL2 files."""

import dataclasses
import re
from collections.abc import Iterator

import trivet
from trivet.data import Structure
from trivet_plugins.readers.streams import split_at

_START = "@<TRIPOS>MOLECULE"
_SEPARATOR = re.compile(rf"{_START}[ \t]*\n")
_SECTION = re.compile(r"^[ \t]*@<TRIPOS>(\w+).*\n", re.MULTILINE)


def split(file: trivet.InputFile) -> Iterator[bytes]:
    pieces = split_at(file.text(), _SEPARATOR)
    next(pieces)  # Comments may stand before the first molecule.
    return (piece.encode() for piece in pieces)


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    from rdkit import Chem

    from trivet_plugins.readers.molecules import check_size, quietly, to_structure

    head, *rest = _SECTION.split(record.decode() + "\n")
    title, _, below = head.partition("\n")
    sections = {name: _rows(text) for name, text in zip(rest[::2], rest[1::2], strict=True)}
    atoms, bonds = sections.get("ATOM", []), sections.get("BOND", [])
    counts = next(iter(_rows(below)), [])[:2]
    if not counts or counts != [str(len(atoms)), str(len(bonds))][: len(counts)]:
        raise ValueError(
            f"the record's counts ({' '.join(counts)}) do not match its {len(atoms)} atoms and "
            f"{len(bonds)} bonds; is it cut short?"
        )
    check_size(len(atoms))
    block = _plain_block(atoms, bonds)
    with quietly():
        # The clean-up gives carboxylates and the like their charges, but refuses unusual groups.
        mol = Chem.MolFromMol2Block(block, sanitize=False, removeHs=False)
        mol = mol or Chem.MolFromMol2Block(
            block, sanitize=False, removeHs=False, cleanupSubstructures=False
        )
    # RDKit drops lone pairs, but nodes are named by their place in the record.
    numbers = [str(number) for number, atom in enumerate(atoms, 1) if atom[5] != "LP"]
    if mol is None or mol.GetNumAtoms() != len(numbers):
        raise ValueError("RDKit cannot parse the record; check its SYBYL atom types")
    structure = to_structure(mol, title.strip().strip("*"), options, claims_3d=True)
    return dataclasses.replace(structure, names=[numbers[int(n) - 1] for n in structure.node_names])


def _rows(text: str) -> list[list[str]]:
    return [row for row in map(str.split, text.split("\n")) if row and not row[0].startswith("#")]


def _plain_block(atoms: list[list[str]], bonds: list[list[str]]) -> str:
    """The record with atoms numbered from 1: RDKit takes a bond's atom ids for positions."""
    if any(len(atom) < 6 for atom in atoms):
        raise ValueError("an atom's line lacks a coordinate or its type; correct it")
    numbers = {atom[0]: str(number) for number, atom in enumerate(atoms, 1)}
    if any(len(bond) < 4 or not {*bond[1:3]} <= numbers.keys() for bond in bonds):
        raise ValueError("a bond lacks its type or names an unknown atom; correct it")
    lines = [_START, "molecule", f"{len(atoms)} {len(bonds)}", "SMALL", "NO_CHARGES", ""]
    lines += ["@<TRIPOS>ATOM", *(" ".join([numbers[atom[0]], *atom[1:6]]) for atom in atoms)]
    lines += ["@<TRIPOS>BOND", *(f"{b[0]} {numbers[b[1]]} {numbers[b[2]]} {b[3]}" for b in bonds)]
    return "\n".join([*lines, "", ""])


MOL2 = trivet.Reader(
    name="mol2", help="Tripos MOL2.", suffixes=(".mol2",), split=split, parse=parse, uses=("rdkit",)
)
