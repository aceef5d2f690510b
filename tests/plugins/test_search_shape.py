import itertools

import networkx as nx
import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import trivet
from reference import shapes as reference
from reference.motifs import graph_of, rotatable_edges
from support import CDK2, EGFR, cli, data_file, moved, result_bytes, write, write_graphs
from trivet.data import Graphs, Structure
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.matchers.shape_alignment import align_shapes

SHAPE = trivet.metric("shape")


def shapes_of(graphs):
    structures = []
    for graph in graphs:
        graph = nx.convert_node_labels_to_integers(graph)
        structures.append(
            Structure(
                labels=[label for _, label in graph.nodes(data="label")],
                positions=np.array([position for _, position in graph.nodes(data="pos")]),
                edges=list(graph.edges),
                edge_labels=[label for *_, label in graph.edges(data="label", default="")],
            )
        )
    return SHAPE.prepare(Graphs.of(structures))


def distance(first, second):
    return SHAPE.distance(*shapes_of([first, second]))


def built(smiles):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    mol.SetProp("_Name", smiles)
    assert AllChem.EmbedMolecule(mol, randomSeed=1) == 0
    AllChem.MMFFOptimizeMolecule(mol)
    return Chem.RemoveHs(mol)


def twisted(graph, rng):
    """With new torsions, a new place and a new order of nodes."""
    points = dict(graph.nodes(data="pos"))
    for near, far in rotatable_edges(graph):
        axis = points[far] - points[near]
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * rng.uniform(0, 2 * np.pi))
        for node in nx.node_connected_component(nx.restricted_view(graph, [near], []), far):
            points[node] = turn.apply(points[node] - points[near]) + points[near]
    nodes = [list(graph)[place] for place in rng.permutation(len(graph))]
    result = nx.Graph(**graph.graph)
    for node, point in zip(nodes, moved([points[node] for node in nodes], rng), strict=True):
        result.add_node(node, label=graph.nodes[node]["label"], pos=point)
    result.add_edges_from(graph.edges(data=True))
    return result


def search(database, query, **params):
    result = trivet.run("search-shape", database=database, query=query, jobs=1, **params)
    return list(result.table("neighbors.csv"))


@pytest.fixture(scope="module")
def ligands():
    mols = [
        *Chem.SDMolSupplier(str(CDK2)),
        *itertools.islice(Chem.SDMolSupplier(str(EGFR)), 0, None, 12),
    ]
    return list(map(graph_of, mols))


def thesis_graph(name, labels, points, edges):
    graph = nx.Graph(name=name)
    for node, (label, point) in enumerate(zip(labels, np.reshape(points, (-1, 3)), strict=True)):
        graph.add_node(node, label=label, pos=point)
    for path in edges:
        nx.add_path(graph, path)
    return graph


# Tables 2.1 and 3.1 of Wang 2000.
# fmt: off
G = thesis_graph("G", "abccbadeaeb", [
    1.0178, 1.0048, 2.5101, 1.2021, 2.041, 2.002, 1.396, 2.9864, 2.0006, 0.7126, 2.049, 3.1921,
    0.761, 2.7125, 3.0124, 1.0097, 3.6478, 2.266, 1.1329, 4.5002, 2.2024, 1.5309, 5.2026, 1.7191,
    1.4529, 6.1015, 1.5712, 1.0356, 6.003, 2.282, 0.7359, 5.0571, 2.6857,
], [[5, 2, 1, 0, 3, 4, 5, 6, 7, 8, 9, 10, 6]])
Q = thesis_graph("Q", "bcbcadeacb", [
    -0.269, 4.153153, 2.911494, -0.3174, 4.749386, 3.253592, 0.1721, 3.913515, 4.100777,
    0.366, 3.244026, 3.433268, -0.0203, 2.964012, 2.777921, 0.1029, 2.316302, 2.220155,
    0.5009, 1.477885, 2.065228, 0.4229, 0.737686, 1.534191, 0.0056, 1.309948, 1.10123,
    -0.2941, 2.264259, 1.484623,
], [[4, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 5]])
# fmt: on


