"""pyJess, asked the question that `search-motif points=ca+cb` answers."""

import pyjess


def molecule(path):
    """With residues numbered from 1, since pyJess ignores insertion codes; and their names."""
    lines, numbers = [], {}
    for line in path.read_text().splitlines():
        if line.startswith("ATOM"):
            number = numbers.setdefault(line[21:27], len(numbers) + 1)
            lines.append(f"{line[:22]}{number:4} {line[27:]}\n")
    names = [key[0].strip() + "/" * key[0].isdigit() + key[1:].strip() for key in numbers]
    return pyjess.Molecule.loads("".join(lines), format="pdb"), names


def template(motif):
    """From a `Piece` of Cα and Cβ, without glycine."""
    atoms = [
        pyjess.TemplateAtom(
            chain_id="A",
            residue_number=number,
            residue_names=[label],
            atom_names=[name],
            **dict(zip("xyz", point, strict=True)),
        )
        for number, (label, points) in enumerate(zip(motif.labels, motif.points, strict=True), 1)
        for name, point in zip(("CA", "CB"), points, strict=True)
    ]
    return pyjess.Jess([pyjess.Template(atoms)])


def search(jess, molecules, tolerance=1.5, limit=0.75):
    """The RMSD of each hit, by its structure and its residues there."""
    return {
        (name, *(names[atom.residue_number - 1] for atom in hit.atoms(False)[::2])): hit.rmsd
        for name, (loaded, names) in molecules.items()
        for hit in jess.query(loaded, limit, tolerance, tolerance, ignore_chain="residues")
    }
