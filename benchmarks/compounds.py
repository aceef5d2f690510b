"""Seeded samples of the compounds in the data folder, for the subgraph benchmarks."""

import csv
import gzip
import random

from rdkit import Chem, rdBase


def hiv_smiles(data, count):
    """A smaller sample is the start of a larger one."""
    with gzip.open(data / "molecules" / "hiv.csv.gz", "rt") as file:
        texts = [row["smiles"] for row in csv.DictReader(file)]
    random.Random(0).shuffle(texts)
    sample = []
    with rdBase.BlockLogs():
        while len(sample) < count:
            if Chem.MolFromSmiles(text := texts.pop()):
                sample.append(text)
    return sample


def write_smiles(path, texts):
    path.write_text("".join(f"{text} {number}\n" for number, text in enumerate(texts)))
    return path


def write_ligands(path, data, count):
    whole = gzip.decompress((data / "molecules" / "pdb-ligands-20000.sdf.gz").read_bytes())
    records = random.Random(0).sample(whole.split(b"$$$$\n")[:-1], count)
    path.write_bytes(b"$$$$\n".join([*records, b""]))
    return path