def test_the_worked_example_whatever_its_torsion():
    queries = write_graphs("q.jsonl", [Q, twisted(Q, np.random.default_rng(0))])
    rows = search(write_graphs("g.jsonl", [G]), queries)
    assert len(rows) == 2
    for row in rows:
        assert (row["distance"], row["relabeled"], row["deleted"], row["inserted"]) == (
            2,
            "8=9",
            "",
            "0",
        )
        assert " ".join(sorted(row["matched"].split())) == "0=4 1=3 2=1 3=2 4=5 5=6 6=7 7=8 9=10"


def test_the_worked_example_from_its_files():
    rows = search(data_file("worked-example/G.json"), data_file("worked-example") / "Q*.json")
    assert [row["distance"] for row in rows] == [2, 2]


def test_known_edits_of_twisted_ligands(ligands):
    rng = np.random.default_rng(1)
    for graph in ligands:
        assert distance(graph, twisted(graph, rng)) == 0
        changed = twisted(graph, rng)
        changed.nodes[rng.choice(list(graph))]["label"] = "Si"
        assert distance(graph, changed) == 1
        for leaf in (node for node in graph if graph.degree[node] == 1):
            assert distance(graph, twisted(nx.restricted_view(graph, [leaf], []), rng)) == 1


@pytest.mark.parametrize(
    ("smiles", "chiral"),
    [
        ("C[C@H](N)C(=O)O", True),
        ("CC[C@H](C)CCC", True),
        ("C[C@@H]1CCCCN1", True),
        ("CC(C)CO", False),
    ],
)
def test_mirror_images(smiles, chiral):
    graph, mirrored = graph_of(built(smiles)), graph_of(built(smiles))
    for node in mirrored:
        mirrored.nodes[node]["pos"] *= [1, 1, -1]
    assert (distance(graph, mirrored) > 0) == chiral


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("C", "C", 0),
        ("C", "O", 1),
        ("C", "CO", 1),
        ("CO", "CN", 1),
        ("CC", "C#C", 2),
        ("CCC", "COC", 1),
        ("CCCCCCC", "CCCOCCC", 1),
        ("CCCCCC", "CCCCCCCC", 2),
        # Of the ring's twelve poses, the one that suits its labels best cannot be joined.
        ("CCCc1ccncc1", "CCCc1cccnc1", 2),
        ("CCCc1ccc(CCO)cc1", "OCCc1ccc(CCC)cc1", 0),
        ("CC(=O)[O-].[Na+]", "[K+].CC(=O)[O-]", 1),
        ("CCN.Cl.Cl", "Cl.CCN", 1),
    ],
)
def test_small_molecules_chains_and_salts(first, second, expected):
    first, second = graph_of(built(first)), graph_of(built(second))
    assert distance(first, second) == distance(second, first) == expected


def lattice_graph(rng, name):
    """A noisy forest on the cubic lattice, where much coincides and much nearly does."""
    graph, places = nx.Graph(name=name), [(0, 0, 0)]
    graph.add_node(0)
    for _ in range(rng.integers(0, 8)):
        parent = max(rng.integers(len(places), size=2).tolist())
        place = tuple(places[parent] + np.eye(3)[rng.integers(3)] * rng.choice([-1, 1]))
        if place not in places:
            graph.add_node(len(places))
            if rng.random() < 0.9:
                graph.add_edge(
                    parent, len(places), label="double" if rng.random() < 0.2 else "single"
                )
            places.append(place)
    for node, place in enumerate(places):
        position = 1.5 * np.array(place) + rng.normal(0, 0.06, 3)
        graph.add_node(node, label=str(rng.choice(list("CCN"))), pos=position)
    return graph


@pytest.mark.parametrize(
    ("seed", "mode", "rmsd"), [(0, "within", 0.1), (1, "contains", 0.1), (2, "within", 0.05)]
)
def test_small_graphs_against_every_assembly(seed, mode, rmsd):
    rng = np.random.default_rng(seed)
    graphs = {str(name): lattice_graph(rng, str(name)) for name in range(14)}
    queries = write_graphs("q.jsonl", list(graphs.values())[:6])
    file = write_graphs("all.jsonl", graphs.values())
    result = trivet.run(
        "search-shape", database=file, query=queries, mode=mode, radius=99, rmsd=rmsd, jobs=1
    )
    searched = np.concatenate([shard.distances for shard in result.shards("neighbors")])
    assert len(searched) == 6 * 14
    for row, found in zip(result.table("neighbors.csv"), searched, strict=True):
        pair = graphs[row["query"]], graphs[row["id"]]
        assert (
            row["distance"]
            == found
            == reference.distance(*pair, contains=mode == "contains", limit=rmsd)
        )


