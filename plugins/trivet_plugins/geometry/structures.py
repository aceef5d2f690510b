"""Plain views of one structure."""

import numpy as np

from trivet.data import Structure
from trivet_plugins.geometry.superposition import Points


def edges_of(structure: Structure) -> list[tuple[int, int, str]]:
    """Each edge's two nodes and its label."""
    ends = np.reshape(structure.edges, (-1, 2)).tolist()
    labels = structure.edge_labels or [""] * len(ends)
    return [(a, b, label) for (a, b), label in zip(ends, labels, strict=True)]


def first_points(structure: Structure) -> Points:
    """(nodes, 3): for a residue, its Cα."""
    return np.reshape(np.asarray(structure.positions), (len(structure.labels), -1))[:, :3]
