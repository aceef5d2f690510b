"""find-motifs, held to its definition by the exhaustive reference."""

import gzip
import itertools

import networkx as nx
import numpy as np
import pytest
from rdkit import Chem

import trivet
from reference import motifs as reference
from support import CDK2, EGFR, cli, computed, data_file, moved, result_bytes, write, write_graphs
from trivet_plugins.matchers.motifs import MatchParams, scan_motifs


def check(
    path, graphs, *, min_size=6, min_support=3, mutations=0, tolerance=0.2, rmsd=None, **more
):
    """Run the workflow and check everything that it reports. Returns the motifs' rows."""
    limits = {
        "min_size": min_size,
        "min_support": min_support,
        "tolerance": tolerance,
        "rmsd": rmsd,
    }
    result = trivet.run(
        "find-motifs", input=path, mutations=mutations, max_occurrences=0, jobs=1, **limits, **more
    )
    assert not result.record["incomplete"] and not result.record["skipped"]
    rules = tolerance, rmsd or tolerance / 2
    graphs = {graph.name: nx.relabel_nodes(graph, str) for graph in graphs}
    parts = {name: reference.fragments(graph) for name, graph in graphs.items()}
    hosts = {
        name: [reference.piece(graph, reference.host(graph, part)) for part in parts[name]]
        for name, graph in graphs.items()
    }
    rows, listed = list(result.table("motifs.csv")), list(result.table("occurrences.csv"))
    motifs = [reference.piece(graphs[row["source"]], row["nodes"].split()) for row in rows]
    for row, motif in zip(rows, motifs, strict=True):
        assert set(motif.names) in parts[row["source"]]
        assert row["size"] == len(motif.names) >= min_size
        expected = reference.occurrences(motif, hosts, mutations, *rules)
        assert row["support"] == len(expected) >= min_support
        assert row["exact_support"] == sum(best[0] == 0 for best in expected.values())
        ours = [each for each in listed if each["motif"] == row["motif"]]
        assert sorted(each["id"] for each in ours) == sorted(expected)
        for each in ours:
            assert (each["mutations"], each["rmsd"]) == pytest.approx(
                expected[each["id"]], abs=6e-5
            )
            check_alignment(each, graphs[row["source"]], motif, graphs[each["id"]], *rules)
    ranks = [(row["exact_support"], row["support"]) for row in rows]
    assert ranks == sorted(ranks, reverse=True)
    for first, second in itertools.combinations(motifs, 2):
        assert not reference.congruent(first, second, *rules)
    for name, graph in graphs.items():
        for candidate in (reference.piece(graph, p) for p in parts[name] if len(p) >= min_size):
            if not any(reference.congruent(candidate, motif, *rules) for motif in motifs):
                assert len(reference.occurrences(candidate, hosts, mutations, *rules)) < min_support
    return rows


def check_alignment(row, source, motif, graph, tolerance, limit):
    matched, relabeled = (
        [p.split("=") for p in row[key].split()] for key in ("matched", "relabeled")
    )
    pairs = matched + relabeled
    assert sorted([pair[0] for pair in pairs] + row["deleted"].split()) == sorted(motif.names)
    assert len({pair[1] for pair in pairs}) == len(pairs)
    assert len(matched) == len(motif.names) - row["mutations"]
    left = reference.piece(source, (pair[0] for pair in pairs))
    right = reference.piece(graph, (pair[1] for pair in pairs))
    alike = [a == b for a, b in zip(left.labels, right.labels, strict=True)]
    assert alike == [True] * len(matched) + [False] * len(relabeled)
    gaps = np.abs(reference.distances(left.points) - reference.distances(right.points))
    assert gaps.max() <= tolerance + 1e-8
    assert reference.rmsd(left.points, right.points) <= limit + 1e-8
    own = reference.rmsd(left.points[: len(matched)], right.points[: len(matched)])
    assert row["rmsd"] == pytest.approx(own, abs=6e-5)