@pytest.fixture(scope="module")
def scanned(ligands):
    """Ligands and salts of them, and the distances from some to all, with no index or bound."""
    rng = np.random.default_rng(2)
    ions = [graph_of(built(smiles)) for smiles in ("Cl", "CC(=O)O", "OS(=O)(=O)c1ccccc1")]
    salts = [nx.disjoint_union_all([ligands[i], *ions[i % 3 :]]) for i in range(0, 70, 7)]
    graphs = [twisted(graph, rng) for graph in [*ligands, *salts, *ions, *ligands[:5]]]
    for number, graph in enumerate(graphs):
        graph.name = str(number)
    shapes, queries = (
        shapes_of(graphs),
        [0, 30, 60, len(ligands), len(ligands) + 4, len(ligands) + 11],
    )
    distances = {
        contains: {
            query: [
                align_shapes(shapes[query], each, Tolerances(), contains=contains).distance
                for each in shapes
            ]
            for query in queries
        }
        for contains in (False, True)
    }
    return graphs, distances


@pytest.mark.parametrize(
    "params",
    [
        {"mode": "closest", "k": 7},
        {"mode": "closest", "k": 1, "ties": True},
        {"mode": "within", "radius": 14.5},
        {"mode": "farthest", "k": 4},
        {"mode": "farthest", "k": 3, "ties": True},
        {"mode": "beyond", "radius": 42},
        {"mode": "contains", "k": 5},
        {"mode": "contains", "radius": 3},
    ],
    ids=str,
)
def test_the_index_finds_what_a_scan_finds(scanned, params):
    graphs, distances = scanned
    contains, sign = (
        params["mode"] == "contains",
        -1 if params["mode"] in ("farthest", "beyond") else 1,
    )
    expected = []
    for query, row in distances[contains].items():
        ranked = sorted(range(len(row)), key=lambda hit, row=row: sign * row[hit])
        if "radius" in params:
            ranked = [hit for hit in ranked if (row[hit] <= params["radius"]) == (sign > 0)]
        else:
            k, last = params["k"], row[ranked[params["k"] - 1]]
            ranked = ranked[:k] + [
                hit for hit in ranked[k:] if "ties" in params and row[hit] == last
            ]
        expected += [(str(query), rank, str(hit), row[hit]) for rank, hit in enumerate(ranked, 1)]
    queries = write_graphs("q.jsonl", [graphs[query] for query in distances[contains]])
    rows = search(
        write_graphs("all.jsonl", graphs), queries, shard_size=20, max_superposed=1, **params
    )
    assert expected
    assert [(row["query"], row["rank"], row["id"], row["distance"]) for row in rows] == expected
    for row in rows:
        check_alignment(row, graphs[int(row["query"])], graphs[int(row["id"])], contains)


def check_alignment(row, query, other, contains):
    matched, relabeled = (
        [tuple(map(int, pair.split("="))) for pair in row[column].split()]
        for column in ("matched", "relabeled")
    )
    deleted, inserted = (list(map(int, row[column].split())) for column in ("deleted", "inserted"))
    assert sorted([node for node, _ in matched + relabeled] + deleted) == sorted(query)
    assert sorted([node for _, node in matched + relabeled] + inserted) == sorted(other)
    for ours, theirs in matched + relabeled:
        assert (query.nodes[ours]["label"] == other.nodes[theirs]["label"]) == (
            (ours, theirs) in matched
        )
    assert row["distance"] == len(relabeled) + len(deleted) + (0 if contains else len(inserted))


def test_the_distance_is_symmetric(ligands):
    for first, second in itertools.combinations(shapes_of(ligands[::3]), 2):
        assert SHAPE.distance(first, second) == SHAPE.distance(second, first)


def test_the_triangle_inequality_can_fail():
    short, middle, long = (
        thesis_graph("", "CC", [0, 0, 0, x, 0, 0], [[0, 1]]) for x in (1.2, 1.35, 1.5)
    )
    assert distance(short, middle) == distance(middle, long) == 0 < distance(short, long)
    assert not SHAPE.triangle_inequality


