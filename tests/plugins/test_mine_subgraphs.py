"""mine-subgraphs, held to its definition by the exhaustive reference."""

import itertools
import json
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from rdkit import Chem

import trivet
from reference import subgraphs as reference
from support import CDK2, cli, data_file, moved, result_bytes, write, write_graphs
from trivet_plugins.miners.subgraphs.rule import Rule
from trivet_plugins.miners.subgraphs.screen import RUN, build_screen, screen_run

SHAPED = list(itertools.product(["rigid", "scaled", "translated"], [2, 3]))


def mine(source, **params):
    """The result, and its patterns as NetworkX graphs."""
    if isinstance(source, list):
        if len(next(iter(source[0].nodes.values())).get("pos", ())) == 2:
            params["coordinates"] = "2d"
        source = write_graphs("graphs.jsonl", source)
    params = {"max_occurrences": 0, "jobs": 1, **params}
    result = trivet.run("mine-subgraphs", input=source, out="results", **params)
    assert not result.record["skipped"]
    lines = Path("results/patterns.jsonl").read_text().splitlines()
    return result, [nx.node_link_graph(json.loads(line), edges="edges") for line in lines]


def check(graphs, *, min_support, geometry, tolerance=0.2, **more):
    """Check each support, each occurrence, and that no pattern repeats. Returns the patterns."""
    result, patterns = mine(
        graphs, min_support=min_support, geometry=geometry, tolerance=tolerance, **more
    )
    assert not result.record["incomplete"]
    rule = geometry, tolerance
    listed = {(row["pattern"], row["id"]): row for row in result.table("occurrences.csv")}
    for row, pattern in zip(result.table("patterns.csv"), patterns, strict=True):
        assert (row["nodes"], row["edges"]) == (len(pattern), pattern.size())
        support = 0
        for graph in graphs:
            if not (maps := list(reference.occurrences(pattern, graph, *rule))):
                continue
            support += 1
            found = listed.pop((row["pattern"], graph.name))
            assert dict(map(int, pair.split("=")) for pair in found["matched"].split()) in maps
            if geometry != "none":
                both = [
                    (reference.points(pattern, m), reference.points(graph, m.values()))
                    for m in maps
                ]
                least = min(reference.rmsd(*each, geometry) for each in both)
                assert found["rmsd"] == pytest.approx(least, abs=1e-4)
        assert row["support"] == support >= min_support
    assert not listed
    for one, other in itertools.combinations(patterns, 2):
        if (len(one), one.size()) == (len(other), other.size()):
            assert not (reference.occurs(one, other, *rule) and reference.occurs(other, one, *rule))
    return patterns


def labelled(graph, rng, name, labels="CN", edge_labels="a"):
    graph.name = name
    for data in graph.nodes.values():
        data["label"] = str(rng.choice(list(labels)))
    for data in graph.edges.values():
        data["label"] = str(rng.choice(list(edge_labels)))
    return graph


def copy_of(model, rng, name, geometry, blur, scale=None):
    """Each node blurred by exactly `blur`, and the whole moved as the geometry allows."""
    points = reference.points(model, model)
    noise = rng.normal(size=points.shape)
    points = points + noise * blur / np.linalg.norm(noise, axis=1, keepdims=True)
    if geometry == "translated":
        points += rng.uniform(-50, 50, points.shape[1])
    elif points.shape[1] == 3:
        points = moved(points, rng)
    else:
        turned = (points @ [1, 1j]) * np.exp(1j * rng.uniform(0, 7)) + 20
        points = np.stack([turned.real, turned.imag], axis=1)
    if geometry == "scaled":
        points *= scale or rng.uniform(1, 3)
    graph = nx.Graph(name=name)
    for at in rng.permutation(len(model)).tolist():
        graph.add_node(at, label=model.nodes[at]["label"], pos=points[at])
    graph.add_edges_from(model.edges(data=True))
    return graph


def random_model(rng, nodes, axes, labels="CN"):
    graph = nx.random_labeled_tree(nodes, seed=int(rng.integers(1000)))
    graph.add_edge(*list(nx.non_edges(graph))[int(rng.integers(3))])
    nx.set_node_attributes(graph, dict(enumerate(rng.uniform(0, 4, (nodes, axes)))), "pos")
    return labelled(graph, rng, "model", labels)


@pytest.mark.parametrize(
    ("seed", "labels", "edge_labels"), [(0, "C", "a"), (1, "CN", "a"), (2, "C", "ab")]
)
def test_topologies_are_those_of_exhaustive_enumeration(seed, labels, edge_labels):
    rng = np.random.default_rng(seed)
    graphs = [
        labelled(
            nx.gnm_random_graph(5 + at % 2, 7, seed=10 * seed + at),
            rng,
            f"g{at}",
            labels,
            edge_labels,
        )
        for at in range(5)
    ]
    patterns = check(graphs, min_support=2, geometry="none")
    assert reference.recall(patterns, graphs, 2, "none", 0, 7) == (len(patterns), len(patterns))
    assert len(patterns) > 15


