"""From a flat list of atoms to a protein's residues, with no Python loop over atoms."""

import functools
import itertools
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Structure, rows_of
from trivet_plugins.geometry.residues import (
    ATOM_NAMES,
    LABEL_OF_LETTER,
    SLOTS,
    STEPS_AN_ANGSTROM,
)
from trivet_plugins.geometry.superposition import Points

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_BONDED = 4.3
"""The most, in Å, between the Cα atoms of residues that a peptide bond joins."""
_VARIANTS = {
    "ARG": "ARN",
    "ASP": "ASH AS4",
    "CYS": "CYX CYM SEC",
    "GLU": "GLH GL4",
    "HIS": "HID HIE HIP HSD HSE HSP",
    "LYS": "LYN LSN PYL",
    "TYR": "TYM",
}
_PARENTS = {name: parent for parent, names in _VARIANTS.items() for name in names.split()}
_LABELS = tuple(ATOM_NAMES)
_LABEL_ARRAY = np.array(_LABELS, dtype=object)
_UNLISTED = _NONE = -1
_SEVERAL = -2
_NO_NUMBER = -(2**31)

_SYNONYMS = {("MET", "SE"): "SD", ("CYS", "SE"): "SG", ("ILE", "CD"): "CD1"}
_OXYGENS = ("OT1", "OC1", "O1")
_BACKBONE = ("N", "CA", "C", "O", *_OXYGENS, "OXT", "OT", "OT2", "OC2", "O2")
_KNOWN = sorted({"SE", *_BACKBONE, *(name for names in ATOM_NAMES.values() for name in names)})
# Names are compared as numbers, in a table with no collisions. `_OTHER` is any other name's code.
_OTHER = len(_KNOWN)
_NAME_KEYS = np.array([*_KNOWN, ""], dtype="S8").view(np.int64)
_CELLS = next(size for size in itertools.count(_OTHER) if len({*_NAME_KEYS % size}) > _OTHER)
_CODE_IN_CELL = np.full(_CELLS, _OTHER)
_CODE_IN_CELL[_NAME_KEYS % _CELLS] = np.arange(_OTHER + 1)
_HYDROGEN, DEUTERIUM = 1, 119  # As gemmi numbers them.
_ZERO, _NINE, _LETTER_H = b"09H"
_IN_SIDE_CHAIN = np.array([*(name not in _BACKBONE for name in _KNOWN), True])
_N, _CA, _C = map(_KNOWN.index, ("N", "CA", "C"))


def _slot(label: str, name: str) -> int:
    name = "O" if name in _OXYGENS else _SYNONYMS.get((label, name), name)
    return ATOM_NAMES[label].index(name) if name in ATOM_NAMES[label] else -1


_SLOT_OF = np.array([[_slot(label, name) for name in [*_KNOWN, ""]] for label in _LABELS])


class Atoms(NamedTuple):
    """One model's atoms, residue by residue. Names are bytes, eight to an entry."""

    names: NDArray[np.bytes_]
    residue_names: NDArray[np.bytes_]
    chains: NDArray[np.bytes_]
    numbers: NDArray[np.int32]
    insertions: NDArray[np.int8]
    altlocs: NDArray[np.int8]
    hetero: Mask
    elements: NDArray[np.uint8]
    positions: Points

    def take(self, rows: NDArray[Any]) -> "Atoms":
        return Atoms(*(column[rows] for column in self))

    def grouped(self) -> "Groups":
        count = len(self.names)
        texts = self.names, self.residue_names, self.chains
        names, kinds, chains = (each.view(np.int64) for each in texts)
        codes, starts, alphas, ends = np.empty((4, count + 1), dtype=np.int64)
        moved = np.empty(count, dtype=np.bool_)
        room = Groups(codes, starts, alphas, ends, moved)
        found = _group(names, kinds, chains, self.numbers, self.insertions, room)
        return Groups(codes, starts[: found + 1], alphas[:found], ends[:found], moved[:found])

    def first_conformer(self) -> Indices:
        """The rows that remain when each residue and atom keeps its first alternative."""
        groups = self.grouped()
        residues = rows_of(groups.starts)
        rival = ~groups.moved & np.logical_or.reduceat(self.altlocs != 0, groups.starts[:-1])
        codes = np.unique(self.names.view(np.int64), return_inverse=True)[1]
        kept = self.altlocs == 0
        kept[np.unique(residues * len(codes) + codes, return_index=True)[1]] = True
        return np.flatnonzero(kept & ~rival[residues])


