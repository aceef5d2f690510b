"""search-shape beside RDKit's rdShapeAlign, and the memory that cluster-structures takes."""

import gzip
import itertools
import statistics
import tempfile
from pathlib import Path

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdShapeAlign

import trivet
from measuring import TRIVET, medians, options, prepare, run_command, seconds_of, verdict
from trivet_plugins.geometry.shapes import shape_of
from trivet_plugins.matchers.shape_alignment import align_shapes
from trivet_plugins.matchers.shapes import ShapeParams, Shard, search_shapes

PARAMS = ShapeParams()


def load(ligands, folder):
    """The database as prepared shards, and each of its structures' shard and place."""
    first = Path(folder, "first.sdf")
    first.write_bytes(gzip.decompress(ligands.read_bytes()).partition(b"$$$$\n")[0])
    given = {"database": ligands, "query": first, "store": Path(folder, "store"), "jobs": 1}
    result = trivet.run("search-shape", **given)
    ports = map(result.shards, ("fragments", "fragments.common_edges", "table"))
    shards = [Shard.of(*parts, PARAMS.tolerance) for parts in zip(*ports, strict=True)]
    places = [(each.shapes, row) for each in shards for row in range(len(each.shapes.sizes))]
    return shards, places


def single(place):
    shapes, row = place
    return shape_of(shapes.fragments, shapes.common_edges, row, PARAMS.tolerance)


def top_ten(query, shards, places):
    """The search, and the alignment of each hit."""
    (search,) = search_shapes([query], shards, PARAMS)
    for hit in search.structures:
        align_shapes(query, single(places[hit]), PARAMS)
    return search


def peer_shapes(ligands, rows):
    with gzip.open(ligands) as file, rdBase.BlockLogs():
        mols = itertools.compress(
            Chem.ForwardSDMolSupplier(file), (n in rows for n in itertools.count())
        )
        return [rdShapeAlign.PrepareConformer(mol) for mol in mols if mol is not None]


def search_speed(ligands, query_count, repeats):
    with tempfile.TemporaryDirectory() as folder:
        shards, places = load(ligands, folder)
        rng = np.random.default_rng(0)
        rows = rng.choice(len(places), query_count, replace=False).tolist()
        queries = [single(places[row]) for row in rows]
        probes = peer_shapes(ligands, set(rows))
        sample = peer_shapes(ligands, set(rng.choice(len(places), 30, replace=False).tolist()))
        searches = [top_ten(query, shards, places) for query in queries]
        each = []

        def ours():
            each[:] = [seconds_of(lambda q=query: top_ten(q, shards, places)) for query in queries]
            return statistics.mean(each)

        def peer():
            pairs = list(itertools.product(probes, sample))
            seconds = seconds_of(lambda: [rdShapeAlign.AlignShapes(*pair) for pair in pairs])
            return seconds / len(pairs) * len(places)

        times = medians(repeats, ours=ours, peer=peer)
        print(
            f"A top-10 query over {len(places):,} ligands: {1000 * times['ours']:.0f} ms, the "
            f"mean of {len(queries)} (median {1000 * statistics.median(each):.0f}, slowest "
            f"{1000 * max(each):.0f}); {np.mean([s.measured for s in searches]):.0f} are assembled"
        )
        print(
            f"rdShapeAlign: {times['peer']:.1f} s, scaled from {len(probes) * len(sample):,} pairs."
            " It overlaps the volumes of rigid conformers, which is a different measure."
        )
        verdict("rdShapeAlign / search-shape", times["peer"] / times["ours"], at_least=500)

        others = list(map(single, places))
        for query, search in zip(queries[:2], searches, strict=False):
            distances = [align_shapes(query, other, PARAMS).distance for other in others]
            nearest = np.argsort(distances, kind="stable")[: PARAMS.k]
            np.testing.assert_array_equal(search.structures, nearest)
            np.testing.assert_array_equal(search.distances, np.take(distances, nearest))
        print("Two queries were checked against a scan of all pairs.")


def cluster_memory(ligands, copies):
    with tempfile.TemporaryDirectory() as folder:
        for copy in range(copies):
            Path(folder, f"{copy}.sdf.gz").write_bytes(ligands.read_bytes())
        arguments = ["input=*.sdf.gz", "k=100", "--jobs", 2, "--store", "store"]
        cost = run_command(*TRIVET, "run", "cluster-structures", *arguments, cwd=folder)
        count = len(Path(folder, "results", "clusters.csv").read_text().splitlines()) - 1
    print(f"{count:,} molecules ({copies} copies of the ligands) cluster in {cost.seconds:.0f} s")
    verdict("peak memory of all processes, GB", cost.peak_bytes / 1e9, at_most=2)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--queries", type=int, default=50, help="ligands drawn as queries")
    parser.add_argument("--copies", type=int, default=5, help="of the ligands, to be clustered")
    given = parser.parse_args()
    file = (given.data / "molecules" / "pdb-ligands-20000.sdf.gz").absolute()
    prepare()
    search_speed(file, given.queries, given.repeats)
    cluster_memory(file, given.copies)