def test_a_clique_holds_each_connected_graph_once():
    clique = labelled(nx.complete_graph(6), np.random.default_rng(0), "clique", "C")
    _, patterns = mine([clique], min_support=1, geometry="none")
    assert Counter(map(len, patterns)) == {2: 1, 3: 2, 4: 6, 5: 21, 6: 112}


def test_a_node_may_have_more_kinds_of_edge_than_a_word_has_bits():
    star = nx.star_graph(80)
    nx.set_node_attributes(star, {node: f"L{node}" for node in star}, "label")
    _, patterns = mine([star], min_support=1, geometry="none", max_edges=2)
    assert len(patterns) == 80 + 80 * 79 // 2


@pytest.mark.parametrize(
    ("name", "support", "count"), [("Chemical_340", 34, 844), ("Compound_422", 42, 15_966)]
)
def test_gbolt_finds_as_many(name, support, count):
    source = data_file(f"graphs/{name}")
    result = trivet.run(
        "mine-subgraphs",
        input=source,
        min_support=support,
        geometry="none",
        max_occurrences=1,
        jobs=1,
    )
    assert len(result.table("patterns.csv")) == count


@pytest.mark.parametrize(("geometry", "axes"), SHAPED)
def test_supports_are_exact_where_noise_is_near_the_tolerance(geometry, axes):
    rng = np.random.default_rng(axes)
    model = random_model(rng, 5, axes)
    graphs = [copy_of(model, rng, f"g{at}", geometry, 0.02 * at + 0.02) for at in range(8)]
    patterns = check(graphs, min_support=3, geometry=geometry)
    assert len({pattern.graph["support"] for pattern in patterns}) > 2
    found, all_ = reference.recall(patterns, graphs, 3, geometry, 0.2, 5)
    assert found >= 0.95 * all_ > 0


@pytest.mark.parametrize("axes", [2, 3])
def test_supports_are_exact_beside_a_crowd_of_one_shape(axes):
    rng = np.random.default_rng(axes)
    model = random_model(rng, 4, axes, "C")
    blurs = [0] * 33 + list(np.linspace(0.05, 0.2, 7))
    graphs = [copy_of(model, rng, f"g{at}", "rigid", blur) for at, blur in enumerate(blurs)]
    check(graphs, min_support=2, geometry="rigid", max_edges=3)


@pytest.mark.parametrize(("geometry", "axes"), SHAPED)
@pytest.mark.parametrize(("length", "width"), [(1, 1), (3000, 1), (30, 0), (1e-4, 1e-4)])
def test_the_screen_passes_every_match(geometry, axes, length, width):
    """Also for long, collinear and tiny shapes, with copies at the very edge of the tolerance."""
    rng = np.random.default_rng(axes)
    tolerance = 0.2 * min(length, 1)
    model = nx.path_graph(5)
    shape = rng.uniform(0, 4, (5, axes)) * [length, width, width][:axes]
    nx.set_node_attributes(model, "C", "label")
    nx.set_node_attributes(model, dict(enumerate(shape)), "pos")
    blurs = tolerance * rng.uniform(0.3, 1.2, RUN - 3)
    copies = np.array(
        [reference.points(copy_of(model, rng, "", geometry, blur, 1), model) for blur in blurs]
    )
    deviations = np.array([reference.rmsd(shape, each, geometry) for each in copies])
    positions = np.pad(copies.reshape(-1, axes), [(0, 0), (0, 3 - axes)])
    positions.flags.writeable = False
    rule = Rule(tolerance, geometry != "translated", geometry == "scaled", axes == 2)
    rows = np.arange(len(positions), dtype=np.uint32).reshape(-1, 5)
    screen = build_screen(rule, positions, rows, np.arange(len(rows), dtype=np.uint32))
    centered = np.pad(shape - shape.mean(axis=0), [(0, 0), (0, 3 - axes)])
    for edge in deviations[:20]:
        screen_run(screen, rule, centered, 2 * edge, 0, len(rows))
        passed = screen.passed[: len(rows)] == 1
        assert passed[deviations <= edge].all()
        assert length > 1 or not passed[deviations > 1.1 * edge].any()