class Groups(NamedTuple):
    """Atoms grouped into residues.

    Attributes:
        codes: For each atom, its name's place in `_KNOWN`.
        starts: (residues + 1,)
        alphas: Each residue's Cα, or `_NONE`, or `_SEVERAL`.
        ends: How many atoms named N or C it has.
        moved: False if it shares its chain and number with the residue before it.
    """

    codes: Indices
    starts: Indices
    alphas: Indices
    ends: Indices
    moved: Mask


@trivet.kernel
def _group(
    names: Indices,
    kinds: Indices,
    chains: Indices,
    numbers: NDArray[np.int32],
    insertions: NDArray[np.int8],
    groups: Groups,
) -> int:
    """Returns the number of residues."""
    last = -1
    for atom in range(len(names)):
        moved = atom == 0 or (
            numbers[atom] != numbers[atom - 1]
            or insertions[atom] != insertions[atom - 1]
            or chains[atom] != chains[atom - 1]
        )
        if moved or kinds[atom] != kinds[atom - 1]:
            last += 1
            groups.starts[last], groups.moved[last] = atom, moved
            groups.alphas[last], groups.ends[last] = _NONE, 0
        code = _CODE_IN_CELL[names[atom] % _CELLS]
        code = groups.codes[atom] = code if _NAME_KEYS[code] == names[atom] else _OTHER
        groups.ends[last] += (code == _N) | (code == _C)
        if code == _CA:
            groups.alphas[last] = atom if groups.alphas[last] == _NONE else _SEVERAL
    groups.starts[last + 1] = len(names)
    return last + 1


@functools.cache
def _type_of(name: bytes) -> int:
    import gemmi

    text = name.decode(errors="replace").upper()
    label = _PARENTS.get(text, text)
    if label not in ATOM_NAMES:
        known = gemmi.find_tabulated_residue(text)
        if not (known and known.is_amino_acid()):
            return _UNLISTED
        label = LABEL_OF_LETTER.get(known.one_letter_code.upper(), "UNK")
    return _LABELS.index(label)


def to_protein(
    atoms: Atoms, parents: Mapping[bytes, bytes], title: str, where: str
) -> Structure | None:
    """The amino acids among some atoms; None unless there are two.

    Args:
        parents: What the file says its modified residues derive from.
    """
    groups = atoms.grouped()
    kinds = atoms.residue_names[groups.starts[:-1]].tolist()
    type_of = {name: _type_of(parents.get(name, name)) for name in set(kinds)}
    types = np.fromiter(map(type_of.__getitem__, kinds), np.int64, len(kinds))
    listed = types != _UNLISTED
    chosen = np.flatnonzero((groups.alphas != _NONE) & (listed | (groups.ends >= 2)))
    alphas = groups.alphas[chosen]
    if alphas.min(initial=0) == _SEVERAL:
        raise ValueError(
            "a residue has two CA atoms and no alternative locations; "
            "give each chain its own name, and put each model between MODEL and ENDMDL"
        )
    bonded = _bonded(atoms, alphas)
    # A free amino acid is a ligand, and an unlisted residue counts only as part of a chain.
    wanted = ~atoms.hetero[alphas] & listed[chosen]
    wanted[1:] |= bonded
    wanted[:-1] |= bonded
    if not wanted.all():
        chosen, alphas = chosen[wanted], alphas[wanted]
        bonded = _bonded(atoms, alphas)
    if len(alphas) < 2:
        return None
    types = types[chosen]
    for residue in chosen[types == _UNLISTED].tolist():
        name = kinds[residue].decode(errors="replace")
        trivet.warn(f"the residue type {name} is unknown, and counts as UNK", where=where)
    types[types == _UNLISTED] = _LABELS.index("UNK")

    positions, offsets = np.zeros((len(chosen), 2, 3)), np.zeros((len(chosen), SLOTS, 3), np.int16)
    letters = atoms.names.view(np.uint8)
    _place(letters, atoms.elements, atoms.positions, groups, chosen, types, positions, offsets)
    firsts = np.flatnonzero(bonded)
    return Structure(
        title=title,
        labels=_LABEL_ARRAY[types].tolist(),
        names=_names(atoms, alphas, where),
        positions=positions,
        edges=firsts[:, None] + np.arange(2),
        edge_labels=["peptide"] * len(firsts),
        kind="protein",
        node_data={"atoms": offsets},
    )


