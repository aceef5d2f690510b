"""Residues as nodes: their types, their atoms, and the points by which they are compared.

A residue's `positions` are its Cα and its side chain's centroid. Its other atoms are in
`node_data["atoms"]`, (residues, SLOTS, 3): offsets from Cα in thousandths of an Å, in the order of
`ATOM_NAMES`, and zero for an atom that is absent.
"""

from typing import Any, Literal

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Graphs, rows_of
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.geometry.superposition import Points

_TYPES = {
    "A": "ALA CB",
    "C": "CYS CB SG",
    "D": "ASP CB CG OD1 OD2",
    "E": "GLU CB CG CD OE1 OE2",
    "F": "PHE CB CG CD1 CD2 CE1 CE2 CZ",
    "G": "GLY",
    "H": "HIS CB CG ND1 CD2 CE1 NE2",
    "I": "ILE CB CG1 CG2 CD1",
    "K": "LYS CB CG CD CE NZ",
    "L": "LEU CB CG CD1 CD2",
    "M": "MET CB CG SD CE",
    "N": "ASN CB CG OD1 ND2",
    "P": "PRO CB CG CD",
    "Q": "GLN CB CG CD OE1 NE2",
    "R": "ARG CB CG CD NE CZ NH1 NH2",
    "S": "SER CB OG",
    "T": "THR CB OG1 CG2",
    "V": "VAL CB CG1 CG2",
    "W": "TRP CB CG CD1 CD2 NE1 CE2 CE3 CZ2 CZ3 CH2",
    "X": "UNK CB",
    "Y": "TYR CB CG CD1 CD2 CE1 CE2 CZ OH",
}
LABEL_OF_LETTER = {letter: line[:3] for letter, line in _TYPES.items()}
ATOM_NAMES = {line[:3]: ("N", "C", "O", *line.split()[1:]) for line in _TYPES.values()}
SLOTS = max(map(len, ATOM_NAMES.values()))
N_SLOT, CB_SLOT = 0, 3
STEPS_AN_ANGSTROM = 1000

PointChoice = Literal["ca+centroid", "ca+cb", "ca"]


class PointParams(trivet.Params):
    points: PointChoice = "ca+centroid"
    """What stands for a residue: Cα with its side chain's centroid, Cα with Cβ, or Cα alone."""


class LimitParams(trivet.Params):
    tolerance: float | None = pydantic.Field(None, gt=0)
    """The most by which a distance may differ, in Å: by default 1.5 for residues, else 0.2."""
    rmsd: float | None = pydantic.Field(None, gt=0)
    """The largest RMSD after superposition, in Å. By default half of `tolerance`."""

    def limits(self, *, residues: bool) -> Tolerances:
        tolerance = self.tolerance or (1.5 if residues else 0.2)
        return Tolerances(tolerance=tolerance, rmsd=self.rmsd or tolerance / 2)


def are_proteins(graphs: Graphs) -> NDArray[np.bool_]:
    return np.array([kind == "protein" for kind in graphs.kinds], dtype=np.bool_)


def paired_points(positions: Points, atoms: NDArray[Any] | None, choice: PointChoice) -> Points:
    """(nodes, 2, 3). A node with one point has it twice, which changes no distance and no RMSD."""
    if not positions.size:
        if len(positions):
            raise trivet.InputError("comparing shapes needs coordinates; read with coordinates=3d")
        return np.empty((0, 2, 3))
    positions = positions.reshape(len(positions), -1, 3)
    first = second = positions[:, 0]
    if choice == "ca+cb" and atoms is not None:
        second = first + atoms[:, CB_SLOT] / STEPS_AN_ANGSTROM
    elif choice == "ca+centroid" and positions.shape[1] > 1:
        second = np.where(np.isnan(positions[:, 1]), first, positions[:, 1])
    return np.stack([first, second], axis=1)


def points_of(graphs: Graphs, choice: PointChoice) -> Points:
    """The chosen points of a shard, with a warning for each protein that lacks side chains."""
    points = paired_points(graphs.positions, graphs.node_data.get("atoms"), choice)
    if choice != "ca":
        rows = rows_of(graphs.node_offsets)
        sided = np.array([name != "GLY" for name in graphs.label_names], np.bool_)[graphs.labels]
        bare = sided & (points[:, 0] == points[:, 1]).all(axis=1)
        lacking = np.bincount(rows, 2.0 * bare - sided, len(graphs)) > 0
        for structure in np.flatnonzero(lacking & are_proteins(graphs)).tolist():
            trivet.warn(
                "most residues lack side chains, so matches will be missed; set points=ca",
                where=graphs.titles[structure],
            )
    return points
