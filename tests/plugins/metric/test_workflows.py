"""The four workflows and their readers, through the front door."""

import gzip
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import trivet
from reference import metric as reference
from support import cli, data_file, result_bytes, write
from trivet_plugins.estimators import MetricMap

SIZES = """
import trivet

sizes = trivet.Metric(
    name="sizes",
    distance=lambda a, b: abs(a - b),
    triangle_inequality=True,
    objects=["structures"],
    prepare=lambda graphs: [len(graphs[row].labels) for row in range(len(graphs))],
    coordinates="none",
)
widest = trivet.Metric(name="widest", distance=lambda a, b: abs(a - b).max(), triangle_inequality=True)
"""


def run(workflow, file=None, **params):
    result = trivet.run(workflow, jobs=1, out=params.pop("out", "results"), **params)
    return result.table(file).to_dict() if file else result


def metrics():
    return json.loads(Path("results/metrics.json").read_text())


def neighbors(database, query, **params):
    found = run("search-metric", "neighbors.csv", database=database, query=query, **params)
    return list(zip(found["id"], found["distance"], strict=True))


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("0,0\n3,4\n1.5,2\n", "123"),
        ("x,y\r\n0,0\r\n\r\n3,4\r\n1.5,2", "123"),
        ("# made by savetxt\n0 0\n  3e0   4\n1.5 2\n", "123"),
        ("A title\nName;x;y\na;0;0\nb;3;4\n;;\nc;1,5;2\n", "abc"),
        ("a\t0\t0\nb\t3\t4\nc\t1.5\t2\n", "abc"),
        (",0,1\n7,0,0\n8,3,4\n9,1.5,2\n", "789"),
        ("0,1\n0.0,0.0\n3,4\n1.5,2\n", "123"),
        ('"x" "y"\n"7" 0 0\n"8" 3 4\n"9" 1.5 2\n', "789"),
        ("x,y,id\n0,0,7\n3,4,7\n1.5,2,9\n", ["7", "7#2", "9"]),
    ],
)
def test_vectors_as_people_save_them(text, ids):
    assert neighbors(write("v.csv", text), "0,0") == [(ids[0], 0), (ids[2], 2.5), (ids[1], 5)]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("0 5 2\n5 0 4\n2 4 0\n", "123"),
        ("5\n2 4\n", "123"),
        ("0,,\n5,0,\n2,4,0\n", "123"),
        (",a,b,c\na,0,5,2\nb,5,0,4\nc,2,4,0\n", "abc"),
        ("a\nb 5\nc 2 4\n", "abc"),
        ("a 0\nb 5 0\nc 2 4 0\n", "abc"),
    ],
)
def test_matrices_square_and_triangular(text, ids):
    matrix = write("d.txt", text)
    assert neighbors(matrix, write("q.txt", "3 1 2"), metric="precomputed") == [
        (ids[1], 1),
        (ids[2], 2),
        (ids[0], 3),
    ]
    table = run("cluster-objects", "clusters.csv", input=matrix, metric="precomputed", k=2)
    assert table == {"id": list(ids), "cluster": [1, 2, 1]}
    nearest = neighbors(matrix, matrix, metric="precomputed", k=2)[1::2]
    assert nearest == [(ids[2], 2), (ids[2], 4), (ids[0], 2)]


@pytest.mark.parametrize("database", ["a\nb 5\nc 2 4\n", "a 0 5 2\nb 5 0 4\nc 2 4 0\n"])
@pytest.mark.parametrize("query", ["id,c,b,a\nq,2,1,3\n", "c\nb 4\na 2 5\n"])
def test_a_query_must_list_a_matrix_s_objects_in_its_order(database, query):
    with pytest.raises(trivet.InputError, match="'a' in database, but 'c' in query"):
        neighbors(write("d.txt", database), write("q.txt", query), metric="precomputed")


def test_a_smiles_may_be_typed_under_a_metric_for_structures():
    database = write("d.smi", "CCO ethanol\nC/C=C/C butene\n")
    assert neighbors(database, "C/C=C/C", metric="kernel", k=1) == [("butene", 0)]


