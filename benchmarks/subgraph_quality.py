"""mine-subgraphs: recall against exhaustive enumeration, and the gains of shape adjustment."""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import networkx as nx

import trivet
from compounds import hiv_smiles, write_ligands, write_smiles
from measuring import options

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference import subgraphs as reference

ADJUSTMENTS = ("simple", "support", "closure")
FEW, SUPPORT, EDGES = 12, 3, 6


def mine(folder, source, **params):
    return trivet.run(
        "mine-subgraphs",
        input=source,
        coordinates="2d" if source.suffix == ".smi" else "3d",
        max_occurrences=1,
        store=folder / "store",
        out=folder / "results",
        jobs=1,
        progress=False,
        **params,
    )


def as_networkx(structure, axes):
    graph = nx.Graph(name=structure.title)
    positions = structure.positions.reshape(-1, 3)[:, :axes]
    for node, (label, position) in enumerate(zip(structure.labels, positions, strict=True)):
        graph.add_node(node, label=label, pos=position)
    for ends, label in zip(structure.edges.tolist(), structure.edge_labels, strict=True):
        graph.add_edge(*ends, label=label)
    return graph


def recall(folder, data):
    print(f"Recall in {FEW} structures, at support {SUPPORT} and up to {EDGES} edges")
    drawn = write_smiles(folder / "drawn.smi", hiv_smiles(data, FEW))
    ligands = write_ligands(folder / "ligands.sdf", data, FEW)
    for source, axes, tolerance in [(drawn, 2, 0.05), (ligands, 3, 0.2)]:
        for geometry in ("rigid", "scaled", "translated"):
            result = mine(folder, source, geometry=geometry, min_support=SUPPORT, max_edges=EDGES)
            graphs = [
                as_networkx(each, axes) for shard in result.shards("graphs") for each in shard
            ]
            lines = (folder / "results" / "patterns.jsonl").read_text().splitlines()
            patterns = [nx.node_link_graph(json.loads(line), edges="edges") for line in lines]
            found, total = reference.recall(patterns, graphs, SUPPORT, geometry, tolerance, EDGES)
            print(
                f"  {axes}D {geometry}: {len(patterns):,} patterns stand for {found:,} of "
                f"{total:,} frequent subgraphs ({found / total:.1%})",
                flush=True,
            )


def counts(result):
    smiles = [row["smiles"] for row in result.table("patterns.csv")]
    return {"patterns": len(smiles), "topologies": len(set(smiles))}


def gains(folder, data, iterations):
    ligands = write_ligands(folder / "2000-ligands.sdf", data, 2000)
    drawn = write_smiles(folder / "5000-depictions.smi", hiv_smiles(data, 5000))
    for source, geometry, tolerance, support in [
        (ligands, "rigid", 0.05, "10%"),
        (ligands, "rigid", 0.2, "5%"),
        (drawn, "scaled", 0.05, "2%"),
    ]:
        params = {"geometry": geometry, "tolerance": tolerance, "min_support": support}
        plain = counts(mine(folder, source, **params))
        print(f"{source.stem}, {geometry}, r={tolerance}, at {support}: {plain}", flush=True)
        for limit, adjust in itertools.product(iterations, ADJUSTMENTS):
            found = counts(mine(folder, source, adjust=adjust, iterations=limit, **params))
            changes = (f"{n:,} {what} ({n / plain[what] - 1:+.1%})" for what, n in found.items())
            print(f"  {adjust}, {limit} iterations: {', '.join(changes)}", flush=True)


if __name__ == "__main__":
    parser = options(__doc__)
    parser.add_argument("--only", choices=["recall", "gains"])
    parser.add_argument("--iterations", type=int, nargs="+", default=[5])
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if given.only != "gains":
            recall(Path(scratch), given.data)
        if given.only != "recall":
            gains(Path(scratch), given.data, given.iterations)
