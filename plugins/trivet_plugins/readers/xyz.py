"""XYZ files. They hold no bonds, so RDKit infers them from the distances."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import trivet
from trivet.data import Structure
from trivet_plugins.readers.streams import lines

_CHARGE = re.compile(r"\bcharge\s*[=:]\s*([+-]?\d+)", re.IGNORECASE)
_REMEDY = "include all hydrogens and put charge=N in the title"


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
    from trivet_plugins.readers import bonding
    from trivet_plugins.readers.molecules import check_size, quietly, to_structure

    count, title, *rows = [*record.decode().removesuffix("\n").split("\n"), ""]
    if len(atoms := [row.split() for row in rows if row.strip()]) != int(count):
        raise ValueError(f"the record is cut short: it promises {int(count)} atoms")
    check_size(len(atoms))
    with quietly():
        mol = bonding.connected(bonding.unbonded(*_parsed(atoms)))
        charges = (int(stated[1]),) if (stated := _CHARGE.search(title)) else bonding.LIKELY_CHARGES
        mol = bonding.with_bond_orders(mol, charges, _REMEDY, options.where)
    return to_structure(mol, title, options, claims_3d=True)


def _parsed(atoms: list[list[str]]) -> tuple[list[int], list[tuple[float, float, float]]]:
    """Each atom's element and position."""
    from rdkit import Chem

    elements, positions = [], []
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
        elements.append(atom.GetAtomicNum())
        positions.append((x, y, z))
    return elements, positions


XYZ = trivet.Reader(
    name="xyz",
    help="XYZ, with bonds inferred.",
    suffixes=(".xyz",),
    split=split,
    parse=parse,
    version=2,
    uses=("rdkit",),
)
