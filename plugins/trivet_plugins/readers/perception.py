"""Molecules exactly as RDKit's own readers leave them. Import this only where one is parsed.

A structure has heavy atoms and four kinds of bond. RDKit's substructure search also sees dative
bonds, radicals, and the hydrogens that it keeps as atoms, such as deuterium and hydrides.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from rdkit import Chem

from trivet.data import Structure
from trivet_plugins.geometry.structures import edges_of
from trivet_plugins.readers import smiles
from trivet_plugins.readers.atom_tables import ELEMENT, ORDER, AtomTables
from trivet_plugins.readers.molecules import MAX_ATOMS, quietly, sanitized

SYMBOLS = ("*", *map(Chem.GetPeriodicTable().GetElementSymbol, range(1, 119)))
BOND_LABELS = {number: kind.name.lower() for number, kind in Chem.BondType.values.items()}

_BOND_TYPES = {label: Chem.BondType.values[number] for number, label in BOND_LABELS.items()}
_NUMBER = "trivet_number"
_NO_PROPERTIES = int(Chem.PropertyPickleOptions.NoProps)


class Perceived(NamedTuple):
    """An RDKit molecule.

    Attributes:
        names: Its atoms' numbers in the record, or None if they count from 1.
        removed: For each atom, its hydrogens that were atoms in the record; None if none were.
    """

    mol: Any
    title: str
    names: Sequence[str] | None = None
    removed: Sequence[int] | None = None

    def binary(self) -> bytes:
        return bytes(self.mol.ToBinary(_NO_PROPERTIES))


def _from_mol_block(record: bytes) -> tuple[Any, str]:
    block = record.decode()
    mol = Chem.MolFromMolBlock(block + "\n", sanitize=False, removeHs=False)
    if mol is None:
        raise ValueError("RDKit cannot parse the record")
    mol.RemoveAllConformers()
    return mol, block.partition("\n")[0]


_PARSERS = {"smiles": smiles.to_mol, "csv": smiles.to_mol, "sdf": _from_mol_block}


def perceive(reader: str, record: bytes) -> Perceived | None:
    """None if RDKit does not read the record by itself. Its reader then has the last word."""
    if reader not in _PARSERS:
        return None
    try:
        with quietly():
            mol, title = _PARSERS[reader](record)
            if not 0 < mol.GetNumAtoms() <= MAX_ATOMS:
                return None
            if mol.GetNumAtoms() > mol.GetNumHeavyAtoms():
                return _without_hydrogens(mol, title.strip())
            Chem.SanitizeMol(mol)
    except (ValueError, RuntimeError):
        return None
    return Perceived(mol, title.strip())


def _without_hydrogens(mol: Any, title: str) -> Perceived:
    atoms = list(map(mol.GetAtomWithIdx, range(mol.GetNumAtoms())))
    for number, atom in enumerate(atoms):
        atom.SetIntProp(_NUMBER, number)
    bare = Chem.RemoveHs(mol, updateExplicitCount=True)
    kept = list(map(bare.GetAtomWithIdx, range(bare.GetNumAtoms())))
    numbers = [atom.GetIntProp(_NUMBER) for atom in kept]
    removed = [
        atoms[number].GetDegree() - atom.GetDegree()
        for number, atom in zip(numbers, kept, strict=True)
    ]
    return Perceived(bare, title, [str(number + 1) for number in numbers], removed)


def rebuilt(structure: Structure) -> Perceived:
    """A molecule from a structure, for formats and records that `perceive` leaves."""
    mol = Chem.RWMol()
    blank = [0] * len(structure.labels)
    data = (structure.node_data.get(name, blank) for name in ("charge", "isotope", "hydrogens"))
    for label, charge, isotope, hydrogens in zip(
        structure.labels, *(np.asarray(values).tolist() for values in data), strict=True
    ):
        atom = Chem.Atom(SYMBOLS.index(label))
        atom.SetFormalCharge(charge)
        atom.SetIsotope(isotope)
        atom.SetNumExplicitHs(hydrogens)
        atom.SetNoImplicit("hydrogens" in structure.node_data)
        mol.AddAtom(atom)
    for first, second, label in edges_of(structure):
        mol.AddBond(first, second, _BOND_TYPES.get(label, Chem.BondType.SINGLE))
    with quietly():
        finished = sanitized(mol)[0]
    Chem.GetSymmSSSR(finished)
    return Perceived(finished, structure.title, structure.names)


def structure_of(molecule: Perceived, tables: AtomTables) -> Structure:
    return Structure(
        title=molecule.title,
        labels=list(map(SYMBOLS.__getitem__, tables.atoms[:, ELEMENT].tolist())),
        names=molecule.names,
        edges=tables.bonds[:, :2],
        edge_labels=list(map(BOND_LABELS.__getitem__, tables.bonds[:, ORDER].tolist())),
        kind="molecule",
    )
