"""mine-subgraphs on HIV compounds: beside gBolt, by size, and with --grid at falling supports."""

import csv
import json
import os
import shutil
import subprocess
import tempfile
from collections import Counter, defaultdict
from importlib.metadata import distribution
from pathlib import Path

import networkx as nx
from rdkit import Chem

from compounds import hiv_smiles, write_smiles
from measuring import TRIVET, medians, options, prepare, run_command, verdict

GBOLT = distribution("fast-gspan").locate_file("fast_gspan/vendor/gbolt/build/gbolt")
JOBS = 2
SUPPORTS = (5, 4.5, 4, 3.5, 3, 2.5, 2, 1.5, 1, 0.5, 0.25)


def write_gspan(path, texts):
    with path.open("w") as file:
        for number, mol in enumerate(map(Chem.MolFromSmiles, texts)):
            print("t #", number, file=file)
            for atom in mol.GetAtoms():
                print("v", atom.GetIdx(), atom.GetAtomicNum(), file=file)
            for bond in mol.GetBonds():
                ends = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
                print("e", *ends, int(bond.GetBondType()), file=file)
    return path


class Input:
    """A file, and a store that holds its structures but none of the patterns."""

    def __init__(self, path, folder, *arguments):
        self.folder = Path(tempfile.mkdtemp(dir=folder))
        self.command = [*TRIVET, "run", "mine-subgraphs", f"input={path}", *arguments]
        self.command += ["--jobs", JOBS]
        self.peak_bytes = 0
        first = ["min_support=100%", "--store", "read"]
        self.reading = run_command(*self.command, *first, cwd=self.folder).seconds

    def mine(self, *arguments, stored=True, before=()):
        store = self.folder / "store"
        shutil.rmtree(store, ignore_errors=True)
        if stored:
            shutil.copytree(self.folder / "read", store)
            os.sync()
        cost = run_command(*before, *self.command, *arguments, "--store", store, cwd=self.folder)
        self.peak_bytes = max(self.peak_bytes, cost.peak_bytes)
        return cost.seconds

    def result(self, name):
        return (self.folder / "results" / name).read_text()

    def summary(self):
        edges = [int(row["edges"]) for row in csv.DictReader(self.result("patterns.csv").split())]
        partial = ", partial" if "is partial" in self.result("run.json") else ""
        return f"{len(edges):,} patterns of up to {max(edges, default=0)} edges{partial}"


def gbolt_patterns(folder):
    for path in folder.glob("gbolt.t*"):
        for kind, *fields in filter(None, map(str.split, path.read_text().splitlines())):
            if kind == "t":
                yield (graph := nx.Graph(support=int(fields[-1])))
            elif kind == "v":
                graph.add_node(fields[0], label=fields[1])
            elif kind == "e":
                graph.add_edge(*fields[:2], label=fields[3])


def check_same_patterns(ours, theirs):
    """Pair them one to one, by support and isomorphism."""

    def key(graph):
        labels = Counter(label for _, label in graph.nodes(data="label"))
        return graph.graph["support"], graph.size(), frozenset(labels.items())

    def same(one, other):
        return one["label"] == other["label"]

    unpaired = defaultdict(list)
    for graph in ours:
        unpaired[key(graph)].append(graph)
    for graph in theirs:
        twins = [each for each in unpaired[key(graph)] if nx.is_isomorphic(each, graph, same, same)]
        assert len(twins) == 1, f"{len(twins)} patterns equal one of gBolt's"
        unpaired[key(graph)].remove(twins[0])
    assert not any(unpaired.values()), "gBolt lacks a pattern"
    print(f"  the same {len(ours):,} patterns and supports as gBolt")


