"""Bonds for atoms that come with coordinates alone. Import this only where a record is parsed."""

from collections.abc import Iterable, Sequence
from typing import Any

from rdkit import Chem
from rdkit.Chem import rdDetermineBonds, rdMolTransforms

import trivet

LIKELY_CHARGES = (0, 1, -1, 2, -2)

_ATTEMPTS = 2000
_HYDROGEN_ON_CARBON = Chem.MolFromSmarts("[#1]~[#6]")
_ION = Chem.MolFromSmarts("[!+0;!$([+]~[-]);!$([-]~[+])]")  # A nitro group is none.
_END_CARBON = Chem.MolFromSmarts("[#6D1]~*")
_LINKING_CARBON = Chem.MolFromSmarts("*~[#6D2]~*")
_LONGEST_TRIPLE_BOND, _STRAIGHT = 1.25, 160  # In Å, and in degrees.


def unbonded(elements: Sequence[int], positions: Iterable[Sequence[float]]) -> Any:
    mol, conformer = Chem.RWMol(), Chem.Conformer(len(elements))
    for element, position in zip(elements, positions, strict=True):
        conformer.SetAtomPosition(mol.AddAtom(Chem.Atom(element)), position)
    mol.AddConformer(conformer)
    return mol


def connected(mol: Any) -> Any:
    """A copy with a single bond between all atoms that are near enough."""
    joined = Chem.RWMol(mol)
    if mol.GetNumAtoms() > 1:
        rdDetermineBonds.DetermineConnectivity(joined)
    return joined


def with_bond_orders(mol: Any, charges: Sequence[int], remedy: str, where: str) -> Any:
    """From single bonds, for the first total charge that fits. If none does, they stay single."""
    if not mol.GetNumBonds():
        return mol
    for charge in () if _lacks_hydrogens(mol) else charges:
        attempt = Chem.Mol(mol)
        try:
            rdDetermineBonds.DetermineBondOrders(attempt, charge=charge, maxIterations=_ATTEMPTS)
        except (ValueError, RuntimeError, IndexError):
            continue
        if len(charges) > 1 and attempt.HasSubstructMatch(_ION):
            trivet.warn(
                "the molecule's charge is guessed, so its bond orders may be wrong; "
                f"{remedy}, or use SDF",
                where=where,
            )
        return attempt
    trivet.warn(
        f"bond orders cannot be inferred, so all bonds count as single; {remedy}, or use SDF",
        where=where,
    )
    return mol


def _lacks_hydrogens(mol: Any) -> bool:
    """RDKit would fill their places with multiple bonds. Docking keeps polar hydrogens alone."""
    if mol.HasSubstructMatch(_HYDROGEN_ON_CARBON):
        return False
    if mol.GetNumHeavyAtoms() == mol.GetNumAtoms() > 5:
        return True
    conformer = mol.GetConformer()
    return any(
        rdMolTransforms.GetBondLength(conformer, *atoms) > _LONGEST_TRIPLE_BOND
        for atoms in mol.GetSubstructMatches(_END_CARBON)
    ) or any(
        rdMolTransforms.GetAngleDeg(conformer, *atoms) < _STRAIGHT
        for atoms in mol.GetSubstructMatches(_LINKING_CARBON)
    )