def test_hosts_wider_than_the_lanes():
    rng = np.random.default_rng(3)
    ring = thesis_graph("", "C" * 80, rng.uniform(0, 15, (80, 3)), [[*range(80), 0]])
    tailed = nx.disjoint_union(ring, graph_of(built("CCCC")))
    tailed.add_edge(70, 80)
    changed = twisted(tailed, rng)
    changed.nodes[40]["pos"] += 1
    assert distance(tailed, changed) == 2
    assert distance(ring, changed) == 2 + 4


def test_hits_are_turned_onto_the_query():
    smiles = ["CC(C)Cc1ccc(cc1)[C@@H](C)C(=O)NCCOc1ccccn1", "OCC#CCc1ccccc1F", "NCCCCO.CS(=O)(=O)O"]
    queries, hits = [list(map(built, smiles)) for _ in range(2)]
    rng = np.random.default_rng(4)
    for mol in hits:
        graph = twisted(graph_of(mol), rng)
        mol.GetConformer().SetPositions(
            np.array([graph.nodes[node]["pos"] for node in sorted(graph)])
        )
    for name, mols in (("q.sdf", queries), ("hits.sdf", hits)):
        write(name, "".join(Chem.MolToMolBlock(mol) + "$$$$\n" for mol in mols))
    rows = search("hits.sdf", "q.sdf", k=1, out="results")
    for query, hit, row in zip(queries, Chem.SDMolSupplier("results/hits.sdf"), rows, strict=True):
        assert Chem.MolToSmiles(hit) == Chem.MolToSmiles(query)
        assert (hit.GetProp("query"), hit.GetProp("distance")) == (row["query"], "0")
        ours, theirs = np.array([pair.split("=") for pair in row["matched"].split()], int).T - 1
        gaps = query.GetConformer().GetPositions()[ours] - hit.GetConformer().GetPositions()[theirs]
        assert np.abs(gaps).max() < 0.15


def test_turning_keeps_lengths_and_angles(ligands):
    search(CDK2, write_graphs("q.jsonl", ligands[:1]), k=20, out="results")
    originals = {mol.GetProp("_Name"): mol for mol in Chem.SDMolSupplier(str(CDK2))}
    hits = list(Chem.SDMolSupplier("results/hits.sdf"))
    assert len(hits) == 20
    for hit in hits:
        near = Chem.GetDistanceMatrix(hit)[np.triu_indices(hit.GetNumAtoms(), 1)] <= 2
        before, after = (
            pdist(mol.GetConformer().GetPositions()) for mol in (originals[hit.GetProp("id")], hit)
        )
        np.testing.assert_allclose(after[near], before[near], atol=1e-3)


def test_results_do_not_depend_on_shards(ligands):
    query = write_graphs("q.jsonl", ligands[::20])
    for size in (7, 1000):
        search(CDK2, query, shard_size=size, out=str(size))
    assert result_bytes("7") == result_bytes("1000")


def test_a_search_with_no_hits_writes_the_header():
    query = write_graphs("q.jsonl", [Q])
    assert search(CDK2, query, mode="within", radius=0, out="results") == []
    assert (
        result_bytes("results")["neighbors.csv"]
        == b"query,rank,id,distance,matched,relabeled,deleted,inserted\n"
    )


@pytest.mark.parametrize(
    ("given", "message"), [("mode=within", "needs a radius"), ("radius=3", "mode=within")]
)
def test_mode_and_radius_must_agree(given, message):
    done = cli("run", "search-shape", "database=sample:cdk2", "query=sample:cdk2", given, status=2)
    assert message in done.stderr


def test_a_typed_smiles_is_built_as_one_in_a_file_is():
    database = write("d.smi", "C/C=C\\CO cis\nC/C=C/CO trans\n")
    result = trivet.run("search-shape", database=database, query="C/C=C/CO", seed=3, jobs=1)
    first, second = result.table("neighbors.csv")
    assert (first["query"], first["id"], first["distance"]) == ("C/C=C/CO", "trans", 0)
    assert second["distance"] > 0
    assert "conformer is built" in result.record["warnings"][0]["message"]
