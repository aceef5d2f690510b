"""cluster-graphs: the thesis's table 5.2, features against NetworkX, and planted groups."""

import json
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import rand_score, silhouette_score

import trivet
from reference.graph_search import monomorphisms, random_graph, structure_of
from support import write_graphs
from trivet.data import Graphs, Structure, Table
from trivet_plugins.embedders.shortest_paths import PathParams, embed_paths
from trivet_plugins.embedders.substructures import count_substructures, discover
from trivet_plugins.miners.subdue import best_substructures


def columns(bags):
    """The features have no names, so a matrix is compared as a bag of columns."""
    return Counter(map(tuple, bags.matrix(np.unique(bags.keys)).toarray().T.tolist()))


def test_table_5_2():
    graphs = Graphs.of(
        [
            Structure(labels="ABAC", edges=[(0, 1), (1, 2), (1, 3), (0, 3)]),
            Structure(labels="ABC", edges=[(0, 1), (0, 2)]),
        ]
    )
    table = [(2, 2, 4, 2, 1, 2, 2, 0), (1, 2, 2, 0, 1, 0, 0, 2)]
    forgotten = (1, 1)  # Table 5.1 lists the path C for both graphs.
    expected = Counter([*zip(*table, strict=True), forgotten])
    assert columns(embed_paths(graphs, PathParams())) == expected


@pytest.mark.parametrize(("directed", "length"), [(False, 3), (True, 4), (False, 1)])
def test_paths_are_networkx_shortest_paths(directed, length):
    rng = np.random.default_rng(length)
    graphs = [random_graph(rng, 9, 0.3, directed=directed, loops=0.1) for _ in range(8)]

    def word(graph, path):
        letters = [graph.nodes[path[0]]["label"]]
        for edge in nx.utils.pairwise(path):
            letters += graph.edges[edge]["label"], graph.nodes[edge[1]]["label"]
        return "".join(letters if directed else min(letters, letters[::-1]))

    counts = [
        Counter(
            word(graph, path)
            for source in graph
            for target in nx.single_source_shortest_path_length(graph, source, length - 1)
            for path in nx.all_shortest_paths(graph, source, target)
        )
        for graph in graphs
    ]
    expected = Counter(tuple(each[key] for each in counts) for key in set().union(*counts))
    shard = Graphs.of(list(map(structure_of, graphs)))
    assert columns(embed_paths(shard, PathParams(path_length=length))) == expected


@pytest.mark.parametrize("directed", [False, True])
def test_subdue_finds_the_planted_substructure(directed):
    square = [(0, 1), (1, 2), (2, 3), (3, 0)]
    edges = [(4 * copy + a, 4 * copy + b) for copy in range(5) for a, b in square]
    edges += [(0, 5), (6, 11), (8, 14), (15, 17)]
    structure = Structure(labels="abcd" * 5, edges=edges, directed=directed)
    (best,) = best_substructures(structure, 1)
    assert best.labels == tuple("abcd")
    assert [edge[:2] for edge in best.edges] == sorted(
        [*square[:3], (3, 0) if directed else (0, 3)]
    )


@pytest.mark.parametrize("directed", [False, True])
def test_substructures_are_counted_once_for_each_copy(directed):
    rng = np.random.default_rng(0)
    options = {"directed": directed, "edge_labels": "xxy", "loops": 0.1}
    graphs = [random_graph(rng, 8, 0.3, **options) for _ in range(6)]
    shard = Graphs.of(list(map(structure_of, graphs)))
    texts = sorted(set(discover(shard).columns["substructure"]))
    expected = Counter()
    for labels, edges, _ in map(json.loads, texts):
        part = nx.DiGraph() if directed else nx.Graph()
        part.add_nodes_from((node, {"label": label}) for node, label in enumerate(labels))
        part.add_edges_from((a, b, {"label": label}) for a, b, label in edges)
        symmetries = len(list(monomorphisms(part, part)))
        expected[tuple(len(list(monomorphisms(part, g))) // symmetries for g in graphs)] += 1
    assert columns(count_substructures(shard, Table.of({"substructure": texts}))) == expected
    assert len(texts) > 6


@pytest.fixture
def groups():
    """Twelve copies of three graphs, each with one edge left out."""
    rng, graphs = np.random.default_rng(0), []
    for labels in ("aab", "bbc", "cca"):
        prototype = random_graph(rng, 14, 0.2, labels=labels, edge_labels="x")
        for edge in rng.choice(list(prototype.edges), 12).tolist():
            graphs.append(prototype.copy())
            graphs[-1].remove_edge(*edge)
    write_graphs("groups.jsonl", graphs)
    return np.arange(36) // 12


@pytest.mark.parametrize(
    "params",
    [
        {"k": 3},
        {"k": 3, "scale": "none", "metric": "angular", "shard_size": 7},
        {"k": 3, "method": "antipole"},
        {"k": 3, "features": "subdue", "shard_size": 7},
        {"tightness": 2, "method": "antipole"},
    ],
)
def test_groups_are_found(groups, params):
    result = trivet.run("cluster-graphs", input="groups.jsonl", jobs=1, **params)
    found = result.table("clusters.csv").columns["cluster"]
    assert rand_score(groups, found) == 1
    result.export("results")
    if "metric" not in params:
        expected = silhouette_score(result.shards("vectors")[0].values, found)
        metrics = json.loads(Path("results/metrics.json").read_text())
        assert metrics["silhouette"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("features", ["paths", "subdue"])
def test_features_that_are_left_out_are_reported(groups, features):
    params = {"k": 3, "max_features": 4, "features": features}
    result = trivet.run("cluster-graphs", input="groups.jsonl", jobs=1, **params)
    assert result.shards("vectors")[0].values.shape == (len(groups), 4)
    assert "raise max_features" in str(result.record["incomplete"])


def test_tightness_names_its_method():
    with pytest.raises(trivet.InputError, match="add method=antipole"):
        trivet.run("cluster-graphs", input="sample:cdk2", tightness=2, jobs=1)
