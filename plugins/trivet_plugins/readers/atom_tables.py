"""An RDKit molecule's atoms and bonds, as two tables of numbers.

Asking RDKit for each value costs several times as much as parsing the molecule, so the values are
taken from its binary form. That is done only for the version and the features of the form that are
known here. For all else RDKit is asked.
"""

import struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet

ATOM_COLUMNS = (
    "element",
    "aromatic",
    "charge",
    "isotope",
    "radicals",
    "implicit",
    "hydrogens",
    "connections",
    "valence",
    "rings",
    "smallest_ring",
    "ring_bonds",
)
ELEMENT, _AROMATIC, CHARGE, ISOTOPE, RADICALS, _IMPLICIT = range(6)
_HYDROGENS, _CONNECTIONS, _VALENCE, _RINGS, _SMALLEST_RING, _RING_BONDS = range(6, 12)
ORDER, IN_RING = 2, 3

# The byte order mark, and version 16.4.0.
_KNOWN_HEADER = struct.pack("<I4i", 0xDEADBEEF, 0, 16, 4, 0)
_LARGEST_IN_BYTES = 255
_FIRST_ATOM = 30
_BONDS_TAG, _RINGS_TAG = 0x0B, 0x42
_IS_AROMATIC, _PLAIN_ATOM = 0x40, 0x60
_HAS_ORDER, _HAS_DIRECTION, _PLAIN_BOND = 0x08, 0x04, 0x6C
# Which values follow an atom's flags, in this order. Each is a byte, but for the isotope.
_HAS_CHARGE, _HAS_CHIRALITY, _HAS_HYBRIDIZATION, _HAS_WRITTEN_HYDROGENS = 0x02, 0x04, 0x08, 0x10
_HAS_VALENCE, _HAS_IMPLIED_HYDROGENS, _HAS_RADICALS, _HAS_ISOTOPE = 0x20, 0x40, 0x80, 0x100
_KNOWN_VALUES = 0x1FE

Numbers = NDArray[np.int32]


class AtomTables(NamedTuple):
    """Both are in RDKit's order.

    Attributes:
        atoms: (atoms, len(ATOM_COLUMNS)). `implicit` counts the hydrogens that are no atoms of the
            molecule, and `hydrogens` those that are as well.
        bonds: (bonds, 4) the two atoms, RDKit's number for the type, and whether it is in a ring.
    """

    atoms: Numbers
    bonds: Numbers


@trivet.kernel(inline=True)
def _word(data: bytes, at: int) -> int:
    return data[at] | data[at + 1] << 8 | data[at + 2] << 16 | data[at + 3] << 24


@trivet.kernel(inline=True)
def _optional(data: bytes, at: int, present: int) -> tuple[int, int]:
    """A byte's value, or 0 if it is left out, and the place after it."""
    return (int(np.int64(data[at])), at + 1) if present else (0, at)


@trivet.kernel(inline=True)
def _read_atoms(data: bytes, atoms: Numbers) -> int:
    """Gives the place after them, or 0 if one has something unknown."""
    at = _FIRST_ATOM
    for atom in atoms:
        flags, has = data[at + 1], _word(data, at + 2)
        if flags & ~_PLAIN_ATOM or has & ~_KNOWN_VALUES:
            return 0
        atom[ELEMENT], atom[_AROMATIC] = data[at], flags & _IS_AROMATIC != 0
        charge, at = _optional(data, at + 6, has & _HAS_CHARGE)
        at += (has & _HAS_CHIRALITY != 0) + (has & _HAS_HYBRIDIZATION != 0)
        written, at = _optional(data, at, has & _HAS_WRITTEN_HYDROGENS)
        valence, at = _optional(data, at, has & _HAS_VALENCE)
        implied, at = _optional(data, at, has & _HAS_IMPLIED_HYDROGENS)
        atom[RADICALS], at = _optional(data, at, has & _HAS_RADICALS)
        if has & _HAS_ISOTOPE:
            atom[ISOTOPE], at = _word(data, at), at + 4
        atom[CHARGE], atom[_VALENCE] = np.int8(charge), valence + implied
        atom[_IMPLICIT] = atom[_HYDROGENS] = atom[_CONNECTIONS] = written + implied
    return at