def sample_of(text, count, step):
    records = text.split("$$$$\n")[:-1][::step][:count]
    path = write("sample.sdf", "$$$$\n".join([*records, ""]))
    return path, list(map(reference.graph_of, Chem.SDMolSupplier(str(path), removeHs=False)))


@pytest.mark.parametrize(
    ("file", "count", "step", "mutations"), [(CDK2, 47, 1, 0), (EGFR, 24, 15, 1), (CDK2, 10, 4, 2)]
)
def test_bundled_molecules(file, count, step, mutations):
    assert (
        len(check(*sample_of(file.read_text(), count, step), mutations=mutations, shard_size=7)) > 3
    )


@pytest.mark.parametrize(("count", "mutations", "min_size"), [(80, 0, 4), (25, 1, 5)])
def test_experimental_coordinates(count, mutations, min_size):
    text = gzip.decompress(data_file("molecules/pdb-ligands-20000.sdf.gz").read_bytes()).decode()
    assert len(check(*sample_of(text, count, 97), mutations=mutations, min_size=min_size)) > 5


def rigid_graph(name, labels, points, rng):
    """One rigid fragment, moved and renumbered at random."""
    order = rng.permutation(len(labels)).tolist()
    points = moved(points, rng)
    graph = nx.Graph(name=name)
    graph.add_nodes_from((node, {"label": labels[node], "pos": points[node]}) for node in order)
    nx.add_path(graph, range(len(labels)), label="double")
    return graph


def ring(count, side=1.4):
    angles = 2 * np.pi * np.arange(count) / count
    radius = side / (2 * np.sin(np.pi / count))
    return radius * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)


SHAPES = {
    "symmetric ring": lambda rng: ring(6),
    "puckered ring": lambda rng: ring(6) + [[0, 0, rng.uniform(0, 0.15)], [0, 0, 0]] * 3,
    "collinear": lambda rng: np.outer(np.arange(6), [1.2, 0, 0]),
    # Many lengths of a grid lie exactly on the edges of bins.
    "grid": lambda rng: rng.permutation(list(itertools.product(range(3), repeat=3)))[:6] * 1.2,
    "cloud": lambda rng: rng.uniform(-2, 2, (7, 3)),
    "beyond the screen": lambda rng: rng.uniform(-4, 4, (15, 3)),
    "large enough to look ahead": lambda rng: rng.uniform(-5, 5, (20, 3)),
    "beyond the last bin": lambda rng: rng.uniform(-150, 150, (6, 3)),
}


