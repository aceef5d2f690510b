"""Structures laid out flat, as the numbers that `drawing.js` draws."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Structure
from trivet_plugins.geometry.structures import edges_of, first_points

Points = NDArray[np.float64]

MOST_NODES = {"molecule": 200, "protein": 600, "graph": 100}
"""Of a larger structure, the part around the nodes of interest is drawn."""
_MOST_EDGES = 600
_EDGE_LENGTH = 1.5
_ROUNDS, _PRIME = 30, 7919
_BOND_ORDERS = {"double": 2, "triple": 3, "aromatic": 4}
_LONGEST_CA_STEP = 4.3
_LOWERED, _RAISED = (str.maketrans("0123456789", each) for each in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def part_of(structure: Structure, nodes: Sequence[int]) -> Structure:
    """Some nodes, in the order given, with the edges among them."""
    places = {node: place for place, node in enumerate(nodes)}
    edges = [each for each in edges_of(structure) if each[0] in places and each[1] in places]
    names, rows = structure.node_names, np.asarray(nodes, dtype=np.int64)
    return dataclasses.replace(
        structure,
        labels=[structure.labels[node] for node in nodes],
        names=[names[node] for node in nodes],
        positions=None if structure.positions is None else structure.positions[rows],
        edges=[(places[a], places[b]) for a, b, _ in edges],
        edge_labels=[label for _, _, label in edges],
        node_data={key: np.asarray(each)[rows] for key, each in structure.node_data.items()},
    )


def most_nodes(structure: Structure) -> int:
    return MOST_NODES.get(structure.kind, MOST_NODES["graph"])


def surroundings(structure: Structure, nodes: Sequence[int]) -> list[int]:
    """As many nodes as can be drawn, the nearest to `nodes` first."""
    count, seeds = len(structure.labels), list(nodes[: most_nodes(structure)]) or [0]
    if structure.kind == "protein":
        points = first_points(structure)
        remoteness = np.linalg.norm(points - points[seeds].mean(axis=0), axis=1)
        remoteness[seeds] = 0
    else:
        ends = np.reshape(structure.edges, (-1, 2)).astype(np.int64)
        remoteness = np.full(count, np.inf)
        remoteness[seeds] = 0
        for hops in range(most_nodes(structure)):
            if np.isfinite(remoteness).sum() < most_nodes(structure):
                np.minimum.at(remoteness, ends[remoteness[ends[:, ::-1]] == hops], hops + 1)
    return sorted(np.argsort(remoteness, kind="stable")[: most_nodes(structure)].tolist())


def principal_axes(points: Points) -> Points:
    """(3, 3) a rotation that turns the points' flattest side to the viewer."""
    centered = points - points.mean(axis=0)
    axes: Points = np.linalg.eigh(centered.T @ centered)[1][:, ::-1]
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    return axes


def drawing(structure: Structure, *, projected: bool = False) -> dict[str, Any]:
    """A molecule is depicted, unless `projected`; anything else with coordinates is projected."""
    edges: Sequence[tuple[int, int, str]] = edges_of(structure)
    if structure.kind == "molecule" and not projected:
        flat = _depicted(structure)
    elif structure.positions is not None:
        points = first_points(structure)
        flat = (points @ principal_axes(points))[:, :2]
        if structure.kind == "protein":
            steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
            edges = [(n, n + 1, "") for n in np.flatnonzero(steps < _LONGEST_CA_STEP).tolist()]
        elif structure.kind != "molecule":
            flat *= 2 * _EDGE_LENGTH * np.sqrt(len(flat)) / max(np.ptp(flat), 1e-9)
    else:
        flat = _spread(structure)
    is_molecule = structure.kind == "molecule"
    drawn = {
        "kind": structure.kind if structure.kind in MOST_NODES else "graph",
        "labels": _atom_labels(structure) if is_molecule else [s[:24] for s in structure.labels],
        "xy": np.rint((flat - flat.mean(axis=0)) * 20).astype(int).ravel().tolist(),
        "edges": [
            [a, b, _BOND_ORDERS.get(label, 1) if is_molecule else label[:24]]
            for a, b, label in edges[:_MOST_EDGES]
        ],
    }
    if (names := list(structure.node_names)) != [str(node + 1) for node in range(len(names))]:
        drawn["names"] = [name[:24] for name in names]
    return drawn | {"directed": True} if structure.directed else drawn