def against_gbolt(gspan, count, plain, drawn, repeats):
    """Whole commands. gBolt lists every graph of a pattern; Trivet, the nodes in 100 of them."""
    folder = gspan.parent
    # gBolt rounds its share down.
    share = (-(-count // 20) + 0.5) / count
    command = ["env", f"OMP_NUM_THREADS={JOBS}", GBOLT, "-i", gspan, "-s", share, "-d"]
    times = medians(
        repeats,
        gbolt=lambda: run_command(*command, "-o", folder / "gbolt").seconds,
        whole=lambda: plain.mine(stored=False),
        plain=plain.mine,
        drawn=drawn.mine,
    )
    print(f"{count:,} compounds at 5%: gBolt takes {times['gbolt']:.2f} s")
    print("  geometry=none: {plain:.2f} s, or {whole:.2f} s with reading".format(**times))
    lines = plain.result("patterns.jsonl").splitlines()
    ours = [nx.node_link_graph(json.loads(line), edges="edges") for line in lines]
    check_same_patterns(ours, list(gbolt_patterns(folder)))
    print(f"  geometry=rigid: {times['drawn']:.2f} s for {drawn.summary()}")
    print(f"  reading and depicting them first took {drawn.reading:.1f} s")
    verdict("gBolt / geometry=none, structures stored", times["gbolt"] / times["plain"], at_least=2)
    verdict("gBolt / geometry=none, from its file", times["gbolt"] / times["whole"], at_least=2)
    verdict("geometry=rigid, depictions stored / gBolt", times["drawn"] / times["gbolt"], at_most=1)


def growth(name, inputs, repeats):
    times = medians(repeats, **{str(count): each.mine for count, each in inputs.items()})
    print(f"{name}: " + ", ".join(f"{int(count):,} in {t:.2f} s" for count, t in times.items()))
    each = [seconds / int(count) for count, seconds in times.items()]
    verdict(
        "time a graph, largest set / least of the others", each[-1] / min(each[:-1]), at_most=1.2
    )
    peak = max(each.peak_bytes for each in inputs.values())
    verdict("peak memory of all processes, GB", peak / 1e9, at_most=2)


def grid(name, source, supports, patience, *arguments):
    for support in supports:
        source.peak_bytes = 0
        try:
            seconds = source.mine(
                f"min_support={support}%", *arguments, before=["timeout", patience]
            )
        except subprocess.SubprocessError as error:
            if "Stopped." not in str(error):
                raise
            print(f"{name} at {support}%: not finished in {patience} s", flush=True)
            return
        memory = f"{source.peak_bytes / 1e9:.2f} GB"
        print(f"{name} at {support}%: {seconds:.1f} s, {memory}, {source.summary()}", flush=True)


def main(given, folder):
    smiles = hiv_smiles(given.data, given.size)
    for geometry in ("none", "rigid"):  # Compiles the kernels.
        Input("sample:cdk2", folder, f"geometry={geometry}").mine("min_support=50%")
    plain, drawn = {}, {}
    for count in [given.size] if given.grid else [given.size // each for each in (10, 4, 2, 1)]:
        gspan = write_gspan(folder / f"{count}.gspan", smiles[:count])
        plain[count] = Input(gspan, folder, "geometry=none")
        smi = write_smiles(folder / f"{count}.smi", smiles[:count])
        drawn[count] = Input(smi, folder, "coordinates=2d")
    if given.grid:
        ligands = (given.data / "molecules" / "pdb-ligands-20000.sdf.gz").absolute()
        for name in given.grid:
            if name == "3d":
                source = Input(given.ligands or ligands, folder)
                grid("3D PDB ligands", source, (5, 1), given.patience)
            elif name == "none":
                grid(name, plain[count], given.supports, given.patience)
            else:
                grid(name, drawn[count], given.supports, given.patience, f"geometry={name}")
    else:
        against_gbolt(gspan, count, plain[count], drawn[count], given.repeats)
        growth("geometry=none", plain, given.repeats)
        growth("geometry=rigid", drawn, given.repeats)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--size", type=int, default=20_000, help="compounds in the largest set")
    parser.add_argument(
        "--grid",
        nargs="+",
        choices=("none", "rigid", "scaled", "3d"),
        help="run these grids instead; they are long",
    )
    parser.add_argument(
        "--supports", type=float, nargs="+", default=SUPPORTS, help="the grid, in %%"
    )
    parser.add_argument("--patience", type=int, default=300, help="seconds for a run of the grid")
    parser.add_argument("--ligands", type=os.path.abspath, help="other 3D structures for the grid")
    prepare()
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args(), Path(scratch))
