"""A PDB or mmCIF file with no polymer, as a molecule. Import this only where one is parsed."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import gemmi
import numpy as np
from rdkit import Chem

import trivet
from trivet.data import Structure
from trivet_plugins.readers import bonding
from trivet_plugins.readers.molecules import check_size, quietly, sanitized, to_structure
from trivet_plugins.readers.residues import DEUTERIUM, Atoms, Indices

_WATERS = np.array([b"HOH", b"DOD", b"WAT", b"SOL", b"TIP"])
_BY_REPEATS = {2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}

Links = dict[tuple[int, int], int]
"""For pairs of atoms, the lower first, how often a CONECT record repeats their bond."""


def to_molecule(
    structure: Any, atoms: Atoms, rows: Indices, title: str, options: trivet.ReadOptions
) -> Structure:
    """All atoms but water. `rows` are the places of `atoms` in gemmi's `structure`."""
    dry = ~np.isin(atoms.residue_names, _WATERS)
    atoms, rows = atoms.take(dry), rows[dry]
    check_size(len(rows))
    if not np.isfinite(atoms.positions).all():
        raise ValueError("a coordinate is not a number; correct it")
    if not atoms.elements.all():
        raise ValueError(f"atom {rows[atoms.elements.argmin()] + 1} has no known element; add it")
    flat = gemmi.FlatStructure(structure)
    links = _links(structure.conect_map, flat.serials[rows].tolist())
    elements = np.where(atoms.elements == DEUTERIUM, 1, atoms.elements).tolist()
    with quietly():
        mol = bonding.unbonded(elements, atoms.positions.tolist())
        mol = _bonded(mol, links, flat.charge[rows].tolist(), options.where)
    molecule = to_structure(mol, title, options, claims_3d=True)
    names = [str(rows[int(name) - 1] + 1) for name in molecule.node_names]
    return dataclasses.replace(molecule, names=names)


def _links(conect: Mapping[int, Sequence[int]], serials: list[int]) -> Links:
    places = {serial: place for place, serial in enumerate(serials)}
    links: Links = {}
    # Where serial numbers repeat, the records name no one atom.
    for serial, others in conect.items() if len(places) == len(serials) else ():
        for other, repeats in Counter(others).items():
            if serial != other and serial in places and other in places:
                first, second = sorted((places[serial], places[other]))
                links[first, second] = max(repeats, links.get((first, second), 0))
    return links


def _bonded(mol: Any, links: Links, charges: list[int], where: str) -> Any:
    """Distances add bonds. Where CONECT records cover all heavy atoms, only for unlisted atoms."""
    near = [
        (bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in bonding.connected(mol).GetBonds()
    ]
    listed = {atom for pair in links for atom in pair}
    heavy = [atom.GetAtomicNum() > 1 for atom in mol.GetAtoms()]
    if all(listed.issuperset(pair) for pair in near if heavy[pair[0]] and heavy[pair[1]]):
        near = [pair for pair in near if not listed.issuperset(pair)]
    for pair in sorted({*links, *((min(pair), max(pair)) for pair in near)}):
        mol.AddBond(*pair, Chem.BondType.SINGLE)
    if max(links.values(), default=1) > 1:
        stated = Chem.Mol(mol)
        for pair, repeats in links.items():
            order = _BY_REPEATS.get(repeats, Chem.BondType.SINGLE)
            stated.GetBondBetweenAtoms(*pair).SetBondType(order)
        for atom, charge in zip(stated.GetAtoms(), charges, strict=True):
            atom.SetFormalCharge(charge)
        if sanitized(stated)[1]:
            return stated
    totals = (sum(charges),) if any(charges) else bonding.LIKELY_CHARGES
    return bonding.with_bond_orders(mol, totals, "include all hydrogens and charges", where)