@pytest.mark.parametrize("mutations", [0, 1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_noisy_copies_with_mirror_images_and_edits(shape, mutations):
    rng = np.random.default_rng([mutations, *shape.encode()])
    base = SHAPES[shape](rng)
    base_labels = rng.choice(["C", "N"], len(base), p=[0.8, 0.2]).tolist()
    graphs = []
    for number in range(14):
        points = base + rng.normal(0, rng.choice([0, 0, 0.02, 0.04, 0.06]), base.shape)
        labels = list(base_labels)
        if rng.random() < 0.3:
            points[:, 0] *= -1
        for edit in rng.choice(4, rng.integers(3)):
            node = rng.integers(len(labels))
            if edit == 0:
                labels[node] = "O"
            elif edit == 1:
                points = np.delete(points, node, axis=0)
                del labels[node]
            elif edit == 2:
                points[node] += rng.normal(0, 0.3, 3)
            else:
                points, labels = (
                    np.vstack([points, points[node] + rng.normal(0, 1, 3)]),
                    [*labels, "C"],
                )
        graphs.append(rigid_graph(f"g{number}", labels, points, rng))
    path = write_graphs("graphs.jsonl", graphs)
    assert check(path, graphs, mutations=mutations, min_size=4, min_support=2, shard_size=5)


def stretched(gaps):
    """Triangles whose long side differs by the given amounts."""
    rng = np.random.default_rng(0)
    shapes = (np.array([[0, 0, 0], [4 + gap, 0, 0], [0, 1, 0]]) for gap in gaps)
    graphs = [rigid_graph(f"g{n}", "CNO", points, rng) for n, points in enumerate(shapes)]
    return write_graphs("graphs.jsonl", graphs), graphs


def test_member_is_reported_where_its_leader_falls_short():
    (row,) = check(*stretched([0, 0.15, 0.3]), min_size=3, rmsd=1)
    assert (row["source"], row["support"]) == ("g1", 3)


@pytest.mark.parametrize(("gap", "motifs"), [(0.2, 1), (0.2001, 2)])
def test_tolerance_includes_its_boundary(gap, motifs):
    assert len(check(*stretched([0, gap]), min_size=3, min_support=1, rmsd=1)) == motifs


def test_mirror_images_differ():
    rng = np.random.default_rng(1)
    points = np.array([[0, 0, 0], [1.5, 0, 0], [0, 1.5, 0], [0, 0, 1.5]])
    graphs = [rigid_graph(f"g{n}", "CNOS", points * (-1) ** (n > 2), rng) for n in range(5)]
    rows = check(write_graphs("g.jsonl", graphs), graphs, min_size=4, min_support=2)
    assert [row["support"] for row in rows] == [3, 2]


def fullerene():
    golden = (1 + 5**0.5) / 2
    seeds = [(0, 1, 3 * golden), (1, 2 + golden, 2 * golden), (golden, 2, 2 * golden + 1)]
    signs = list(itertools.product((1, -1), repeat=3))
    turned = [np.roll(np.multiply(s, sign), n) for s in seeds for sign in signs for n in range(3)]
    return 0.7 * np.unique(np.round(turned, 9) + 0.0, axis=0)


@pytest.mark.parametrize("points", [fullerene(), ring(200)], ids=["fullerene", "macrocycle"])
def test_fragments_too_large_to_hash_are_motifs_and_hosts(points):
    rng = np.random.default_rng(2)
    size = len(points)
    part = points[np.argsort(np.linalg.norm(points - points[0], axis=1))[:6]]
    graphs = [rigid_graph(f"whole{n}", "C" * size, points, rng) for n in range(2)]
    graphs += [rigid_graph("doped", "NN" + "C" * (size - 2), points, rng)]
    graphs += [rigid_graph("larger", "C" * size, points * 1.015, rng)] * (size == 200)
    graphs += [rigid_graph("part", "C" * 6, part, rng)]
    result = trivet.run("find-motifs", input=write_graphs("g.jsonl", graphs), mutations=2, jobs=1)
    found = {row["source"]: (row["size"], row["support"]) for row in result.table("motifs.csv")}
    assert found == {"part": (6, len(graphs)), "whole0": (size, 3), "doped": (size, 3)}
    assert not result.record["incomplete"]


def test_search_that_would_never_end_says_so():
    rng = np.random.default_rng(3)
    clumps = [rng.normal(0, 0.01, (16, 3)), np.vstack([rng.normal(0, 0.01, (15, 3)), [9, 0, 0]])]
    graphs = [rigid_graph(f"g{n}", "C" * 16, points, rng) for n, points in enumerate(clumps)]
    result = trivet.run("find-motifs", input=write_graphs("g.jsonl", graphs), min_support=1, jobs=1)
    assert "lower tolerance" in result.record["incomplete"][0]["message"]


def check_against_scan(path, mutations, **limits):
    result = trivet.run(
        "find-motifs", input=path, mutations=mutations, min_size=4, jobs=1, **limits
    )
    (fragments,), (shapes,) = result.shards("fragments"), result.shards("candidates.shapes")
    (hashed,) = result.shards("matches")
    scanned = scan_motifs(fragments, shapes, MatchParams(mutations=mutations, **limits))
    for field in ("offsets", "structures", "mutations"):
        np.testing.assert_array_equal(getattr(hashed, field), getattr(scanned, field))
    return len(scanned.structures)


def test_table_finds_what_a_scan_of_all_pairs_finds():
    assert check_against_scan("sample:egfr", 2) > 5000


@pytest.mark.parametrize("tolerance", [0.2, 0.6], ids=["roomy", "too crowded to join"])
def test_dense_hosts_on_either_side_of_the_lanes(tolerance):
    rng = np.random.default_rng(4)
    sizes = [4, 5, 5, 6, 31, 32, 33] * 4
    clouds = [rng.uniform(0, 3, (size, 3)) for size in sizes]
    graphs = [rigid_graph(f"g{n}", "C" * len(each), each, rng) for n, each in enumerate(clouds)]
    path = write_graphs("g.jsonl", graphs)
    assert 50 < check_against_scan(path, 0, tolerance=tolerance, rmsd=0.15) < 300


def test_results_do_not_depend_on_jobs_or_shards():
    for out, jobs, size in (("a", 1, 1000), ("b", 2, 9), ("c", 3, 60)):
        options = ["--jobs", jobs, "--out", out, "--store", f"store-{out}", "max_occurrences=40"]
        cli(
            "run", "find-motifs", "input=sample:egfr", "mutations=1", f"shard_size={size}", *options
        )
    assert result_bytes("a") == result_bytes("b") == result_bytes("c")
    assert sorted(result_bytes("a")) == ["motifs.csv", "motifs.sdf", "occurrences.csv"]


def test_max_occurrences_keeps_the_fewest_mutations_and_says_so():
    options = {"input": "sample:cdk2", "mutations": 1, "shard_size": 10, "jobs": 1}
    everything = list(
        trivet.run("find-motifs", max_occurrences=0, **options).table("occurrences.csv")
    )
    result = trivet.run("find-motifs", max_occurrences=4, **options)
    groups = itertools.groupby(everything, lambda row: row["motif"])
    assert list(result.table("occurrences.csv")) == [
        r for _, rows in groups for r in list(rows)[:4]
    ]
    assert "max_occurrences=0" in result.record["incomplete"][0]["message"]


def test_changing_min_support_neither_reads_nor_hashes_again():
    first = trivet.run("find-motifs", input="sample:cdk2", min_support=5, jobs=1)
    share = trivet.run("find-motifs", input="sample:cdk2", min_support="10%", jobs=1)  # 4.7 of 47
    assert not {"graphs", "fragments", "table", "candidates", "matches"} & set(
        computed(share.record)
    )
    assert list(share.table("motifs.csv")) == list(first.table("motifs.csv"))


def test_sdf_holds_each_motif_at_its_source_coordinates():
    rows = list(trivet.run("find-motifs", input=CDK2, out="out", jobs=1).table("motifs.csv"))
    sources = {mol.GetProp("_Name"): mol for mol in Chem.SDMolSupplier(str(CDK2), removeHs=False)}
    for row, mol in zip(rows, Chem.SDMolSupplier("out/motifs.sdf"), strict=True):
        source, atoms = sources[row["source"]], [int(node) - 1 for node in row["nodes"].split()]
        expected = source.GetConformer().GetPositions()[atoms]
        np.testing.assert_allclose(mol.GetConformer().GetPositions(), expected, atol=1e-4)
        assert mol.GetIntProp("support") == row["support"]
        assert Chem.MolToSmiles(mol) == row["smiles"]
        assert source.HasSubstructMatch(mol)


@pytest.mark.parametrize("limit", [{"min_size": 500}, {"min_support": 500}])
def test_no_motifs_gives_files_with_headers(limit):
    trivet.run("find-motifs", input="sample:cdk2", out="out", jobs=1, **limit)
    assert result_bytes("out") == {
        "motifs.csv": b"motif,size,support,exact_support,source,nodes,smiles\n",
        "occurrences.csv": b"motif,id,mutations,rmsd,matched,relabeled,deleted\n",
        "motifs.sdf": b"",
    }


def test_shard_of_skipped_records_changes_nothing():
    records = CDK2.read_text()
    write("mixed/a.sdf", "junk\n$$$$\n" * 30 + records)
    for out, path in (("clean", CDK2), ("mixed-out", "mixed")):
        trivet.run("find-motifs", input=path, out=out, shard_size=5, jobs=1)
    mixed = result_bytes("mixed-out")
    assert mixed.pop("skipped.csv").count(b"\n") == 31
    assert mixed == result_bytes("clean")