def _bonded(atoms: Atoms, alphas: Indices) -> Mask:
    points, chains = atoms.positions.take(alphas, axis=0), atoms.chains.view(np.int64)[alphas]
    steps = points[1:] - points[:-1]
    near = np.einsum("ij,ij->i", steps, steps) < _BONDED**2
    return np.asarray(near & (chains[1:] == chains[:-1]))


@trivet.kernel
def _place(
    letters: NDArray[np.uint8],
    elements: NDArray[np.uint8],
    points: Points,
    groups: Groups,
    chosen: Indices,
    types: Indices,
    positions: Points,
    offsets: NDArray[np.int16],
) -> None:
    """Give each chosen residue its two points, and put its atoms in their slots."""
    for node, residue in enumerate(chosen):
        alpha, count = groups.alphas[residue], 0
        for atom in range(groups.starts[residue], groups.starts[residue + 1]):
            code = groups.codes[atom]
            if code == _OTHER and _is_hydrogen(letters, elements, atom):
                continue
            slot, in_side_chain = _SLOT_OF[types[node], code], _IN_SIDE_CHAIN[code]
            count += in_side_chain
            for axis in range(3):
                offset = points[atom, axis] - points[alpha, axis]
                positions[node, 1, axis] += offset * in_side_chain
                if slot >= 0 and abs(offset) * STEPS_AN_ANGSTROM < 0x7FFF:
                    offsets[node, slot, axis] = np.rint(offset * STEPS_AN_ANGSTROM)
        for axis in range(3):
            positions[node, 0, axis] = points[alpha, axis]
            positions[node, 1, axis] = points[alpha, axis] + positions[node, 1, axis] / max(
                count, 1
            )


@trivet.kernel(inline=True)
def _is_hydrogen(letters: NDArray[np.uint8], elements: NDArray[np.uint8], atom: int) -> bool:
    """Simulation programs leave out the element, so names such as HB1 and 1HB tell too."""
    first = 8 * atom + (_ZERO <= letters[8 * atom] <= _NINE)
    return bool(letters[first] == _LETTER_H or elements[atom] in (_HYDROGEN, DEUTERIUM))


@functools.lru_cache(maxsize=1 << 15)
def _name(chain: bytes, number: int) -> str:
    text = "_".join(chain.decode(errors="replace").split())
    return f"{text}{number}" if text.isalpha() or not text else f"{text}/{number}"


def _names(atoms: Atoms, alphas: Indices, where: str) -> list[str]:
    numbers = atoms.numbers[alphas].tolist()
    if min(numbers) == _NO_NUMBER:
        raise ValueError(
            f"amino acid {numbers.index(_NO_NUMBER) + 1} has no residue number; add it"
        )
    names = list(map(_name, atoms.chains[alphas].tolist(), numbers))
    insertions = atoms.insertions[alphas]
    for node in np.flatnonzero(insertions > ord(" ")).tolist():
        names[node] += chr(insertions[node])
    if len(set(names)) < len(names):
        trivet.warn("residues share a chain and a number; later ones get #2, #3", where=where)
        seen: Counter[str] = Counter()
        for node, name in enumerate(names):
            seen[name] += 1
            names[node] += f"#{seen[name]}" if seen[name] > 1 else ""
    return names
