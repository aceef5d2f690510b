"""Telling drawings from conformers, and making either with RDKit."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdkit import Chem

_TETRAHEDRAL = Chem.MolFromSmarts("[$([#6;X4;D3,D4]),$([#7,#14,#15,#16;D4])]")
_ATTEMPTS = 50
_GAP = 6.0
"""In Å, between the separate parts of a built conformer."""


def is_drawing(mol: Any, positions: NDArray[np.float64], claims_3d: bool) -> bool:
    """Whether all atoms have one z, and not because the molecule is flat and lies that way."""
    depths = positions[:, 2]
    if depths[0] != depths[-1] or len(depths) == 1 or np.ptp(depths) != 0:
        return False
    if not claims_3d or not np.ptp(positions, axis=0).any() or mol.HasSubstructMatch(_TETRAHEDRAL):
        return True
    # Drawing programs give unlike bonds one length, which nature does not.
    lengths: dict[object, list[float]] = {}
    for bond in mol.GetBonds():
        first, second = bond.GetBeginAtom(), bond.GetEndAtom()
        kind = (frozenset((first.GetAtomicNum(), second.GetAtomicNum())), bond.GetBondType())
        span = positions[first.GetIdx()] - positions[second.GetIdx()]
        lengths.setdefault(kind, []).append(float(np.linalg.norm(span)))
    medians = [np.median(each) for each in lengths.values()]
    return len(medians) > 1 and bool(np.ptp(medians) < 0.01 * np.mean(medians))


def built_positions(mol: Any, seed: int) -> NDArray[np.float64]:
    """One ETKDG conformer (atoms, 3). It depends on the molecule, which it alters, and the seed."""
    from rdkit.Chem import rdDistGeom

    if mol.GetNumConformers():  # A drawing's wedges and double bonds state its stereochemistry.
        mol.GetConformer().Set3D(False)
        Chem.AssignChiralTypesFromBondDirs(mol, replaceExistingTags=False)
        Chem.SetDoubleBondNeighborDirections(mol, mol.GetConformer())
    Chem.AssignStereochemistry(mol, cleanIt=True, force=True)
    complete = Chem.AddHs(mol)
    settings = rdDistGeom.ETKDGv3()
    # RDKit multiplies the seed by the conformer's number, and takes 0 and 1 for the same.
    settings.randomSeed = seed % (2**31 - 1) + 1
    settings.maxIterations = _ATTEMPTS
    for settings.useRandomCoords in (False, True):
        try:
            if rdDistGeom.EmbedMolecule(complete, settings) >= 0:
                return _apart(mol, complete.GetConformer().GetPositions()[: mol.GetNumAtoms()])
        except RuntimeError:
            break
    raise ValueError(
        "RDKit finds no conformer; check its stereochemistry, or supply 3D coordinates"
    )


def _apart(mol: Any, positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """RDKit builds each ion or solvent of a salt at the origin, through the others."""
    for before, part in pairwise(map(list, Chem.GetMolFrags(mol))):
        positions[part, 0] += positions[before, 0].max() + _GAP - positions[part, 0].min()
    return positions


def drawn_positions(mol: Any) -> NDArray[np.float64]:
    """RDKit's depiction (atoms, 3), at z = 0. It replaces the conformer of `mol`."""
    from rdkit.Chem import rdDepictor

    rdDepictor.Compute2DCoords(mol)
    return np.asarray(mol.GetConformer().GetPositions())