@trivet.kernel(inline=True)
def _read_bonds(data: bytes, at: int, atoms: Numbers, bonds: Numbers) -> int:
    for bond in bonds:
        bond[0], bond[1], flags = data[at], data[at + 1], data[at + 2]
        if flags & ~_PLAIN_BOND:
            return 0
        bond[ORDER] = data[at + 3] if flags & _HAS_ORDER else 1
        at += 3 + (flags & _HAS_ORDER != 0) + (flags & _HAS_DIRECTION != 0)
        for side in range(2):
            atoms[bond[side], _CONNECTIONS] += 1
            atoms[bond[side], _HYDROGENS] += atoms[bond[1 - side], ELEMENT] == 1
    return at


@trivet.kernel(inline=True)
def _read_rings(data: bytes, at: int, atoms: Numbers, bonds: Numbers) -> None:
    count, at = _word(data, at), at + 4
    for _ in range(count):
        size = np.int64(data[at])
        for place in range(size):
            atom, following = data[at + 1 + place], data[at + 1 + (place + 1) % size]
            atoms[atom, _RINGS] += 1
            if not 0 < atoms[atom, _SMALLEST_RING] < size:
                atoms[atom, _SMALLEST_RING] = size
            low, high = min(atom, following), max(atom, following)
            for bond in bonds:
                if min(bond[0], bond[1]) == low and max(bond[0], bond[1]) == high:
                    atoms[atom, _RING_BONDS] += 1 - bond[IN_RING]
                    atoms[following, _RING_BONDS] += 1 - bond[IN_RING]
                    bond[IN_RING] = 1
                    break
        at += 1 + int(size)


@trivet.kernel
def _read(data: bytes, atoms: Numbers, bonds: Numbers) -> bool:
    at = _read_atoms(data, atoms)
    if not at or data[at] != _BONDS_TAG:
        return False
    at = _read_bonds(data, at + 1, atoms, bonds)
    if not at or data[at] != _RINGS_TAG:
        return False
    _read_rings(data, at + 1, atoms, bonds)
    return True


def decoded(binary: bytes) -> AtomTables | None:
    """From `mol.ToBinary()`. None if the molecule is unusual: any with a query atom or bond is."""
    atom_count, bond_count = struct.unpack_from("<2i", binary, len(_KNOWN_HEADER))
    if not binary.startswith(_KNOWN_HEADER) or max(atom_count, bond_count) > _LARGEST_IN_BYTES:
        return None
    atoms = np.zeros((atom_count, len(ATOM_COLUMNS)), np.int32)
    bonds = np.zeros((bond_count, 4), np.int32)
    return AtomTables(atoms, bonds) if _read(binary, atoms, bonds) else None


def asked(mol: Any) -> AtomTables:
    """The same tables for any molecule whose rings have been found."""
    rings = mol.GetRingInfo()
    atoms = np.array(
        [
            (
                atom.GetAtomicNum(),
                atom.GetIsAromatic(),
                atom.GetFormalCharge(),
                atom.GetIsotope(),
                atom.GetNumRadicalElectrons(),
                atom.GetTotalNumHs(False),
                atom.GetTotalNumHs(True),
                atom.GetTotalDegree(),
                atom.GetTotalValence(),
                rings.NumAtomRings(number),
                rings.MinAtomRingSize(number),
                0,
            )
            for number, atom in enumerate(map(mol.GetAtomWithIdx, range(mol.GetNumAtoms())))
        ],
        np.int32,
    )
    bonds = np.array(
        [
            (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), bond.GetBondType(), bond.IsInRing())
            for bond in map(mol.GetBondWithIdx, range(mol.GetNumBonds()))
        ],
        np.int32,
    ).reshape(-1, 4)
    np.add.at(atoms[:, _RING_BONDS], bonds[:, :2], bonds[:, IN_RING, None])
    return AtomTables(atoms, bonds)
