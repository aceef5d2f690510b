"""search-subgraph on plain graphs, against NetworkX; its limits; and its command line."""

import csv
import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import trivet
from reference.graph_search import monomorphisms, random_graph, structure_of
from support import cli, computed, result_bytes, run_record, write, write_graphs
from trivet.data import Structure
from trivet_plugins.indexes import SubgraphIndex


def titled(graphs):
    for number, graph in enumerate(graphs):
        graph.graph["name"] = str(number)
    return graphs


def images(row):
    return tuple(int(pair.split("=")[1]) for pair in row["matched"].split())


def unlabelled(graph):
    nx.set_node_attributes(graph, "a", "label")
    return graph


@pytest.mark.parametrize("directed", [False, True])
def test_every_occurrence_is_one_of_networkx(directed):
    rng = np.random.default_rng(int(directed))
    common = {"directed": directed, "loops": 0.1}
    graphs = [
        random_graph(rng, rng.integers(1, 9), rng.uniform(0.1, 0.9), **common) for _ in range(40)
    ]
    index = SubgraphIndex(write_graphs("db.jsonl", titled(graphs)), jobs=1, shard_size=15)
    with_hits = 0
    for _ in range(50):
        open_labels = {"labels": ["a", "b", "a", ""], "edge_labels": ["x", "y", ""]}
        query = random_graph(rng, rng.integers(1, 5), 0.5, **open_labels, **common)
        expected = {
            (str(number), found)
            for number, graph in enumerate(graphs)
            for found in monomorphisms(query, graph)
        }
        rows = list(index.search(structure_of(query), all=True, max_occurrences=0))
        assert sorted((row["id"], images(row)) for row in rows) == sorted(expected)
        hits = sorted({name for name, _ in expected}, key=int)
        assert index.containing(structure_of(query)) == hits
        with_hits += bool(hits)
    assert with_hits > 30


@pytest.mark.parametrize(("nodes", "density"), [(25, 0.1), (25, 0.6), (120, 0.9)])
def test_filter_keeps_the_graph_that_a_query_was_cut_from(nodes, density):
    """The denser graphs have too many long paths to list, and then too many short ones."""
    rng = np.random.default_rng(nodes)
    graphs = titled([random_graph(rng, nodes, density, labels="abcdefgh") for _ in range(4)])
    index = SubgraphIndex(write_graphs("db.jsonl", graphs), jobs=1)
    for number, graph in list(enumerate(graphs)) * 5:
        part = graph.subgraph(list(nx.bfs_tree(graph, rng.integers(nodes)))[:9])
        query = structure_of(nx.convert_node_labels_to_integers(part))
        assert str(number) in index.containing(query)


def test_directions_count_only_where_both_have_them():
    arrow = nx.DiGraph([(0, 1)])
    nx.set_node_attributes(arrow, {0: "a", 1: "b"}, "label")
    graphs = titled([arrow, arrow.reverse(), arrow.to_undirected()])
    index = SubgraphIndex(write_graphs("db.jsonl", graphs), jobs=1)
    assert index.containing(structure_of(arrow)) == index.containing("glide:a/b/") == ["0", "2"]
    assert index.containing(Structure(labels=["a", "b"], edges=[(0, 1)])) == ["0", "1", "2"]


def test_parallel_edges_give_one_occurrence():
    graph = unlabelled(nx.MultiGraph([(0, 1), (0, 1), (1, 2)]))
    index = SubgraphIndex(write_graphs("db.jsonl", [graph]), jobs=1)
    found = index.search("glide:a/a/a/", all=True)
    assert list(map(images, found)) == [(0, 1, 2), (2, 1, 0)]


def test_endless_query_is_reported_as_incomplete():
    """No cycle of a bipartite graph is odd, but the search does not know that."""
    graphs = [nx.complete_bipartite_graph(20, 20), nx.cycle_graph(15)]
    write_graphs("db.jsonl", titled(list(map(unlabelled, graphs))))
    query = "glide:a%1/" + "a/" * 13 + "a%1/"
    done = cli("run", "search-subgraph", "database=db.jsonl", f"query={query}", "--jobs", 1)
    assert "budget of 10,000,000 steps" in done.stderr
    assert f"{query} in 0" in str(run_record()["incomplete"])
    with Path("results/hits.csv").open() as file:
        assert [row["id"] for row in csv.DictReader(file)] == ["1"]
    with pytest.warns(UserWarning, match="hits may be missing"):
        assert SubgraphIndex("db.jsonl", jobs=1).containing(query, budget=1000) == ["1"]


