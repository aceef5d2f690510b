"""Residues read atom by atom, and every occurrence of a motif, straight from the definitions."""

import itertools

import gemmi
import numpy as np

from reference.motifs import SLACK, Piece, rmsd

_PARENTS = {"MSE": "MET", "ASH": "ASP", "HSD": "HIS", "HID": "HIS"}
_BACKBONE = {"N", "CA", "C", "O", "OXT", "OT1", "OT2"}


def residues(path, points="ca+centroid"):
    """A protein as a `Piece` whose points are (residues, 2, 3)."""
    is_old = path.suffix == ".ent"
    model = (gemmi.read_pdb(str(path), 72) if is_old else gemmi.read_structure(str(path)))[0]
    names, labels, placed = [], [], []
    for chain in model:
        for residue in chain.first_conformer():
            label = _PARENTS.get(residue.name, residue.name)
            atoms = {atom.name: atom.pos.tolist() for atom in residue.first_conformer()}
            if "CA" not in atoms or not gemmi.find_tabulated_residue(label).is_amino_acid():
                continue
            side = [
                position
                for name, position in atoms.items()
                if name not in _BACKBONE and name.lstrip("123")[0] != "H"
            ]
            second = {
                "ca": atoms["CA"],
                "ca+cb": atoms.get("CB", atoms["CA"]),
                "ca+centroid": np.mean(side or [atoms["CA"]], axis=0),
            }
            names.append(f"{chain.name}{residue.seqid}")
            labels.append(label)
            placed.append([atoms["CA"], second[points]])
    return Piece(names, labels, np.array(placed))


def part(protein, names):
    places = [protein.names.index(name) for name in names]
    return Piece(names, [protein.labels[at] for at in places], protein.points[places])


def all_occurrences(motif, host, mutations=0, tolerance=1.5, limit=0.75):
    """(mutations, RMSD, `matched`) of each, the best first. A label may list several."""
    ours, theirs = (
        np.linalg.norm(each.points[:, None] - each.points, axis=-1) for each in (motif, host)
    )
    size, found = len(motif.names), []
    for count in range(max(3, size - mutations), size + 1):
        for nodes in map(list, itertools.combinations(range(size), count)):
            pairings = [[]]
            for node in nodes:
                alike = [at for at, label in enumerate(host.labels) if label in motif.labels[node]]
                pairings = [
                    [*partners, partner]
                    for partners in pairings
                    for partner in alike
                    if partner not in partners
                    and np.all(
                        abs(ours[node, nodes[: len(partners)]] - theirs[partner, partners])
                        <= tolerance + SLACK
                    )
                ]
            for partners in pairings:
                left, right = motif.points[nodes], host.points[partners]
                if (value := rmsd(left.reshape(-1, 3), right.reshape(-1, 3))) <= limit + SLACK:
                    pairs = zip(nodes, partners, strict=True)
                    matched = " ".join(f"{motif.names[u]}={host.names[v]}" for u, v in pairs)
                    found.append((size - count, value, matched))
    return sorted(found)
