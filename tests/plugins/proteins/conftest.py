import csv
import tarfile

import numpy as np
import pytest

from support import data_file, moved, write


class Corpus:
    """The public proteins, unpacked, and one store for all tests on them."""

    def __init__(self, folder):
        with tarfile.open(data_file("proteins/corpus.tar.xz")) as archive:
            archive.extractall(folder, filter="data")
        self.folder, self.labels = folder / "corpus", data_file("proteins/labels.csv")
        self.options = {"store": folder / "store", "jobs": 1}
        self.rows = list(csv.DictReader(self.labels.read_text().splitlines()))

    def files(self, wanted):
        return [self.folder / f"{row['id']}.pdb" for row in self.rows if wanted(row)]

    def family(self, name):
        return self.files(lambda row: row["family"] == name)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    return Corpus(tmp_path_factory.mktemp("proteins"))


@pytest.fixture
def write_protein():
    """Write residues (n, 2, 3) as Cα and Cβ, in a new pose and order, over two chains."""

    def written(name, labels, points, rng):
        points = moved(points.reshape(-1, 3), rng).reshape(-1, 2, 3)
        lines = [
            f"ATOM  {number:5}  {atom}  {labels[at]} {'AB'[2 * number > len(labels)]}{number:4}    "
            f"{x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00           C\n"
            for number, at in enumerate(rng.permutation(len(labels)), 1)
            for atom, (x, y, z) in zip(("CA", "CB"), points[at], strict=True)
        ]
        return write(name, "".join(lines))

    return written


@pytest.fixture
def cloud():
    """Random labels and points for some residues in a cube."""

    def drawn(count, side, rng, types=("ALA", "ASP", "GLU", "HIS", "SER")):
        points = rng.uniform(0, side, (count, 1, 3)) + rng.normal(0, 0.7, (count, 2, 3))
        return np.array(rng.choice(types, count)), points

    return drawn