@pytest.mark.parametrize(("geometry", "axes"), SHAPED)
def test_planted_patterns_are_found_among_near_misses(geometry, axes):
    rng = np.random.default_rng(axes + 10)
    model = random_model(rng, 8, axes)
    decoys = [copy_of(model, rng, f"decoy{at}", geometry, 0.15) for at in range(10)]
    planted = [
        copy_of(model, rng, f"g{at}", geometry, 0.0499, scale=1 + at % 4) for at in range(20)
    ]
    for graph in planted:
        graph.add_node(99, label="C", pos=rng.uniform(-9, 9, axes))
        graph.add_edge(99, int(rng.integers(8)), label="a")
    _, patterns = mine(decoys + planted, min_support=20, geometry=geometry, tolerance=0.2)
    whole = [each for each in patterns if (len(each), each.size()) == (8, 8)]
    assert any(reference.occurs(each, planted[0], geometry, 0.2) for each in whole)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("geometry", ["rigid", "scaled"])
def test_mirror_images_differ(geometry, axes):
    rng = np.random.default_rng(0)
    left, right = nx.star_graph(3), nx.star_graph(3)
    corners = np.array([[0, 0, 0], [1.5, 0, 0.5], [-0.7, 1.3, 0.5], [-0.7, -1.3, 0.5]])[:, :axes]
    for model, points in [(left, corners), (right, corners * [-1, 1, 1][:axes])]:
        nx.set_node_attributes(model, dict(enumerate("CNOS")), "label")
        nx.set_node_attributes(model, dict(enumerate(points)), "pos")
    graphs = [copy_of([left, right][at < 2], rng, f"g{at}", geometry, 0.01) for at in range(5)]
    patterns = check(graphs, min_support=2, geometry=geometry)
    assert [each.graph["support"] for each in patterns if len(each) == 4] == [3, 2]


@pytest.mark.parametrize(
    ("adjust", "geometry", "axes"),
    [
        ("simple", "rigid", 3),
        ("support", "scaled", 2),
        ("closure", "rigid", 2),
        ("simple", "translated", 3),
    ],
)
def test_adjusting_finds_a_shape_that_no_single_copy_has(adjust, geometry, axes):
    """Each copy lies 0.55 r from the mean of all, and so 1.1 r from its opposite."""
    rng = np.random.default_rng(4)
    model = random_model(rng, 4, axes, "CNOSP")
    shape = reference.points(model, model)
    graphs = []
    while len(graphs) < 12:
        noise = rng.normal(size=shape.shape)
        step = 0.001
        while reference.fits(shape, shape + step * noise, geometry, 0.11):
            step *= 1.05
        for sign in (1, -1):
            nx.set_node_attributes(model, dict(enumerate(shape + sign * step * noise)), "pos")
            graphs.append(copy_of(model, rng, f"g{len(graphs)}", geometry, 0, scale=1))
    _, plain = mine(graphs, min_support=12, geometry=geometry, tolerance=0.2)
    adjusted = check(graphs, min_support=12, geometry=geometry, adjust=adjust)
    assert max(each.size() for each in plain) < max(each.size() for each in adjusted) == 4


def test_closure_moves_a_shape_only_while_its_parts_are_patterns():
    rng = np.random.default_rng(7)
    model = random_model(rng, 5, 2, "C")
    graphs = [copy_of(model, rng, f"g{at}", "rigid", 0.13) for at in range(12)]

    def strays(adjust):
        """Adjusted shapes with a connected part, of one edge less, that lies in no pattern."""
        _, patterns = mine(graphs, min_support=6, tolerance=0.2, adjust=adjust)
        return [
            pattern
            for pattern in patterns
            if not any(reference.occurs(pattern, graph, "rigid", 1e-6) for graph in graphs)
            and not all(
                any(
                    reference.occurs(part, each, "rigid", 0.2)
                    for each in patterns
                    if each.size() == part.size()
                )
                for part in reference.connected_subgraphs(pattern, pattern.size() - 1)
                if part.size() == pattern.size() - 1
            )
        ]

    assert not strays("closure")
    assert strays("support")


@pytest.mark.parametrize("geometry", ["none", "rigid"])
def test_closed_patterns(geometry):
    rng = np.random.default_rng(5)
    model = random_model(rng, 7, 3)
    graphs = [copy_of(model, rng, f"g{at}", "rigid", 0.06) for at in range(6)]
    for at, graph in enumerate(graphs):
        graph.remove_node(at)
    params = {"min_support": 2, "geometry": geometry}
    result, patterns = mine(graphs, **params)
    rows = list(result.table("occurrences.csv"))
    held = [
        {row["id"] for row in rows if row["pattern"] == each.graph["pattern"]} for each in patterns
    ]
    expected = [
        small
        for small, here in zip(patterns, held, strict=True)
        if not any(
            here == there
            and large.size() == small.size() + 1
            and reference.occurs(small, large, geometry, 0.2)
            for large, there in zip(patterns, held, strict=True)
        )
    ]
    _, closed = mine(graphs, closed=True, **params)
    assert [(each.nodes, each.edges) for each in closed] == [
        (each.nodes, each.edges) for each in expected
    ]
    assert 0 < len(closed) < len(patterns)


