"""From structures back to RDKit's molecules. Import this only where one is written."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from rdkit import Chem

from trivet.data import Structure
from trivet_plugins.geometry.structures import edges_of, first_points
from trivet_plugins.readers.molecules import quietly, sanitized

_BOND_TYPES = {
    "double": Chem.BondType.DOUBLE,
    "triple": Chem.BondType.TRIPLE,
    "aromatic": Chem.BondType.AROMATIC,
}


def describe_part(structure: Structure, nodes: Sequence[int]) -> tuple[str, str]:
    """The SMILES and the untitled MOL block of some nodes. Each cut bond becomes a hydrogen.

    A structure that is no molecule has no SMILES, and its labels become aliases of dummy atoms.
    """
    with quietly():
        mol = _part(structure, nodes)
        if structure.kind != "molecule":
            return "", Chem.MolToMolBlock(mol, kekulize=False)
        mol, sound = sanitized(mol)
        if sound:
            Chem.AssignStereochemistryFrom3D(mol)
        return Chem.MolToSmiles(mol), Chem.MolToMolBlock(mol, kekulize=sound)


def _part(structure: Structure, nodes: Sequence[int]) -> Any:
    places = {node: place for place, node in enumerate(nodes)}
    bonds, cut = {}, [0] * len(nodes)
    for first, second, label in edges_of(structure):
        if first in places and second in places:
            if first != second:
                bonds[min(first, second), max(first, second)] = label
        elif first in places or second in places:
            cut[places[first if first in places else second]] += 1
    data = {name: np.asarray(values).tolist() for name, values in structure.node_data.items()}
    mol = Chem.RWMol()
    for place, node in enumerate(nodes):
        label = structure.labels[node]
        if structure.kind == "molecule":
            atom = Chem.Atom(label)
            if "hydrogens" in data:
                atom.SetNoImplicit(True)
                atom.SetNumExplicitHs(data["hydrogens"][node] + cut[place])
            if "charge" in data and data["charge"][node]:
                atom.SetFormalCharge(data["charge"][node])
            if "isotope" in data and data["isotope"][node]:
                atom.SetIsotope(data["isotope"][node])
        else:
            atom = Chem.Atom(0)
            atom.SetProp("molFileAlias", " ".join(label.split()).replace("$", "_") or "*")
        mol.AddAtom(atom)
    for (first, second), label in bonds.items():
        mol.AddBond(places[first], places[second], _BOND_TYPES.get(label, Chem.BondType.SINGLE))
    conformer = Chem.Conformer(len(nodes))
    conformer.SetPositions(first_points(structure)[list(nodes)])
    mol.AddConformer(conformer)
    return mol