@pytest.mark.parametrize(
    ("name", "text", "ids"),
    [
        ("w.txt", "CAFE\u0301\n\n CART \n", "12"),
        ("w.txt", "a\tCAFÉ\nb\tCART\n", "ab"),
        ("w.fa", ">a first\nca\nfé\n>empty\n>b\nCART\n", "ab"),
        ("w.csv", "id,Word\na,CAFÉ\nb,CART\n", "ab"),
    ],
)
def test_strings(name, text, ids):
    assert neighbors(write(name, text), "CAFÉS", metric="levenshtein") == [(ids[0], 1), (ids[1], 3)]
    assert Path("results/neighbors.csv").read_text().endswith("CART\n") == (ids == "12")


def test_hamming_takes_strings_and_vectors():
    assert neighbors(write("w.txt", "ACGT\nAGGA\n"), "AGGT", metric="hamming") == [
        ("1", 1),
        ("2", 1),
    ]
    assert neighbors(write("v.csv", "1,0,1\n0,0,2\n"), "0,0,2", metric="hamming") == [
        ("2", 0),
        ("1", 2),
    ]


@pytest.mark.parametrize(
    ("text", "params", "message"),
    [
        ("1,2\n3,nan\n", {}, r"d\.csv: line 2, column 2 is nan"),
        ("NA,NA\n3,4\n", {}, "line 1, column 1 is NA"),
        ("1,,2\n3,4,5\n", {}, "line 1, column 2 is empty"),
        ("1,2\n3\n", {}, "line 2 has 1 numbers, and line 1 has 2"),
        ("1,x,2\n3,4,5\n", {}, "line 1, column 2 is 'x'"),
        ("x,2\n3,4\n", {}, "line 1, column 1 is 'x'"),
        ("1,234;5\n3;4\n", {}, "'1,234', which is no plain number"),
        ("", {}, "no rows of numbers"),
        ("cat\ndog\n", {}, "set metric="),
        ("0,1\n2,0\n", {"metric": "precomputed"}, "not symmetric: row 2, column 1"),
        ("1,0.5\n0.5,1\n", {"metric": "precomputed"}, "on the diagonal"),
        ("0,-1\n-1,0\n", {"metric": "precomputed"}, "no distance is negative"),
        ("0,1,2\n1,0,3\n", {"metric": "precomputed"}, "2 rows and 3 columns"),
        ("word\nab\nabc\n", {"metric": "hamming", "format": "strings"}, "strings of one length"),
        ("1,2\n3,4\n", {"metric": "euclid"}, "did you mean 'euclidean'"),
        ("1,2\n3,4\n", {"k": 3}, "only 2 objects"),
        ("1,2\n3,4\n", {"k": None}, "needs k or radius"),
        ("1,2\n3,4\n", {"radius": 1}, "only one of them"),
        ("1,2\n3,4\n", {"max_memory": 1e-9}, "use method=antipole"),
        ("1,2\n3,4\n", {"method": "cure", "metric": "jaccard"}, "add embed=fastmap"),
        ("1,2\n3,4\n", {"method": "kmeans", "embed": "maxmap"}, "distances alone"),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(text, params, message):
    with pytest.raises(trivet.InputError, match=message):
        run("cluster-objects", input=write("d.csv", text), **{"k": 1, **params})


@pytest.mark.parametrize(
    ("query", "params", "message"),
    [
        ("absent.csv", {}, "does not exist"),
        ("1,2", {}, "2 entries each, and the others have 20"),
        ("word", {}, "no file, and no vector"),
        ("sample:cubes", {"index": "vafile", "budget": 50}, "only the Antipole tree"),
        ("sample:cubes", {"index": "vafile", "metric": "angular"}, "add embed=fastmap"),
    ],
)
def test_bad_searches(query, params, message):
    with pytest.raises(trivet.InputError, match=message):
        neighbors("sample:cubes", query, **params)


@pytest.mark.parametrize(
    ("workflow", "params"),
    [
        ("embed", {"input": "v.npy", "method": "avgmap", "metric": "manhattan"}),
        ("embed", {"input": "sample:cdk2", "metric": "sizes", "method": "maxmap"}),
        ("search-metric", {"database": "v.npy", "query": "v.npy", "metric": "widest", "k": 2}),
        ("search-metric", {"database": "sample:cdk2", "query": "sample:cdk2", "metric": "sizes"}),
        ("cluster-objects", {"input": "v.npy", "metric": "widest", "k": 3}),
        (
            "cluster-objects",
            {"input": "v.npy", "method": "antipole", "radius": 1, "embed": "minmap"},
        ),
    ],
)
def test_results_do_not_depend_on_shards(workflow, params):
    np.save("v.npy", np.random.default_rng(0).random((90, 12)))
    plugins = [write("own.py", SIZES)]
    run(workflow, out="whole", plugins=plugins, **params)
    run(workflow, out="cut", plugins=plugins, shard_size=17, **params)
    assert result_bytes("whole") == result_bytes("cut")


def test_distances_shared_among_tasks_give_the_same_clusters():
    points = np.random.default_rng(1).random((210, 3))
    np.save("v.npy", points)
    np.save("d.npy", cdist(points, points, "chebyshev"))
    own = run(
        "cluster-objects",
        "clusters.csv",
        input="v.npy",
        metric="widest",
        k=6,
        plugins=[write("own.py", SIZES)],
    )
    assert metrics()["distance_calls"] == 210 * 209 / 2
    assert own == run("cluster-objects", "clusters.csv", input="d.npy", metric="precomputed", k=6)


def test_embed_reports_the_error_of_the_coordinates_that_it_writes():
    points = np.random.default_rng(2).random((80, 6))
    np.save("d.npy", true := cdist(points, points, "cityblock"))
    run(
        "embed",
        input="d.npy",
        metric="precomputed",
        method="metricmap",
        dimensions=25,
        shard_size=30,
    )
    images = np.loadtxt("results/vectors.csv", delimiter=",", skiprows=1)[:, 1:]
    signs = metrics()["signs"]
    assert -1 in signs
    distances = np.sqrt(np.abs((images[:, None] - images) ** 2 @ signs))
    assert metrics()["relative_error"] == pytest.approx(
        np.abs(distances - true).sum() / true.sum(), abs=1e-8
    )
    assert (
        metrics()["distance_calls"] == MetricMap(25, metric="precomputed").fit(true).distance_calls_
    )
    params = {"metric": "precomputed", "index": "vafile", "embed": "metricmap", "dimensions": 25}
    found = [int(name) - 1 for name, _ in neighbors("d.npy", "d.npy", k=4, **params)]
    assert found == [row for each in distances for row in reference.scan(each, 4)]


def test_a_spent_budget_is_reported():
    done = cli(
        "run",
        "search-metric",
        "database=sample:cubes",
        "query=sample:cubes",
        "budget=30",
        "--jobs=1",
    )
    assert "budget of 30 distance calls ended 400 of 400 searches" in done.stderr
    assert metrics()["distance_calls"] == 30 * 400


def test_network_weights():
    path = write("n.edgelist", "a b 0.1\nb c 0.2\nc d 0.3\nd e 9\nc f 0\nx x 1\n")
    assert run("cluster-network", "clusters.csv", input=path, radius=0.3)["center"] == list(
        "ccccecx"
    )
    assert run("cluster-network", "clusters.csv", input=path, radius=2, weighted=False)[
        "center"
    ] == list("ccccccx")
    for text, message in (
        ("a b 1\nb c -2\n", "b and c has the weight -2"),
        ("a b 1\nb c\n", "no weight"),
    ):
        with pytest.raises(trivet.InputError, match=message):
            run("cluster-network", input=write("n.edgelist", text), radius=1)


def test_the_human_interactome():
    path = data_file("graphs/human-ppi.edgelist.gz")
    graph = nx.Graph(
        line.split()[:2] for line in gzip.decompress(path.read_bytes()).decode().splitlines()
    )
    table = run("cluster-network", "clusters.csv", input=path, radius=2)
    assert sorted(table["id"]) == sorted(graph)
    near = {
        center: nx.single_source_shortest_path_length(graph, center, 2)
        for center in set(table["center"])
    }
    assert all(
        node in near[center] for node, center in zip(table["id"], table["center"], strict=True)
    )
    assert len(near) == max(table["cluster"]) < len(graph) / 5


@pytest.mark.parametrize(("name", "gap"), [("links.txt", " "), ("links.csv", ",")])
def test_a_network_needs_no_header_or_special_extension(name, gap):
    links = write(name, "a b\nb c\nx y\n".replace(" ", gap))
    table = trivet.run("cluster-network", input=links, radius=1, jobs=1).table("clusters.csv")
    assert table.to_dict()["cluster"] == [1, 1, 1, 2, 2]


def test_structures_under_a_metric_for_vectors_get_the_remedy():
    with pytest.raises(trivet.InputError, match=r"holds structures.*set metric=shape"):
        trivet.run("embed", input="sample:cdk2", jobs=1)
