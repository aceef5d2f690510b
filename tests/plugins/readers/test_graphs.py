import json
import shutil

import networkx as nx
import numpy as np
import pytest

import trivet
from support import data_file, write
from trivet.data import Graphs
from trivet_plugins.readers.tu import graph_classes

TU_SET = {
    "A": "1, 2\n2, 1\n3, 4\n4, 3\n5, 4\n4, 5\n",
    "graph_indicator": "1\n1\n2\n2\n2\n",
    "graph_labels": "-1\n1\n",
    "node_labels": "6\n7\n6\n6\n8\n",
    "edge_labels": "0\n0\n1\n1\n2\n2\n",
    "node_attributes": "".join(f"{n}, 0.5, 0\n" for n in range(5)),
}


def write_tu(**changes):
    for part, text in (TU_SET | changes).items():
        if text is not None:
            write(f"toy/toy_{part}.txt", text)
    write("toy/README.txt", "About the set.")
    return "toy"


def edges_of(structure):
    pairs = zip(structure.edges.tolist(), structure.edge_labels, strict=True)
    return [(structure.names[a], structure.names[b], label) for (a, b), label in pairs]


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_tu_set(read, packing):
    folder = write_tu()
    reading = read(shutil.make_archive("set", packing, folder) if packing else folder, shard_size=1)
    assert (reading.ids, reading.skipped) == (["1", "2"], [])
    second = reading.structures[1]
    assert second.labels == ["6", "6", "8"]
    assert edges_of(second) == [("1", "2", "1"), ("2", "3", "2")]
    assert second.positions[:, 0].tolist() == [2, 3, 4]
    assert graph_classes(Graphs.of(reading.structures)) == ["-1", "1"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": None}, "needs NAME_A.txt"),
        ({"A": "1, 3\n"}, "line 1 of _A.txt joins two graphs"),
        ({"A": "0, 1\n"}, "line 1 of _A.txt names no node"),
        ({"A": "1, x\n"}, "2 whole numbers"),
        ({"node_labels": "1\n"}, "has 1 lines, not 5"),
    ],
)
def test_damaged_tu_set(read, changes, message):
    with pytest.raises(trivet.InputError, match=message):
        read(write_tu(**changes))


def test_gspan_is_known_by_content(read):
    text = "t # 0\nv 0 C\nv 1 N\ne 1 0 2\n\nt # 1\nv 0 C\ne 0 5 1\nt # 2 * 9\nv 0 O\nt # -1\n"
    reading = read(write("compounds", text), coordinates="none")
    assert reading.ids == ["0", "2"]
    assert edges_of(reading.structures[0]) == [("0", "1", "2")]
    assert [row[:2] for row in reading.skipped] == [("compounds", "2")]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.edgelist", "# a comment\na b 2.50\nb a 2.5\nb  c\n"),
        ("g.edgelist", "a b {'weight': 2.5, 'color': 'red'}\nb c {}\n"),
        ("g.edges", "a\tb\t2.5\nb\tc\n"),
        ("g.csv", 'Source,Target,Type,Weight\n"a",b,x,2.5\nb,c,x,\n'),
    ],
)
def test_edge_list(read, name, text):
    (graph,) = read(write(name, text), coordinates="none").structures
    assert edges_of(graph) == [("a", "b", "2.5"), ("b", "c", "")]


def test_directed_edge_list(read):
    (graph,) = read(write("g.el", "# Directed graph\n1 2\n2 1\n"), coordinates="none").structures
    assert graph.directed
    assert edges_of(graph) == [("1", "2", ""), ("2", "1", "")]


@pytest.mark.parametrize("directed", [False, True])
def test_graphml_as_networkx_writes_it(read, directed):
    graph = nx.gnm_random_graph(8, 14, seed=1, directed=directed)
    graph.name = "net"
    for node, data in graph.nodes(data=True):
        data.update(label="ab"[node % 2], x=float(node), y=1.0, z=2.0)
    nx.set_edge_attributes(graph, 3.0, "weight")
    nx.write_graphml(graph, "g.xml")
    (found,) = read("g.xml").structures
    assert (found.title, found.directed, found.labels) == ("net", directed, list("abababab"))
    assert edges_of(found) == [(str(a), str(b), "3") for a, b in graph.edges]
    np.testing.assert_array_equal(found.positions[5], [5, 1, 2])


@pytest.mark.parametrize(
    ("name", "graphs", "nodes"),
    [("MUTAG.zip", 188, 3371), ("Chemical_340", 340, 9189), ("human-ppi.edgelist.gz", 1, 3890)],
)
def test_public_sets(read, name, graphs, nodes):
    reading = read(data_file(f"graphs/{name}"), coordinates="none")
    assert reading.skipped == []
    assert len(reading.structures) == graphs
    assert sum(len(each.labels) for each in reading.structures) == nodes


@pytest.mark.parametrize("seed", range(3))
def test_gspans_quick_way_reads_what_the_general_one_does(read, seed):
    rng, text = np.random.default_rng(seed), ""
    for number in range(60):
        count = rng.integers(1, 7)
        text += f"t # {number}\n" + "".join(f"v {n} {rng.choice([*'ve0'])}\n" for n in range(count))
        ends = rng.integers(count + (number % 10 == 0), size=(rng.integers(5), 2))
        text += "".join(f"e {a} {b} {rng.choice([*'ve'])}\n" for a, b in ends)

    def content(text):
        reading = read(write("g.gspan", text), coordinates="none")
        graphs = [
            (s.title, s.labels, s.names, s.edges.tolist(), s.edge_labels)
            for s in reading.structures
        ]
        return graphs, reading.skipped

    assert content(text) == content(text.replace(" ", "\t"))


def test_two_numbers_place_a_node_in_the_plane(read):
    def graph(*points):
        return json.dumps(
            {"nodes": [{"id": n, "pos": p} for n, p in enumerate(points)], "edges": []}
        )

    reading = read(write("g.jsonl", f"{graph([0, 1], [2, 3])}\n{graph([0, 1], [2, 3, 4])}"))
    assert [each.positions.tolist() for each in reading.structures] == [[[0, 1, 0], [2, 3, 0]]]
    assert "lies at z = 0" in str(reading.record["warnings"])
    assert "a list of 2 numbers" in reading.skipped[0][2]
