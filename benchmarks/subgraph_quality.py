"""mine-subgraphs: recall against exhaustive enumeration, and the gains of shape adjustment."""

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


def gains(folder, data, iterations):
    smiles = hiv_smiles(data, 10_000)
    for source, geometry, support in [
        (write_ligands(folder / "5000-ligands.sdf", data, 5000), "rigid", "2%"),
        (write_smiles(folder / "5000-depictions.smi", smiles[:5000]), "scaled", "2%"),
        (write_smiles(folder / "10000-depictions.smi", smiles), "scaled", "1%"),
    ]:
        params = {"geometry": geometry, "min_support": support}
        plain = len(mine(folder, source, **params).table("patterns.csv"))
        print(f"{source.stem}, {geometry}, at {support}: {plain:,} patterns", flush=True)
        for limit in iterations:
            for adjust in ADJUSTMENTS:
                result = mine(folder, source, adjust=adjust, iterations=limit, **params)
                count = len(result.table("patterns.csv"))
                print(f"  {adjust}, {limit}: {count:,} ({count / plain - 1:+.1%})", flush=True)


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
