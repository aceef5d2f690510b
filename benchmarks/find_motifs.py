"""find-motifs on 20,000 PDB ligands: beside RDKit's reader, without its table, and by size."""

import csv
import gzip
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from rdkit import Chem, rdBase

import trivet
from measuring import TRIVET, medians, options, prepare, run_command, seconds_of, verdict
from trivet.data import HashTable
from trivet_plugins.matchers.motifs import MatchParams, match_motifs, scan_motifs


def read_with_rdkit(ligands):
    with gzip.open(ligands) as file, rdBase.BlockLogs():
        return sum(mol is not None for mol in Chem.ForwardSDMolSupplier(file))


def mine(ligands, mutations):
    """The cost of a run in an empty store, and the (motif, structure) occurrences it found."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [f"input={ligands}", f"mutations={mutations}", "--jobs", 2, "--store", "store"]
        cost = run_command(*TRIVET, "run", "find-motifs", *arguments, cwd=folder)
        with Path(folder, "results", "motifs.csv").open() as file:
            return cost, sum(int(row["support"]) for row in csv.DictReader(file))


def whole_job(ligands, repeats):
    peaks = []

    def job(mutations):
        cost, _ = mine(ligands, mutations)
        peaks.append(cost.peak_bytes)
        return cost.seconds

    times = medians(
        repeats,
        rdkit=lambda: seconds_of(lambda: read_with_rdkit(ligands)),
        exact=lambda: job(0),
        mutated=lambda: job(1),
    )
    print(
        "RDKit reads in {rdkit:.2f} s; the job takes {exact:.2f} s, or {mutated:.2f} s".format(
            **times
        )
    )
    verdict("job / reading", times["exact"] / times["rdkit"], at_most=3)
    verdict("job with mutations=1 / reading", times["mutated"] / times["rdkit"], at_most=6)
    verdict("peak memory of all processes, GB", max(peaks) / 1e9, at_most=2)


def switched_off(table, hosts):
    """A table that rules out no host."""
    return HashTable(
        scheme=table.scheme,
        bin_width=table.bin_width,
        keys=table.keys[:0],
        offsets=table.offsets[:1],
        entries=table.entries[:0],
        unhashed=np.arange(len(hosts), dtype=np.int32),
    )


def table_against_scan(ligands):
    """All on one core, over every shape and every shard, and with the same answers."""
    with tempfile.TemporaryDirectory() as store:
        result = trivet.run("find-motifs", input=ligands, store=store)
        (shapes,) = result.shards("candidates.shapes")
        shards = list(zip(result.shards("fragments"), result.shards("table"), strict=True))
    params = MatchParams(mutations=1)
    ways = {
        "by the table": lambda hosts, table, motifs: match_motifs(hosts, table, motifs, params),
        "by backtracking in all pairs": lambda hosts, _, motifs: scan_motifs(hosts, motifs, params),
        "with only the table switched off": lambda hosts, table, motifs: match_motifs(
            hosts, switched_off(table, hosts), motifs, params
        ),
    }
    for way in ways.values():
        way(*shards[0], shapes.take(np.arange(2)))
    times = dict.fromkeys(ways, 0.0)
    for shard in shards:
        answers = []
        for name, way in ways.items():
            start = time.perf_counter()
            answers.append(way(*shard, shapes))
            times[name] += time.perf_counter() - start
        for other, field in itertools.product(answers[1:], ("offsets", "structures", "mutations")):
            np.testing.assert_array_equal(getattr(answers[0], field), getattr(other, field))
    print(f"{len(shapes):,} shapes:", ", ".join(f"{times[name]:.1f} s {name}" for name in ways))
    by_table = times.pop("by the table")
    for name, seconds in times.items():
        verdict(f"{name} / by the table", seconds / by_table, at_least=10)


def growth(ligands):
    records = gzip.decompress(ligands.read_bytes()).split(b"$$$$\n")[:-1]
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (2_000, 5_000, 10_000, 20_000):
            part = Path(folder, f"{count}.sdf.gz")
            part.write_bytes(gzip.compress(b"$$$$\n".join([*records[:count], b""]), 6))
            cost, found = mine(part, 1)
            print(f"{count:,} ligands: {cost.seconds:.1f} s, {found:,} occurrences")
            measured.append(cost.seconds / found)
    worst = max(later / earlier for earlier, later in itertools.pairwise(measured))
    verdict("growth of time / growth of occurrences, worst step", worst, at_most=1)


if __name__ == "__main__":
    given = options(__doc__).parse_args()
    file = (given.data / "molecules" / "pdb-ligands-20000.sdf.gz").absolute()
    prepare()
    with tempfile.TemporaryDirectory() as scratch:  # Compiles the kernels.
        run_command(*TRIVET, "run", "find-motifs", "input=sample:cdk2", cwd=scratch)
    whole_job(file, given.repeats)
    table_against_scan(file)
    growth(file)
