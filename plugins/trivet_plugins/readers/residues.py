"""From a flat list of atoms to a protein's residues, with no loop over atoms."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Structure
from trivet_plugins.geometry.residues import (
    ATOM_NAMES,
    LABEL_OF_LETTER,
    SLOTS,
    STEPS_AN_ANGSTROM,
)
from trivet_plugins.geometry.superposition import Points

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
_UNLISTED = -1

_SYNONYMS = {("MET", "SE"): "SD", ("CYS", "SE"): "SG", ("ILE", "CD"): "CD1"}
_OXYGENS = ("OT1", "OC1", "O1")
_BACKBONE = ("N", "CA", "C", "O", *_OXYGENS, "OXT", "OT", "OT2", "OC2", "O2")
_KNOWN = sorted({"SE", *_BACKBONE, *(name for names in ATOM_NAMES.values() for name in names)})
# Names are compared as numbers. The code after the last is for any other name.
_NAME_KEYS = np.array(_KNOWN, dtype="S8").view(">u8").astype(np.uint64)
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

    def boundaries(self) -> tuple[Mask, Mask]:
        """Whether each atom starts a new place in a chain, and whether a new residue."""
        chains, kinds = self.chains.view(np.uint64), self.residue_names.view(np.uint64)
        places = np.ones(len(chains), dtype=np.bool_)
        places[1:] = (
            (self.numbers[1:] != self.numbers[:-1])
            | (self.insertions[1:] != self.insertions[:-1])
            | (chains[1:] != chains[:-1])
        )
        residues = places.copy()
        residues[1:] |= kinds[1:] != kinds[:-1]
        return places, residues

    def first_conformer(self) -> NDArray[np.int64]:
        """The rows that remain when each residue and atom keeps its first alternative."""
        places, starts = self.boundaries()
        residues = np.cumsum(starts) - 1
        rival = ~places[starts] & np.logical_or.reduceat(self.altlocs != 0, np.flatnonzero(starts))
        codes = np.unique(self.names, return_inverse=True)[1]
        kept = self.altlocs == 0
        kept[np.unique(residues * len(codes) + codes, return_index=True)[1]] = True
        return np.flatnonzero(kept & ~rival[residues])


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
    boundaries = atoms.boundaries()[1]
    starts, residues = np.flatnonzero(boundaries), np.cumsum(boundaries) - 1
    keys = atoms.names.view(">u8").astype(np.uint64)
    codes = np.minimum(np.searchsorted(_NAME_KEYS, keys), len(_KNOWN) - 1)
    codes[_NAME_KEYS[codes] != keys] = len(_KNOWN)
    kinds = atoms.residue_names[starts].tolist()
    types = np.array([_type_of(parents.get(name, name)) for name in kinds])

    alphas = np.flatnonzero(codes == _CA)
    if (types == _UNLISTED).any():
        backbone = np.bincount(residues, (codes == _N) | (codes == _C)) >= 2
        alphas = alphas[((types != _UNLISTED) | backbone)[residues[alphas]]]
    if (np.diff(residues[alphas]) == 0).any():
        raise ValueError(
            "a residue has two CA atoms and no alternative locations; "
            "give each chain its own name, and put each model between MODEL and ENDMDL"
        )
    bonded = _bonded(atoms, alphas)
    # A free amino acid is a ligand, and an unlisted residue counts only as part of a chain.
    wanted = ~atoms.hetero[alphas] & (types[residues[alphas]] != _UNLISTED)
    wanted[1:] |= bonded
    wanted[:-1] |= bonded
    if not wanted.all():
        alphas = alphas[wanted]
        bonded = _bonded(atoms, alphas)
    if len(alphas) < 2:
        return None
    chosen = residues[alphas]
    types = types[chosen]
    for residue in chosen[types == _UNLISTED].tolist():
        name = kinds[residue].decode(errors="replace")
        trivet.warn(f"the residue type {name} is unknown, and counts as UNK", where=where)
    types[types == _UNLISTED] = _LABELS.index("UNK")

    nodes = np.full(len(starts), -1)
    nodes[chosen] = np.arange(len(chosen))
    positions, offsets = _place(atoms, nodes[residues], codes, alphas, types)
    firsts = np.flatnonzero(bonded)
    return Structure(
        title=title,
        labels=[_LABELS[each] for each in types.tolist()],
        names=_names(atoms, alphas, where),
        positions=positions,
        edges=firsts[:, None] + np.arange(2),
        edge_labels=["peptide"] * len(firsts),
        kind="protein",
        node_data={"atoms": offsets},
    )


def _bonded(atoms: Atoms, alphas: NDArray[np.int64]) -> Mask:
    points, chains = atoms.positions[alphas], atoms.chains.view(np.uint64)[alphas]
    near = ((points[1:] - points[:-1]) ** 2).sum(axis=1) < _BONDED**2
    return np.asarray(near & (chains[1:] == chains[:-1]))


def _place(
    atoms: Atoms,
    nodes: NDArray[np.int64],
    codes: NDArray[np.int64],
    alphas: NDArray[np.int64],
    types: NDArray[np.int64],
) -> tuple[Points, NDArray[np.int16]]:
    """Each residue's two points, and its atoms in their slots. `nodes` is -1 for other atoms."""
    count, kept, points = len(alphas), nodes >= 0, atoms.positions
    if (strange := np.flatnonzero(codes == len(_KNOWN))).size:
        # Simulation programs leave out the element, so hydrogens are also told by name.
        named = np.char.lstrip(atoms.names[strange], b"0123456789").astype("S1") == b"H"
        kept[strange[named | np.isin(atoms.elements[strange], (1, 119))]] = False
    centers = points[alphas]
    if not kept.all():
        nodes, codes, points = nodes[kept], codes[kept], points[kept]
    offsets = points - centers.take(nodes, axis=0)
    side = _IN_SIDE_CHAIN[codes]
    sums = np.add.reduceat(offsets * side[:, None], np.searchsorted(nodes, np.arange(count)))
    centroids = centers + sums / np.maximum(np.bincount(nodes, side, count), 1)[:, None]
    steps = np.rint(offsets * STEPS_AN_ANGSTROM)
    steps[~(np.abs(steps) < 1 << 15)] = 0
    slots = np.zeros((count, SLOTS + 1, 3), dtype=np.int16)  # The last takes what has no slot.
    slots[nodes, _SLOT_OF[types[nodes], codes]] = steps
    return np.stack([centers, centroids], axis=1), slots[:, :SLOTS]


@functools.lru_cache(maxsize=1024)
def _prefix(chain: bytes) -> str:
    text = "_".join(chain.decode(errors="replace").split())
    return text if text.isalpha() or not text else f"{text}/"


def _names(atoms: Atoms, alphas: NDArray[np.int64], where: str) -> list[str]:
    prefixes = map(_prefix, atoms.chains[alphas].tolist())
    numbers, insertions = atoms.numbers[alphas].tolist(), atoms.insertions[alphas]
    names = [f"{prefix}{number}" for prefix, number in zip(prefixes, numbers, strict=True)]
    for node in np.flatnonzero(insertions > ord(" ")).tolist():
        names[node] += chr(insertions[node])
    if len(set(names)) < len(names):
        trivet.warn("residues share a chain and a number; later ones get #2, #3", where=where)
        seen: Counter[str] = Counter()
        for node, name in enumerate(names):
            seen[name] += 1
            names[node] += f"#{seen[name]}" if seen[name] > 1 else ""
    return names