def test_cap_is_reported_only_if_it_left_something_out():
    write_graphs("db.jsonl", [unlabelled(nx.complete_graph(5))])
    for cap, is_cut in ((59, True), (60, False), (0, False)):
        result = trivet.run(
            "search-subgraph",
            database="db.jsonl",
            query="glide:a/a/a/",
            all=True,
            max_occurrences=cap,
            jobs=1,
        )
        found = set(map(images, result.table("hits.csv")))
        assert len(found) == (cap or 60)
        assert found <= set(itertools.permutations(range(5), 3))
        assert bool(result.record["incomplete"]) == is_cut


def test_index_is_built_once_and_shards_do_not_matter():
    common = {"database": "sample:cdk2", "jobs": 1}
    assert len(index := SubgraphIndex(**common)) == 47
    write("queries.smi", "c1ccccc1 benzene\nS(=O)=O sulfonyl\n[U] uranium\n")
    result = trivet.run("search-subgraph", query="queries.smi", **common)
    assert not {"structures", "index"} & set(computed(result.record))
    hits = result.table("hits.csv")
    assert [(row["query"], row["id"]) for row in hits] == [
        (name, hit)
        for name, smiles in (("benzene", "c1ccccc1"), ("sulfonyl", "S(=O)=O"))
        for hit in index.containing(smiles)
    ]
    result.export("whole")
    trivet.run("search-subgraph", query="queries.smi", shard_size=5, **common).export("cut")
    assert result_bytes("whole")["hits.csv"] == result_bytes("cut")["hits.csv"]


def test_faulty_lines_of_a_query_file_are_listed():
    write("queries/a.glide", "# Comment\nN/./O/ spaced  out\nN/(\n")
    write("queries/b.smarts", "[Cl,Br] halogen\n[C\n")
    result = trivet.run("search-subgraph", database="sample:cdk2", query="queries/*", jobs=1)
    assert {row["query"] for row in result.table("hits.csv")} == {"spaced out", "halogen"}
    reasons = [row["reason"] for row in result.table("skipped.csv")]
    assert reasons[0].startswith("column 4: ")
    assert "not valid SMARTS" in reasons[1]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("glide:C/(N/", "column 3: this branch is never closed"),
        ("smarts:[C", "not valid SMARTS"),
        ("[Cl,Br]c", "starts with smarts:"),
        ("C1CC", "names no file, and 'C1CC' is not valid SMILES"),
        ("~nobody-here", "not valid SMILES"),
        ("c1cccc1", "RDKit rejects"),
        ("missing.sdf", "missing.sdf"),
        ("faulty.smarts", "faulty.smarts.*not valid SMARTS"),
        ("empty.glide", "empty.glide: the file holds no query"),
    ],
)
def test_bad_query(query, message):
    write("faulty.smarts", "[C\n")
    write("empty.glide", "# Nothing yet\n")
    with pytest.raises(trivet.InputError, match=message):
        trivet.run("search-subgraph", database="sample:cdk2", query=query, jobs=1)


@pytest.mark.parametrize(
    ("workflow", "message"),
    [
        ("search-subgraph", "no node of the database has the label C; its labels are 6, 8"),
        ("search-kernel", "shares no node label with the database"),
    ],
)
def test_a_molecule_sought_among_numbered_labels_gets_a_warning(workflow, message):
    database = write("d.gspan", "t # 0\nv 0 6\nv 1 8\ne 0 1 1\n")
    (warning,) = trivet.run(workflow, database=database, query="CO", jobs=1).record["warnings"]
    assert message in warning["message"]
    assert not trivet.run(workflow, database=database, query=database, jobs=1).record["warnings"]
