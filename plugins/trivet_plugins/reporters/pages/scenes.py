"""Occurrences laid on their motif, as the numbers that `viewer.js` turns in 3D."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from trivet.data import Structure
from trivet_plugins.geometry.residues import ATOM_NAMES, STEPS_AN_ANGSTROM
from trivet_plugins.geometry.rotation import superposing
from trivet_plugins.geometry.structures import edges_of, first_points
from trivet_plugins.reporters.pages.drawings import (
    Points,
    part_of,
    principal_axes,
)

MOST_NODES = 200
_LONGEST_BOND = 1.95


def as_atoms(part: Structure) -> tuple[Structure, dict[int, str]]:
    """What to show, and captions for some of its nodes. Residues become their atoms."""
    if part.kind == "molecule":
        return part, {}
    if part.kind != "protein":
        return part, dict(enumerate(label[:24] for label in part.labels))
    elements: list[str] = []
    points: list[Points] = []
    captions, middle = {}, first_points(part).mean(axis=0)
    slots = np.asarray(part.node_data["atoms"]) / STEPS_AN_ANGSTROM
    for label, name, center, offsets in zip(
        part.labels, part.node_names, first_points(part), slots, strict=True
    ):
        atoms = [(a, at) for a, at in zip(ATOM_NAMES[label], offsets, strict=False) if at.any()]
        elements += ["C", *(atom[0] for atom, _ in atoms)]
        own = [center, *(center + offset for _, offset in atoms)]
        outermost = int(np.linalg.norm(own - middle, axis=1).argmax())
        captions[len(points) + outermost] = f"{label.title()} {name}"
        points += own
    positions = np.array(points)
    near = np.linalg.norm(positions[:, None] - positions, axis=2) < _LONGEST_BOND
    bonds = np.argwhere(np.triu(near, 1))
    return Structure(labels=elements, positions=positions, edges=bonds, kind="molecule"), captions


class Scene:
    """A motif, and occurrences that are superposed on it as they are added."""

    def __init__(self, title: str, motif: Structure, *, scaled: bool = False) -> None:
        self._motif, self._scaled = motif, scaled
        points = first_points(motif)
        self._center, self._axes = points.mean(axis=0), principal_axes(points)
        self.layers = [self._layer(title, *as_atoms(motif))]

    def add(
        self,
        title: str,
        host: Structure,
        pairs: Sequence[tuple[int, int]],
        relabeled: Sequence[int],
    ) -> None:
        """`pairs` hold a node of the motif and its partner. They alone decide the pose."""
        if not pairs:
            return
        part = part_of(host, [*(partner for _, partner in pairs), *relabeled])
        fixed = np.asarray(self._motif.positions)[[node for node, _ in pairs]].reshape(-1, 3)
        moving = np.asarray(part.positions)[: len(pairs)].reshape(-1, 3)
        if fixed.shape != moving.shape:
            return
        spreads = [np.linalg.norm(each - each.mean(axis=0)) for each in (fixed, moving)]
        scale = spreads[0] / spreads[1] if self._scaled and spreads[1] else 1
        atoms, _ = as_atoms(part)
        moved = superposing(moving * scale, fixed).apply(first_points(atoms) * scale)
        self.layers.append(self._layer(title, dataclasses.replace(atoms, positions=moved), {}))

    def _layer(self, title: str, atoms: Structure, captions: dict[int, str]) -> dict[str, Any]:
        points = (first_points(atoms) - self._center) @ self._axes
        return {
            "title": title,
            "labels": list(atoms.labels) if atoms.kind == "molecule" else [],
            "xyz": points.round(2).ravel().tolist(),
            "edges": [end for a, b, _ in edges_of(atoms) for end in (a, b)],
            "captions": captions,
        }