def _atom_labels(molecule: Structure) -> list[str]:
    """Such as `C`, `NH₂` or `O⁻`."""
    hydrogens, charges = (
        np.asarray(molecule.node_data.get(key, [0] * len(molecule.labels))).tolist()
        for key in ("hydrogens", "charge")
    )

    def counted(text: str, count: int) -> str:
        digits = str(count).translate(_LOWERED if text == "H" else _RAISED) * (count > 1)
        return "" if count <= 0 else text + digits if text == "H" else digits + text

    return [
        label + counted("H", count * (label != "C")) + counted("⁺", charge) + counted("⁻", -charge)
        for label, count, charge in zip(molecule.labels, hydrogens, charges, strict=True)
    ]


def _depicted(molecule: Structure) -> Points:
    from rdkit import Chem
    from rdkit.Chem import rdDepictor

    # Elements do not change a layout, but bonds do: RDKit draws sp atoms straight.
    mol = Chem.RWMol(Chem.MolFromSmiles(".".join("C" * len(molecule.labels)), sanitize=False))
    kinds = {"double": Chem.BondType.DOUBLE, "triple": Chem.BondType.TRIPLE}
    bonds = {(min(a, b), max(a, b)): label for a, b, label in edges_of(molecule) if a != b}
    for (a, b), label in bonds.items():
        mol.AddBond(a, b, kinds.get(label, Chem.BondType.SINGLE))
    mol.UpdatePropertyCache(strict=False)
    Chem.SetHybridization(mol)
    rdDepictor.Compute2DCoords(mol)
    return np.nan_to_num(np.asarray(mol.GetConformer().GetPositions(), dtype=np.float64)[:, :2])


def _spread(graph: Structure) -> Points:
    count = len(graph.labels)
    lengths = np.where(np.eye(count), 0, np.inf)
    first, second = np.reshape(graph.edges, (-1, 2)).astype(np.int64).T
    lengths[first, second] = lengths[second, first] = first != second
    flat = np.zeros((count, 3))
    _relax(lengths, flat)
    return (flat @ principal_axes(flat))[:, :2] * _EDGE_LENGTH * 1.3


@trivet.kernel
def _relax(lengths: Points, flat: Points) -> None:
    """Place nodes so that their distances follow the shortest paths, by descent on the stress.

    Each pair in turn is moved towards its length. Early rounds move all pairs fully, which
    untangles; later ones heed near pairs most.
    """
    count, longest = len(flat), 1.0
    for via in range(count):
        flat[via, 0], flat[via, 1] = math.sin(via * 12.9), math.cos(via * 7.3)
        for i in range(count):
            for j in range(count):
                lengths[i, j] = min(lengths[i, j], lengths[i, via] + lengths[via, j])
    for i in range(count):
        for j in range(i):
            longest = max(longest, lengths[i, j] if lengths[i, j] < math.inf else 0)
    for turn in range(_ROUNDS):
        rate = longest**2 * (0.05 / longest**2) ** (turn / _ROUNDS)
        for step in range(count * count):
            i, j = divmod((step + turn) * _PRIME % (count * count), count)
            if i < j:
                length = min(lengths[i, j], longest + 1)
                x, y = flat[i, 0] - flat[j, 0], flat[i, 1] - flat[j, 1]
                pull = (
                    min(rate / length**2, 1) * (1 - length / (math.sqrt(x * x + y * y) + 1e-9)) / 2
                )
                flat[i, 0], flat[i, 1] = flat[i, 0] - pull * x, flat[i, 1] - pull * y
                flat[j, 0], flat[j, 1] = flat[j, 0] + pull * x, flat[j, 1] + pull * y
