"""From RDKit's molecules to structures. Import this only where a record is parsed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem, rdBase

import trivet
from trivet.data import Structure
from trivet_plugins.readers.conformers import built_positions, drawn_positions, is_drawing

MAX_ATOMS = 10_000
MAX_PLACED_ATOMS = 500
"""For building or drawing coordinates, whose cost grows with the cube of the size."""

# RDKit hands over a matrix at once, but bonds one by one, which is slower for small molecules.
_LARGEST_BY_MATRIX = 150
_SYMBOLS = np.array(["*", *map(Chem.GetPeriodicTable().GetElementSymbol, range(1, 119))], object)
_BY_DOUBLED_ORDER = np.array(["single"] * 3 + ["aromatic", "double", "double", "triple"], object)
_STEP = Chem.SanitizeFlags
# Conjugation, hybridization and stereochemistry are no part of a structure.
_PERCEPTION = _STEP.SANITIZE_ALL & ~(
    _STEP.SANITIZE_SETCONJUGATION
    | _STEP.SANITIZE_SETHYBRIDIZATION
    | _STEP.SANITIZE_CLEANUPCHIRALITY
    | _STEP.SANITIZE_CLEANUPATROPISOMERS
)


def quietly() -> Any:
    """Keep RDKit's own remarks off the screen: ours name the file and record."""
    return rdBase.BlockLogs()


def check_size(atoms: int) -> None:
    if atoms > MAX_ATOMS:
        raise ValueError(f"it has more than {MAX_ATOMS:,} atoms; split it into molecules")


def sanitized(mol: Any, wanted: int = _STEP.SANITIZE_ALL) -> tuple[Any, bool]:
    """Perceive rings and aromaticity as far as can be done. Also says whether all was well."""
    steps = wanted
    while True:
        attempt = Chem.Mol(mol)  # A failed step leaves the molecule half changed.
        failed = Chem.SanitizeMol(attempt, steps, catchErrors=True)
        if not failed:
            return attempt, steps == wanted
        if not steps & failed:
            mol.UpdatePropertyCache(strict=False)
            return mol, False
        steps &= ~failed


def to_structure(
    mol: Any, title: str, options: trivet.ReadOptions, *, claims_3d: bool
) -> Structure:
    """The heavy atoms of an unsanitized molecule, numbered as in its record.

    Args:
        claims_3d: The file says that its coordinates are 3D, so a flat molecule may be just that.
    """
    count = mol.GetNumAtoms()
    check_size(count)
    if not count:
        return Structure(labels=[])
    with quietly():
        mol, sound = sanitized(mol, _PERCEPTION)
        positions = _positions(mol, options, claims_3d, sound)
    if not sound:
        trivet.warn("RDKit dislikes a valence or ring; kept as written", where=options.where)
    atoms = list(map(mol.GetAtomWithIdx, range(count)))
    elements = np.fromiter(map(Chem.Atom.GetAtomicNum, atoms), np.int64, count)
    edges, orders = _bonds(mol)
    data = {
        "charge": np.fromiter(map(Chem.Atom.GetFormalCharge, atoms), np.int16, count),
        "isotope": np.fromiter(map(Chem.Atom.GetIsotope, atoms), np.uint16, count),
        "hydrogens": np.fromiter(map(Chem.Atom.GetTotalNumHs, atoms), np.int16, count),
    }
    names = None
    if not (heavy := elements != 1).all():
        np.add.at(data["hydrogens"], edges[~heavy[edges[:, ::-1]]], 1)
        kept = heavy[edges].all(axis=1)
        edges, orders = (np.cumsum(heavy) - 1)[edges[kept]], orders[kept]
        elements, data = elements[heavy], {name: values[heavy] for name, values in data.items()}
        positions = None if positions is None else positions[heavy]
        names = list(map(str, (np.flatnonzero(heavy) + 1).tolist()))
    return Structure(
        title=title.strip(),
        labels=_SYMBOLS[elements].tolist(),
        names=names,
        positions=positions,
        edges=edges,
        edge_labels=_BY_DOUBLED_ORDER.take((2 * orders).astype(np.int64), mode="clip").tolist(),
        kind="molecule",
        node_data=data,
    )


def _bonds(mol: Any) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Atom pairs (bonds, 2) and their orders. Dative and query bonds count as single."""
    if mol.GetNumAtoms() <= _LARGEST_BY_MATRIX:
        matrix = Chem.GetAdjacencyMatrix(mol, useBO=True, force=True)
        first, second = matrix.nonzero()
        if len(first) == 2 * mol.GetNumBonds():  # Otherwise some bond has no order.
            edges = np.array([first, second]).T[first < second]
            return edges, matrix[edges[:, 0], edges[:, 1]]
    bonds = sorted(
        (*sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx())), bond.GetBondTypeAsDouble())
        for bond in mol.GetBonds()
    )
    table = np.array(bonds, dtype=np.float64).reshape(-1, 3)
    return table[:, :2].astype(np.int64), table[:, 2]


def _positions(
    mol: Any, options: trivet.ReadOptions, claims_3d: bool, sound: bool
) -> NDArray[np.float64] | None:
    if options.coordinates == "none":
        return None
    given: NDArray[np.float64] | None = (
        mol.GetConformer().GetPositions() if mol.GetNumConformers() else None
    )
    if options.coordinates == "2d":
        is_drawn = given is not None and given[:, :2].any() and not given[:, 2].any()
        return given if is_drawn else drawn_positions(_to_place(mol))
    if given is not None:
        if not is_drawing(mol, given, claims_3d):
            return given
        if options.coordinates == "3d":
            what = "is a flat 2D drawing" if np.ptp(given, axis=0).any() else "has no coordinates"
            raise ValueError(f"the molecule {what}; set coordinates=build to build 3D conformers")
    if not sound:
        raise ValueError("RDKit dislikes a valence or ring, so it builds no conformer; correct it")
    return built_positions(_to_place(mol), options.seed)


def _to_place(mol: Any) -> Any:
    if mol.GetNumHeavyAtoms() > MAX_PLACED_ATOMS:
        raise ValueError(
            f"coordinates are made for at most {MAX_PLACED_ATOMS} heavy atoms; supply them in 3D"
        )
    return sanitized(mol)[0]
