"""Subgraph and kernel search over hiv.csv.gz, beside RDKit's SubstructLibrary and FPSim2.

Everything runs on one thread. A query's time includes reading it from its text, and an index's
includes reading the SMILES and, for Trivet, writing the store.
"""

import csv
import gzip
import tempfile
import time
from pathlib import Path

import numpy as np
from FPSim2 import FPSim2Engine
from FPSim2.io import create_db_file
from rdkit import Chem, rdBase
from rdkit.Chem import rdSubstructLibrary

from measuring import medians, options, prepare, seconds_of, verdict
from trivet_plugins.indexes import KernelIndex, SubgraphIndex


def first_words(path):
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    lines = map(str.strip, text.decode().splitlines())
    return [line.split()[0] for line in lines if line and not line.startswith("#")]


def library_of(smiles):
    """The library, and the id that Trivet gives each of its molecules."""
    holders = rdSubstructLibrary.MolHolder(), rdSubstructLibrary.PatternHolder()
    library, ids = rdSubstructLibrary.SubstructLibrary(*holders), []
    for number, text in enumerate(smiles, 1):
        if mol := Chem.MolFromSmiles(text):
            library.AddMol(mol)
            ids.append(str(number))
    return library, ids


def compare_queries(name, ours, theirs, queries, repeats, target):
    answers = {}

    def timed(search):
        return seconds_of(lambda: answers.update({search: list(map(search, queries))}))

    times = medians(repeats, ours=lambda: timed(ours), theirs=lambda: timed(theirs))
    pairs = zip(queries, answers[ours], answers[theirs], strict=True)
    differing = [query for query, first, second in pairs if first != second]
    print(
        f"{name}: {len(queries)} queries, {sum(map(len, answers[ours])):,} hits; "
        f"{1e3 * times['ours'] / len(queries):.2f} ms a query, "
        f"RDKit {1e3 * times['theirs'] / len(queries):.2f} ms",
        *differing[:5],
    )
    verdict("queries whose hits differ", len(differing), at_most=0)
    verdict("RDKit / Trivet", times["theirs"] / times["ours"], at_least=target)


def subgraph_search(given, smiles, database, store):
    SubgraphIndex("sample:cdk2", store=store, jobs=1).containing("smarts:[$(CN)]")
    started = time.perf_counter()
    index = SubgraphIndex(database, store=store, jobs=1)
    built = time.perf_counter()
    library, ids = library_of(smiles)
    ours, theirs = built - started, time.perf_counter() - built
    print(f"Index of {len(ids):,} molecules, from SMILES: {ours:.1f} s, RDKit {theirs:.1f} s")
    verdict("Trivet / RDKit", ours / theirs, at_most=1)

    def by_rdkit(query):
        is_smarts = query.startswith("smarts:")
        mol = Chem.MolFromSmarts(query[7:]) if is_smarts else Chem.MolFromSmiles(query)
        found = library.GetMatches(mol, useChirality=False, numThreads=1, maxResults=len(ids))
        return [ids[number] for number in found]

    index.containing("CC")
    by_rdkit("CC")
    for name in ("rdkit-queries.smi.gz", "zinc-fragments.smi"):
        queries = first_words(given.data / "queries" / name)
        compare_queries(name, index.containing, by_rdkit, queries, given.repeats, 5)
    smarts = first_words(given.data / "queries" / "lewis.smarts")[:: 1 if given.full else 4]
    queries = [f"smarts:{each}" for each in smarts if Chem.MolFromSmarts(each)]
    name = "lewis.smarts" if given.full else "lewis.smarts, every fourth"
    compare_queries(name, index.containing, by_rdkit, queries, 1, 1)


def kernel_search(given, smiles, database, store):
    """The two rank by different measures, so each answer is checked against its own definition."""
    index = KernelIndex(database, store=store, jobs=1)
    file, morgan = str(database.with_suffix(".h5")), {"radius": 2, "fpSize": 2048}
    create_db_file(
        list(zip(smiles, range(len(smiles)), strict=True)), file, "smiles", "Morgan", morgan
    )
    engine, ids = FPSim2Engine(file), index.ids
    rows = np.random.default_rng(0).permutation(len(ids))[:500]
    queries = [smiles[int(ids[row]) - 1] for row in rows]

    def ours():
        return [index.nearest(query, 10) for query in queries]

    def theirs():
        return [engine.top_k(query, 10, threshold=0, n_workers=1) for query in queries]

    matrix = index.matrix()
    lengths = np.sqrt(matrix.sum(axis=1))
    cosines = (matrix[rows] @ matrix.T).toarray() / lengths / lengths[rows, None]
    expected = np.sort(np.sqrt(np.maximum(2 - 2 * cosines, 0)))[:, :10]
    found = np.array([[distance for _, distance in pairs] for pairs in ours()])
    lost = sum(len(each) != 10 or each["coeff"][0] != 1 for each in theirs())
    times = medians(
        max(given.repeats, 3), ours=lambda: seconds_of(ours), theirs=lambda: seconds_of(theirs)
    )
    each = {name: 1e3 * seconds / len(queries) for name, seconds in times.items()}
    print(
        f"Top 10 for {len(queries)} of the molecules: {each['ours']:.2f} ms a query, "
        f"FPSim2 (Morgan, radius 2, 2,048 bits) {each['theirs']:.2f} ms"
    )
    verdict("distances unlike a full scan's", (abs(found - expected) > 2e-6).sum(), at_most=0)
    verdict("queries that FPSim2 does not find itself for", lost, at_most=0)
    verdict("FPSim2 / Trivet", times["theirs"] / times["ours"], at_least=3)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--full", action="store_true", help="run every SMARTS query")
    parser.add_argument("--molecules", type=int, help="use only the first so many")
    arguments = parser.parse_args()
    prepare()
    with gzip.open(arguments.data / "molecules" / "hiv.csv.gz", "rt") as file:
        molecules = [row["smiles"] for row in csv.DictReader(file) if row["smiles"]]
    molecules = molecules[: arguments.molecules]
    with tempfile.TemporaryDirectory() as folder, rdBase.BlockLogs():
        numbered = Path(folder, "hiv.smi")
        numbered.write_text("".join(f"{each} {n}\n" for n, each in enumerate(molecules, 1)))
        subgraph_search(arguments, molecules, numbered, Path(folder, "store"))
        kernel_search(arguments, molecules, numbered, Path(folder, "store"))
