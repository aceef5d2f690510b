"""Accuracy of the graph kernels on three TU sets, and of cluster-graphs on generated graphs."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from sklearn.metrics import rand_score

import trivet
from measuring import options, verdict
from trivet.data import Graphs
from trivet_plugins.embedders.wavelets import node_vectors
from trivet_plugins.readers.tu import graph_classes

TARGETS = {"NCI1": 80, "DHFR": 80, "ENZYMES": 52}
SEEDS = range(5)


def accuracy(result):
    rows = result.table("predictions.csv")
    return 100 * np.mean([row["label"] == row["predicted"] for row in rows])


def alignment_accuracy(graphs, splits, targets):
    """5-NN by the full wavelet alignment kernel, which takes every pair of nodes."""
    vectors = node_vectors(graphs, "haar", 2).toarray().astype(np.float32)
    halves, starts = (vectors**2).sum(axis=1) / 2, graphs.node_offsets
    kernel = np.empty((len(graphs), len(graphs)))
    for row, own in enumerate(map(slice, starts, starts[1:])):
        pairs = np.exp(np.maximum(vectors[own] @ vectors.T - halves - halves[own, None], -50))
        kernel[row] = np.add.reduceat(pairs.sum(axis=0), starts[:-1])
    distances = np.sqrt(np.maximum(np.add.outer(*[kernel.diagonal()] * 2) - 2 * kernel, 0))
    right = []
    for train, test in splits:
        for row in test:
            nearest = train[np.argsort(distances[row, train], kind="stable")[:5]]
            votes = np.bincount(targets[nearest], 1 / (distances[row, nearest] + 1e-9))
            right.append(votes.argmax() == targets[row])
    return 100 * np.mean(right)


def classification(data, folder):
    table = folder / "labels.csv"
    common = {"store": folder / "store", "jobs": 1}
    for name, target in TARGETS.items():
        common["input"] = data / "graphs" / f"{name}.zip"
        shards = trivet.run("cluster-graphs", k=1, path_length=1, **common).shards("graphs")
        graphs = Graphs.of([structure for shard in shards for structure in shard])
        rows = map(",".join, zip(graphs.titles, graph_classes(graphs), strict=True))
        table.write_text("\n".join(["id,label", *rows]))
        print(f"{name}: 5-NN, stratified 5-fold, mean of {len(SEEDS)} seeds")
        for features in ("refined", "haar", "mexican-hat"):
            params = {"labels": table, "features": features, **common}
            runs = [
                trivet.run("classify", method="kernel", folds=5, seed=seed, **params)
                for seed in SEEDS
            ]
            scores = list(map(accuracy, runs))
            print(f"  {features}: {np.mean(scores):.1f}% ({min(scores):.1f} to {max(scores):.1f})")
            if features == "refined":
                verdict("accuracy, %", np.mean(scores), at_least=target)
        if len(graphs) < 1000:
            labels = [run.shards("labels")[0] for run in runs]
            splits = [split for each in labels for split in each.splits()]
            print(f"  full alignment: {alignment_accuracy(graphs, splits, labels[0].targets):.1f}%")


def prototypes(rng):
    """For 30 and 80 nodes: a random graph, and regular and irregular meshes in 2D and 3D."""
    for flat, solid in (((5, 6), (2, 3, 5)), ((8, 10), (4, 4, 5))):
        nodes = int(np.prod(flat))
        yield nodes, list(nx.gnm_random_graph(nodes, 2 * nodes, seed=int(rng.integers(99))).edges)
        for shape in (flat, solid):
            mesh = list(nx.convert_node_labels_to_integers(nx.grid_graph(shape)).edges)
            yield nodes, mesh
            yield nodes, with_random_edges(mesh, nodes, len(mesh) + nodes // 5, rng)


def with_random_edges(edges, nodes, wanted, rng):
    edges = {tuple(sorted(edge)) for edge in edges}
    while len(edges) < wanted:
        pairs = np.sort(rng.integers(nodes, size=(wanted - len(edges), 2))).tolist()
        edges.update((first, second) for first, second in pairs if first != second)
    return sorted(edges)


def write_groups(path, labels):
    """1,000 copies of each prototype, each with a fifth of its edges moved at random."""
    rng, lines = np.random.default_rng(0), []
    for nodes, edges in prototypes(rng):
        named = [f"v {node} {rng.integers(labels)}" for node in range(nodes)]
        for _ in range(1000):
            kept = rng.permutation(edges)[len(edges) // 5 :].tolist()
            moved = with_random_edges(kept, nodes, len(edges), rng)
            lines += ["t #", *named, *(f"e {first} {second}" for first, second in moved)]
    path.write_text("\n".join(lines))


def clustering(folder):
    for labels in (5, 1):
        write_groups(path := folder / f"groups-{labels}.gspan", labels)
        print(f"10,000 graphs in ten groups, with {labels} node label{'s' * (labels > 1)}")
        common = {"input": path, "k": 10, "store": folder / "store", "jobs": 1}
        for method in ("kmeans", "antipole"):
            runs = (
                trivet.run("cluster-graphs", method=method, scale=scale, **common)
                for scale in ("sqrt", "none")
            )
            default, unscaled = (
                rand_score(np.arange(10_000) // 1000, run.table("clusters.csv").columns["cluster"])
                for run in runs
            )
            verdict(f"pair consistency, {method}", default, at_least=0.97)
            print(f"    with scale=none: {unscaled:.3f}")


if __name__ == "__main__":
    given = options(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        classification(given.data.absolute(), Path(scratch))
        clustering(Path(scratch))
