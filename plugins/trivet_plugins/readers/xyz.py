"""XYZ files. They hold no bonds, so RDKit infers them from the distances."""

import math
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import trivet
from trivet.data import Structure
from trivet_plugins.readers.streams import lines

_CHARGE = re.compile(r"\bcharge\s*[=:]\s*([+-]?\d+)", re.IGNORECASE)
_LIKELY_CHARGES = (0, 1, -1, 2, -2)
_ATTEMPTS = 2000


def _holds_data(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")


def split(file: trivet.InputFile) -> Iterator[bytes]:
    remaining = lines(file.text())
    for line in remaining:
        if not _holds_data(line):
            continue
        if not (count := line.strip()).isdecimal():
            raise ValueError(f"expected a number of atoms, found {count[:40]!r}; check the counts")
        title = next(remaining, "\n")
        atoms = islice((row for row in remaining if _holds_data(row)), min(int(count), 10**6))
        yield "".join([line, title, *atoms]).encode()


def parse(record: bytes, options: trivet.ReadOptions) -> Structure:
    from trivet_plugins.readers.molecules import check_size, quietly, to_structure

    count, title, *rows = [*record.decode().removesuffix("\n").split("\n"), ""]
    if len(atoms := [row.split() for row in rows if row.strip()]) != int(count):
        raise ValueError(f"the record is cut short: it promises {int(count)} atoms")
    check_size(len(atoms))
    with quietly():
        mol = _unbonded(atoms)
        if len(atoms) > 1:
            stated = _CHARGE.search(title)
            mol = _bonded(mol, (int(stated[1]),) if stated else _LIKELY_CHARGES, options.where)
    return to_structure(mol, title, options, claims_3d=True)


def _unbonded(atoms: list[list[str]]) -> Any:
    from rdkit import Chem

    mol, conformer = Chem.RWMol(), Chem.Conformer(len(atoms))
    for index, fields in enumerate(atoms):
        try:
            x, y, z = (float(field.upper().replace("D", "E")) for field in fields[1:4])
            symbol = fields[0].rstrip("0123456789").capitalize()
            atom = Chem.Atom({"D": "H", "T": "H"}.get(symbol, symbol) or int(fields[0]))
            atom.GetMass()  # Fails for a number that is no element.
            if not math.isfinite(x + y + z):
                raise ValueError
        except (ValueError, RuntimeError, OverflowError):
            raise ValueError(
                f"atom {index + 1} is not an element and three numbers "
                f"({' '.join(fields)[:60]!r}); correct that line"
            ) from None
        mol.AddAtom(atom)
        conformer.SetAtomPosition(index, (x, y, z))
    mol.AddConformer(conformer)
    return mol


def _bonded(mol: Any, charges: tuple[int, ...], where: str) -> Any:
    from rdkit import Chem
    from rdkit.Chem import rdDetermineBonds

    # Without hydrogens, RDKit would fill every free valence with multiple bonds.
    elements = {atom.GetAtomicNum() for atom in mol.GetAtoms()}
    for charge in charges if 1 in elements or mol.GetNumAtoms() <= 5 else ():
        attempt = Chem.Mol(mol)
        try:
            rdDetermineBonds.DetermineBonds(attempt, charge=charge, maxIterations=_ATTEMPTS)
        except (ValueError, RuntimeError, IndexError):
            continue
        return attempt
    rdDetermineBonds.DetermineConnectivity(mol)
    trivet.warn(
        "bond orders cannot be inferred, so all bonds count as single; "
        "include the hydrogens and put charge=N in the title, or use SDF",
        where=where,
    )
    return mol


XYZ = trivet.Reader(
    name="xyz",
    help="XYZ, with bonds inferred.",
    suffixes=(".xyz",),
    split=split,
    parse=parse,
    uses=("rdkit",),
)
