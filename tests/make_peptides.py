"""Write the peptide samples: two RDKit conformers, each copied with noise in new poses."""

import io
import tarfile

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdDistGeom

from support import ROOT, moved

FAMILIES = {"triad": "GAHVDLKSTA", "finger": "YCPECGKHFH"}


def members(sequence, count, rng):
    mol = Chem.MolFromSequence(sequence)
    complete = Chem.AddHs(mol)
    rdDistGeom.EmbedMolecule(complete, randomSeed=1, useRandomCoords=True)
    mol = Chem.RemoveHs(complete)
    points = mol.GetConformer().GetPositions()
    for _ in range(count):
        mol.GetConformer().SetPositions(moved(points + rng.normal(0, 0.04, points.shape), rng))
        lines = Chem.MolToPDBBlock(mol).splitlines()
        yield "".join(f"{line.rstrip()}\n" for line in lines if line.startswith(("ATOM", "END")))


if __name__ == "__main__":
    folder, rng = ROOT / "plugins/trivet_plugins/samples", np.random.default_rng(0)
    rows = ["id,label"]
    with tarfile.open(folder / "peptides.tar.xz", "w:xz") as archive:
        for family, sequence in FAMILIES.items():
            for number, text in enumerate(members(sequence, 6, rng), 1):
                entry = tarfile.TarInfo(f"{family}{number}.pdb")
                entry.size = len(text)
                archive.addfile(entry, io.BytesIO(text.encode()))
                rows.append(f"{family}{number},{family}")
    (folder / "peptides.csv").write_text("\n".join([*rows, ""]))
    (folder / "peptide.pdb").write_text(next(members(FAMILIES["triad"], 1, rng)))
