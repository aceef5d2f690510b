"""Residues as the models of a PDB file."""

import re
import string
import textwrap
from collections.abc import Sequence

import numpy as np

from trivet.data import Structure
from trivet_plugins.geometry.residues import ATOM_NAMES, STEPS_AN_ANGSTROM
from trivet_plugins.geometry.rotation import Motion

MAX_MODELS = 9999
_NAME = re.compile(r"(?:(.*)/|([^\W\d_]*))(-?\d+)([^#]?)(#\d+)?")


def pdb_model(
    number: int,
    remark: str,
    protein: Structure,
    nodes: Sequence[int],
    pose: Motion | None = None,
) -> str:
    """The heavy atoms of some residues, turned and shifted by `pose`.

    A chain name or a residue number that the format has no room for is replaced.
    """
    pose = pose or Motion(np.eye(3), np.zeros(3))
    slots = np.asarray(protein.node_data["atoms"])
    names = {node: _fields(protein.node_names[node]) for node in sorted(nodes)}
    chains = {chain for chain, _, _ in names.values()}
    free = (letter for letter in string.ascii_letters if letter not in chains)
    short = {chain: chain if len(chain) <= 2 else next(free, "?") for chain in sorted(chains)}
    lines: list[str] = []
    for node, (chain, place, insertion) in names.items():
        label = protein.labels[node]
        present = dict(zip(ATOM_NAMES[label], slots[node] / STEPS_AN_ANGSTROM, strict=False))
        atoms = [(name, offset) for name, offset in present.items() if offset.any()]
        atoms.insert(int(present["N"].any()), ("CA", np.zeros(3)))
        center = np.asarray(protein.positions)[node, 0]
        residue = f"{label}{short[chain]:>2}{place if place >= -999 else 0:4}{insertion:1}"
        for name, offset in atoms:
            x, y, z = pose.apply(center + offset)
            lines.append(
                f"ATOM  {(len(lines) + 1) % 100_000:5}  {name:<3} {residue}   "
                f"{x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00           {name[0]}"
            )
    remarks = (f"REMARK 999 {line}" for line in textwrap.wrap(remark, 69))
    return "\n".join([f"MODEL     {number:4}", *remarks, *lines, "ENDMDL", ""])


def _fields(name: str) -> tuple[str, int, str]:
    parts = _NAME.fullmatch(name)
    if not parts:
        return "", 0, ""
    place = int(parts[3])
    return parts[1] or parts[2] or "", place % 10_000 if place > 0 else place, parts[4]