@pytest.mark.parametrize(
    "params", [{"geometry": "none"}, {"adjust": "closure", "max_edges": 4}, {"max_patterns": 150}]
)
def test_results_do_not_depend_on_the_sharding(params):
    first, _ = mine(CDK2, min_support=12, **params)
    whole = result_bytes("results")
    second, _ = mine(CDK2, min_support=12, shard_size=2, jobs=2, **params)
    assert result_bytes("results") == whole
    tasks = [each.record["stages"]["patterns"]["computed"] for each in (first, second)]
    assert tasks[0] < tasks[1] or "adjust" in params


@pytest.mark.parametrize(("limit", "value"), [("max_patterns", 200), ("max_embeddings", 700)])
def test_a_limit_keeps_the_finished_sizes(limit, value):
    params = {"min_support": 8, "geometry": "none"}
    result, patterns = mine(CDK2, **params, **{limit: value})
    partial, largest = result_bytes("results"), max(each.size() for each in patterns)
    (note,) = result.record["incomplete"]
    for words in ("partial", f"{limit}={value}", f"more than {largest} edges", "min_support"):
        assert words in note["message"]
    result, _ = mine(CDK2, **params, max_edges=largest)
    assert result_bytes("results") == partial and not result.record["incomplete"]
    _, more = mine(CDK2, **params, max_edges=largest + 1)
    assert len(patterns) <= 200 < len(more) or limit == "max_embeddings"


def test_a_star_of_like_nodes_stops_at_the_limit_on_embeddings():
    star = labelled(nx.star_graph(40), np.random.default_rng(0), "star", "C")
    result, patterns = mine([star], min_support=1, geometry="none", max_embeddings=100_000)
    assert [each.size() for each in patterns] == [1, 2, 3] and result.record["incomplete"]


def test_molecules_are_named_by_smiles_and_by_their_own_atoms():
    write("few.smi", "Oc1ccccc1 phenol\n[H]c1ccccc1O again\nCC ethane\n")
    result, patterns = mine(
        "few.smi", min_support=2, coordinates="2d", closed=True, geometry="none"
    )
    assert [row["smiles"] for row in result.table("patterns.csv")] == [
        Chem.CanonSmiles("Oc1ccccc1")
    ]
    (oxygen,) = (node for node, label in patterns[0].nodes(data="label") if label == "O")
    first, second = (row["matched"].split() for row in result.table("occurrences.csv"))
    assert f"{oxygen}=1" in first and f"{oxygen}=8" in second
    for coordinates, axes in [("2d", 2), ("3d", 3)]:
        _, patterns = mine("few.smi", min_support=2, coordinates=coordinates)
        assert {len(pos) for each in patterns for _, pos in each.nodes(data="pos")} == {axes}
        assert max(each.size() for each in patterns) == 7


def test_occurrences_are_cut_with_a_note():
    result, _ = mine(CDK2, min_support=40, max_occurrences=3)
    assert len(result.table("occurrences.csv")) == 3 * len(result.table("patterns.csv")) > 0
    assert "max_occurrences=0" in result.record["incomplete"][0]["message"]


def test_warnings():
    assert not mine(CDK2, min_support=47)[0].record["warnings"]
    (warning,) = mine(CDK2, min_support=47, tolerance=0.7)[0].record["warnings"]
    assert "tolerance=0.7 is too large" in warning["message"]
    odd = nx.MultiDiGraph([(0, 1), (1, 0), (1, 1), (1, 2)], name="odd")
    result, patterns = mine([odd], min_support=1, geometry="none")
    assert [each.size() for each in patterns] == [1, 2]
    messages = " ".join(each["message"] for each in result.record["warnings"])
    assert "directions" in messages and "self-loops" in messages


@pytest.mark.parametrize("smiles", ["C\nN\n", "CC\nNN\n"])
def test_there_may_be_no_pattern(smiles):
    write("few.smi", smiles)
    assert not mine("few.smi", min_support=2, closed=True)[1]
    assert Path("results/patterns.csv").read_text() == "pattern,nodes,edges,support,smiles\n"
    assert Path("results/occurrences.csv").read_text() == "pattern,id,rmsd,matched\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["tolerance=0"], "tolerance"),
        (["coordinates=none"], "needs coordinates"),
        (["geometry=none", "adjust=simple"], "set adjust=none"),
    ],
)
def test_bad_parameters(arguments, words):
    assert words in cli("run", "mine-subgraphs", "input=sample:cdk2", *arguments, status=2).stderr
