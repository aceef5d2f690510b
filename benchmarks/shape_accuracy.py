"""How well shapes tell series and targets apart, beside rdShapeAlign and Morgan fingerprints."""

import argparse
import gzip
import tempfile
from pathlib import Path

import numpy as np
from rdkit import Chem, DataStructs, rdBase
from rdkit.Chem import rdFingerprintGenerator, rdShapeAlign
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import normalize

import trivet

MORGAN = rdFingerprintGenerator.GetMorganGenerator(radius=2, fpSize=2048)
DRAWN = {"bzr": 36, "cox2": 26, "dhfr": 36}


def molecules(file):
    with gzip.open(file) as stream, rdBase.BlockLogs():
        return [mol for mol in Chem.ForwardSDMolSupplier(stream) if mol is not None]


def write_numbered(mols, file):
    with Chem.SDWriter(str(file)) as writer:
        for number, mol in enumerate(mols):
            mol.SetProp("_Name", str(number))
            writer.write(mol)
    return file


def neighbors_in_series(data, folder, sampled):
    mols = molecules(data / "fep-series.sdf.gz")
    series = np.array([mol.GetProp("series") for mol in mols])
    file = write_numbered(mols, folder / "series.sdf")
    given = {"database": file, "query": file, "k": 2, "ties": True, "max_superposed": 1}
    result = trivet.run("search-shape", **given, store=folder / "store", jobs=1)
    ours = np.full((len(mols), len(mols)), -np.inf)
    for row in result.table("neighbors.csv"):
        ours[int(row["query"]), int(row["id"])] = -row["distance"]
    prints = list(map(MORGAN.GetFingerprint, mols))
    morgan = np.array([DataStructs.BulkTanimotoSimilarity(each, prints) for each in prints])

    def share(similarities, queries):
        """Where several are nearest, each counts for its share."""
        others = np.where(queries[:, None] == np.arange(len(mols)), -np.inf, similarities)
        nearest = others == others.max(axis=1, keepdims=True)
        alike = nearest & (series[queries, None] == series)
        return f"{np.mean(alike.sum(axis=1) / nearest.sum(axis=1)):.1%}"

    every = np.arange(len(mols))
    print(f"The nearest neighbour is of the same series, for all {len(mols):,} ligands:")
    print(f"  search-shape {share(ours, every)}, Morgan {share(morgan, every)}", flush=True)
    some = np.random.default_rng(0).choice(len(mols), sampled, replace=False)
    shapes = list(map(rdShapeAlign.PrepareConformer, mols))
    references = (rdShapeAlign.PrepareConformer(mols[query]) for query in some)
    scores = np.array(
        [[rdShapeAlign.AlignShapes(fixed, each)[:2] for each in shapes] for fixed in references]
    )
    print(f"For {sampled} of them, against all:")
    print(f"  search-shape {share(ours[some], some)}, Morgan {share(morgan[some], some)}")
    print(f"  rdShapeAlign {share(scores[..., 0], some)}, with colour {share(scores.sum(2), some)}")


def clusterings(mols, folder):
    file = write_numbered(mols, folder / "drawn.sdf")

    def ours(**params):
        given = {"input": file, "k": len(DRAWN), "store": folder / "store", "jobs": 1, **params}
        return trivet.run("cluster-structures", **given).table("clusters.csv").to_dict()["cluster"]

    bits = np.array(list(map(MORGAN.GetFingerprintAsNumPy, mols)))
    return {
        "triplets, ward": ours(),
        "triplets, average": ours(method="average"),
        "motifs, ward": ours(features="motifs"),
        "motifs, average": ours(features="motifs", method="average"),
        "Morgan, ward": cut_tree(linkage(normalize(bits), "ward"), len(DRAWN)).ravel(),
        "Morgan, average": cut_tree(linkage(bits, "average", "jaccard"), len(DRAWN)).ravel(),
    }


def clusters_of_targets(data, folder):
    targets = {name: molecules(data / f"{name}.sdf.gz") for name in DRAWN}
    truth, placed = np.repeat(list(DRAWN), list(DRAWN.values())), {}
    for seed in range(10):
        rng = np.random.default_rng(seed)
        drawn = [
            mols[row]
            for name, mols in targets.items()
            for row in rng.choice(len(mols), DRAWN[name], replace=False)
        ]
        for name, labels in clusterings(drawn, folder).items():
            table = contingency_matrix(truth, labels)
            right = table[linear_sum_assignment(table, maximize=True)].sum()
            placed.setdefault(name, []).append(right / len(truth))
    print(f"Of {len(truth)} ligands, placed with their target over ten draws:")
    for name, shares in placed.items():
        print(f"  {name}: {np.mean(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets; see docs/benchmarks.md")
    parser.add_argument("--queries", type=int, default=50, help="those that rdShapeAlign scans")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        clusters_of_targets(given.data / "molecules", Path(scratch))
        neighbors_in_series(given.data / "molecules", Path(scratch), given.queries)
