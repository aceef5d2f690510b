"""search-kernel, the metric `kernel` and `classify method=kernel`, against their definitions."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

import trivet
from reference.graph_search import (
    random_graph,
    refined_distance,
    refined_labels,
    structure_of,
    wavelet_vectors,
)
from support import CDK2, computed, data_file, write, write_graphs
from trivet.data import Graphs
from trivet_plugins.embedders.wavelets import alignment_kernel, measured_nodes
from trivet_plugins.hashers import kernel_table
from trivet_plugins.indexes import KernelIndex
from trivet_plugins.matchers.kernel_scan import Scanner
from trivet_plugins.readers.tu import graph_classes


def database(rng, count, **options):
    graphs = [random_graph(rng, rng.integers(1, 13), 0.25, **options) for _ in range(count)]
    for number, graph in enumerate(graphs):
        graph.graph["name"] = str(number)
    write_graphs("db.jsonl", graphs)
    return graphs


def assert_nearest(table, distances, k):
    """Ties go to the earlier."""
    order = np.argsort(np.round(distances, 9), kind="stable")[:k]
    assert table.columns["id"].tolist() == list(map(str, order))
    assert table.columns["rank"].tolist() == list(range(1, len(order) + 1))
    assert table.columns["distance"] == pytest.approx(np.array(distances)[order], abs=1e-6)


@pytest.mark.parametrize(("directed", "hops"), [(False, 3), (True, 2), (False, 0)])
def test_refined_neighbours_are_exact(directed, hops):
    rng = np.random.default_rng(hops)
    graphs = database(rng, 600, directed=directed)
    index = KernelIndex("db.jsonl", hops=hops, shard_size=200, jobs=1)
    labels = [refined_labels(graph, hops) for graph in graphs]
    queries = [*graphs[:6], random_graph(rng, 90, 0.03, directed=directed, labels="abc")]
    for query, k in zip(queries, (1, 3, 10, 10, 200, 1000, 10), strict=True):
        own = refined_labels(query, hops)
        distances = [refined_distance(own, each) for each in labels]
        assert_nearest(index.search(structure_of(query), k), distances, k)
    matrix = index.matrix()[:30]
    shared = [[(first & second).total() for first in labels[:30]] for second in labels[:30]]
    assert (matrix @ matrix.T).toarray().tolist() == shared


@pytest.mark.parametrize(
    ("wavelet", "hops", "neighbor_cells"),
    [("haar", 2, False), ("haar", 1, True), ("mexican-hat", 3, False), ("mexican-hat", 2, True)],
)
def test_wavelet_neighbours_are_exact(wavelet, hops, neighbor_cells):
    graphs = database(np.random.default_rng(hops), 30, labels="abc")
    options = {"features": wavelet, "hops": hops, "neighbor_cells": neighbor_cells}
    index = KernelIndex("db.jsonl", shard_size=8, jobs=1, **options)
    vectors = [wavelet_vectors(graph, "abc", wavelet, hops) for graph in graphs]
    cells = [np.round(each * (1 + 1e-7)) for each in vectors]
    kernel = np.array(
        [[(cdist(a, b, "cityblock") <= neighbor_cells).sum() for a in cells] for b in cells]
    )
    squares = kernel.diagonal() + kernel.diagonal()[:, None] - 2 * kernel
    for query, row in zip(graphs[:10], np.sqrt(np.maximum(squares, 0)), strict=False):
        assert_nearest(index.search(structure_of(query), 7), row, 7)
    full = np.exp(-cdist(vectors[0], vectors[1], "sqeuclidean") / 2).sum()
    pair = (next(measured_nodes(Graphs.of([structure_of(g)]), wavelet, hops)) for g in graphs[:2])
    assert alignment_kernel(*pair) == pytest.approx(full, rel=1e-4)


def test_cells_approximate_the_alignment_kernel():
    result = trivet.run("search-kernel", database=CDK2, query="C", features="haar", jobs=1)
    molecules = list(measured_nodes(result.shards("graphs")[0], "haar", 2))[::4]
    matrix = KernelIndex(CDK2, features="haar", jobs=1).matrix()[::4]
    first, second = np.triu_indices(len(molecules), 1)
    full = [
        alignment_kernel(molecules[a], molecules[b]) for a, b in zip(first, second, strict=True)
    ]
    assert spearmanr(full, (matrix @ matrix.T).toarray()[first, second]).statistic > 0.6


def test_tables_are_searched_as_one():
    lines = ["C" * (1 + n % 7) + "NO"[n % 2] for n in range(14)]
    result = trivet.run("search-kernel", database=write("db.smi", "\n".join(lines)), query="C")
    (features,) = result.shards("features")
    copies = kernel_table.MOST_STRUCTURES // 1400 + 1
    rows = np.tile(np.arange(14), 100)
    part = type(features)(
        stored=features.stored.take(rows),
        probes=None,
        selves=features.selves[rows],
        normalized=True,
    )
    tables = list(kernel_table.tables_of([part] * copies))
    assert len(tables) == 2
    wanted = np.ones(1400 * copies, np.bool_)
    numbers, distances = Scanner(tables).nearest(features.probe(5), 100 * copies, wanted)
    assert numbers.tolist() == list(range(5, len(wanted), 14))
    assert not distances.any()


@pytest.mark.parametrize("features", ["refined", "haar"])
def test_insertions_and_deletions_equal_a_new_index(features):
    rng = np.random.default_rng(0)
    graphs = database(rng, 290 if features == "refined" else 40)
    write_graphs("first.jsonl", graphs[:20])
    write_graphs("last.jsonl", [graph for n, graph in enumerate(graphs) if n % 3])
    changed = KernelIndex("first.jsonl", features=features, jobs=1)
    changed.search(structure_of(graphs[0]))
    for graph in graphs[20:]:
        changed.insert(graph.name, structure_of(graph))
    for graph in graphs[::3]:
        changed.delete(graph.name)
    fresh = KernelIndex("last.jsonl", features=features, jobs=1)
    assert changed.ids == fresh.ids
    assert (changed.matrix() != fresh.matrix()).nnz == 0
    for query in map(structure_of, graphs[:9]):
        assert list(changed.search(query, 500)) == list(fresh.search(query, 500))
    with pytest.raises(trivet.InputError, match="no id '0'"):
        changed.delete("0")
    with pytest.raises(trivet.InputError, match="'1' already"):
        changed.insert("1", "CC")


def test_typed_smiles_is_read_as_a_file_is():
    unusual = (
        "[2H]CO [H]OC N->[Pt] C~C C$C *C [CH3:1]O C1=CC=CC=C1 CN(=O)=O [Na+].[Cl-] CN(C)(C)[Fe]"
    )
    smiles = [*unusual.split(), *map(Chem.MolToSmiles, Chem.SDMolSupplier(str(CDK2)))]
    path = write("db.smi", "".join(f"{text} {text}\n" for text in smiles))
    index = KernelIndex(path, jobs=1)
    result = trivet.run("search-kernel", database=path, query=path, k=4, jobs=1)
    assert not {"graphs", "features", "index"} & set(computed(result.record))
    rows = [row for text in smiles for row in index.search(text, 4)]
    assert rows == list(result.table("neighbors.csv"))
    for query in ("C1CC", "smarts:C", "[H][H]", ""):
        with pytest.raises(trivet.InputError):
            index.search(query)


def test_metric_is_the_search_distance():
    common = {"database": "sample:cdk2", "query": "sample:cdk2", "k": 3, "jobs": 1}
    ours = trivet.run("search-kernel", **common).table("neighbors.csv")
    theirs = trivet.run("search-metric", metric="kernel", **common).table("neighbors.csv")
    assert ours.columns["distance"] == pytest.approx(theirs.columns["distance"], abs=1e-5)


def test_wavelet_metric():
    graphs = database(np.random.default_rng(0), 12, labels="abc")
    vectors = [wavelet_vectors(graph, "abc", "haar", 2) for graph in graphs]
    kernel = np.array(
        [[np.exp(-cdist(a, b, "sqeuclidean") / 2).sum() for a in vectors] for b in vectors]
    )
    expected = np.sort(np.sqrt(kernel.diagonal() + kernel.diagonal()[:, None] - 2 * kernel))[:, :3]
    common = {"database": "db.jsonl", "query": "db.jsonl", "k": 3, "shard_size": 4, "jobs": 1}
    found = trivet.run("search-metric", metric="wavelet", **common).table("neighbors.csv")
    assert found.columns["distance"] == pytest.approx(expected.ravel(), rel=1e-4)


def test_neighbours_vote_by_distance():
    rng = np.random.default_rng(0)
    graphs = database(rng, 60)
    new = [random_graph(rng, 12, 0.25) for _ in range(10)]
    classes = rng.choice(list("pqr"), 60).tolist()
    write("labels.csv", "id,label\n" + "".join(f"{n},{c}\n" for n, c in enumerate(classes)))
    result = trivet.run(
        "classify",
        input="db.jsonl",
        labels="labels.csv",
        method="kernel",
        predict=write_graphs("new.jsonl", new),
        shard_size=20,
        jobs=1,
    )
    known = [refined_labels(graph, 3) for graph in graphs]
    for query, row in zip(new, list(result.table("predictions.csv"))[-10:], strict=True):
        distances = [refined_distance(refined_labels(query, 3), each) for each in known]
        votes = Counter()
        for near in np.argsort(np.round(distances, 9), kind="stable")[:5]:
            votes[classes[near]] += 1 / distances[near]
        ((winner, most),) = votes.most_common(1)
        assert row["predicted"] == winner
        assert float(row["score"]) == pytest.approx(most / votes.total(), abs=1e-3)
    # The classes are random, so only a structure that voted for itself could do well.
    result.export("results")
    assert json.loads(Path("results/metrics.json").read_text())["accuracy"] < 0.6


def test_accuracy_on_enzymes():
    path = data_file("graphs/ENZYMES.zip")
    shards = trivet.run("search-kernel", database=path, query="C", jobs=1).shards("graphs")
    graphs = Graphs.of([structure for shard in shards for structure in shard])
    rows = map(",".join, zip(graphs.titles, graph_classes(graphs), strict=True))
    labels = write("labels.csv", "\n".join(["id,label", *rows]))
    result = trivet.run("classify", input=path, labels=labels, method="kernel", folds=5, jobs=1)
    right = [row["label"] == row["predicted"] for row in result.table("predictions.csv")]
    assert np.mean(right) >= 0.52
