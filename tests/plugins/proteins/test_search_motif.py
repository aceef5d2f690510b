import re
from pathlib import Path

import gemmi
import numpy as np
import pytest
from rdkit import Chem

import trivet
from reference import jess, motifs
from reference.proteins import all_occurrences, part, residues
from support import CDK2, cli, computed, data_file, write
from trivet_plugins.indexes import MotifIndex
from trivet_plugins.readers.peptides import PEPTIDE

PEPTIDES = {"database": "sample:peptides", "query": "sample:peptide", "jobs": 1}
TRIAD, FINGER = "B57,B102,C195", "F207,F212,F225,F229"


def pairs(cell):
    return [pair.split("=") for pair in cell.split()]


@pytest.mark.parametrize("seed", range(9))
def test_hits_are_exactly_the_defined_occurrences(seed, cloud, write_protein):
    rng = np.random.default_rng(seed)
    choice, size = ["ca+centroid", "ca+cb", "ca"][seed % 3], 3 + seed % 4
    # The widest motifs have no pair within the table's reach.
    side = [8, 14, 40][seed // 3]
    labels, points = cloud(16, side, rng)
    query = write_protein("query.pdb", labels[:size], points[:size], rng)
    for number in range(12):
        changed = np.where(rng.random(16) < 0.15, rng.permutation(labels), labels)
        noise = rng.normal(0, 0.05 * number, points.shape)
        write_protein(f"set/{number}.pdb", changed, (points + noise) * (-1) ** (number == 3), rng)
    hosts = {path.stem: residues(path, choice) for path in Path("set").iterdir()}
    motif = residues(query, choice)
    motif.labels[0] += " ASP GLU"
    nodes = ",".join([f"{motif.names[0]}:DE", *motif.names[1:]])
    index = MotifIndex("set", points=choice, shard_size=5, jobs=1)
    for mutations in range(3):
        best, whole = {}, {}
        for name, host in hosts.items():
            found = all_occurrences(motif, host, mutations)
            best |= {(name, count): value for count, value, _ in found[:1]}
            for _, value, matched in found:
                if not any(set(matched.split()) < set(other.split()) for *_, other in found):
                    whole[name, matched] = value
        assert best
        rows = list(index.search(query, nodes, mutations=mutations))
        assert {(r["id"], r["mutations"]): r["rmsd"] for r in rows} == pytest.approx(best, abs=1e-4)
        rows = list(index.search(query, nodes, mutations=mutations, all=True))
        assert len(rows) == len(whole)
        assert {(r["id"], r["matched"]): r["rmsd"] for r in rows} == pytest.approx(whole, abs=1e-4)


def test_a_mutation_is_relabeled_or_deleted(cloud, write_protein):
    rng = np.random.default_rng(0)
    labels, points = ["CYS", "HIS", "ASP", "SER"], cloud(4, 12, rng)[1]
    query = residues(write_protein("set/same.pdb", labels, points, rng))
    write_protein("set/mutant.pdb", [*labels[:3], "ALA"], points, rng)
    write_protein("set/short.pdb", labels[:3], points[:3], rng)
    result = trivet.run("search-motif", database="set", query="set/same.pdb", mutations=1, jobs=1)
    rows = {row["id"]: row for row in result.table("hits.csv")}
    serine, mutant = query.names[query.labels.index("SER")], residues(Path("set/mutant.pdb"))
    alanine = mutant.names[mutant.labels.index("ALA")]
    assert {k: (r["mutations"], r["relabeled"], r["deleted"]) for k, r in rows.items()} == {
        "same": (0, "", ""),
        "mutant": (1, f"{serine}={alanine}", ""),
        "short": (1, "", serine),
    }
    assert rows["same"]["rmsd"] == 0


def test_atoms_are_found_in_whole_molecules_and_superposed():
    mols = list(Chem.SDMolSupplier(CDK2, removeHs=False))
    hosts = {graph.name: motifs.piece(graph, graph) for graph in map(motifs.graph_of, mols)}
    motif = motifs.piece(motifs.graph_of(mols[0]), [6, 7, 8, 9, 10])
    write("query.mol", Chem.MolToMolBlock(mols[0]))
    params = {"database": CDK2, "query": "query.mol", "nodes": "6,7,8,9,10", "mutations": 1}
    result = trivet.run("search-motif", jobs=1, **params)
    expected = motifs.occurrences(motif, {k: [v] for k, v in hosts.items()}, 1, 0.2, 0.1)
    rows = list(result.table("hits.csv"))
    assert len(rows) == len(expected) > 5
    result.export("out")
    for row, mol in zip(rows, Chem.SDMolSupplier("out/hits.sdf"), strict=True):
        assert (row["mutations"], row["rmsd"]) == pytest.approx(expected[row["id"]], abs=1e-4)
        placed, host = mol.GetConformer().GetPositions(), hosts[row["id"]]
        errors = [
            motif.points[motif.names.index(int(u))] - placed[host.names.index(int(v))]
            for u, v in pairs(row["matched"])
        ]
        assert np.sqrt(np.square(errors).sum(axis=1).mean()) == pytest.approx(row["rmsd"], abs=1e-3)


def test_residues_are_exported_lying_on_the_query():
    result = trivet.run("search-motif", nodes="A3,A5,A8", **PEPTIDES)
    result.export("out")

    query = part(residues(PEPTIDE.path), ["A3", "A5", "A8"])
    models = gemmi.read_structure("out/hits.pdb")
    assert len(models) == 6
    for row, model in zip(result.table("hits.csv"), models, strict=True):
        alone = gemmi.Structure()
        alone.add_model(model)
        alone.write_pdb("model.pdb")
        errors = residues(Path("model.pdb")).points - query.points
        assert np.sqrt(np.square(errors).sum() / 6) == pytest.approx(row["rmsd"], abs=2e-3)


def test_many_queries_go_in_one_run():
    nodes = "A3,A5,A8;finger1=A2,A5,A8,A10"
    params = PEPTIDES | {"query": "sample:peptides", "nodes": nodes, "max_superposed": 13}
    result = trivet.run("search-motif", **params)
    rows = list(result.table("hits.csv"))
    assert len({row["query"] for row in rows}) == 13
    assert len(rows) == 13 * 6
    assert sum(row["rmsd"] == 0 and row["query"].startswith(row["id"]) for row in rows) == 13
    assert "13 of 78" in str(result.record["incomplete"])


def test_the_index_is_reused_and_a_new_file_changes_little(cloud, write_protein):
    rng = np.random.default_rng(0)
    for number in range(60):
        write_protein(f"set/{number:02}.pdb", *cloud(6, 10, rng), rng)
    params = {"database": "set", "shard_size": 4, "jobs": 1}
    index = MotifIndex(**params)
    result = trivet.run("search-motif", query="set/07.pdb", **params)
    assert not {"graphs", "index"} & set(computed(result.record))
    assert list(result.table("hits.csv")) == list(index.search("set/07.pdb"))
    write_protein("set/30b.pdb", *cloud(6, 10, rng), rng)
    record = trivet.run("search-motif", query="set/07.pdb", **params).record
    assert 1 <= computed(record)["index"] <= 4 < record["stages"]["index"]["reused"]


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("A3,A5", "3 to 2,000 nodes"),
        ("A3,A5,A3", "A3 twice"),
        ("A3,A5:de,A8", "one-letter codes"),
        ("other=A3,A5,A8", "the queries are peptide"),
    ],
)
def test_a_bad_motif_is_explained(nodes, message):
    with pytest.raises(trivet.InputError, match=message):
        trivet.run("search-motif", nodes=nodes, **PEPTIDES)


def test_a_missing_node_gets_its_neighbours_listed():
    inputs = ["database=sample:peptides", "query=sample:peptide", "nodes=A3,A5,B8", "--jobs", 1]
    said = re.sub(r"\s+", " ", cli("run", "search-motif", *inputs, status=2).stderr)
    assert "peptide has no node B8; near it are A8 (SER), A7 (LYS), A9 (THR)" in said


def test_the_triad_and_the_finger_in_the_corpus(corpus):
    index = MotifIndex(corpus.folder, **corpus.options)
    assert len(index) == 3962
    for entry, nodes, family, counts in [
        ("4CHA", TRIAD, "trypsin-like", (162, 4)),
        ("1G2F", FINGER, "zf-CCHH", (15, 1)),
    ]:
        query = data_file(f"proteins/entries/{entry}.pdb.gz")
        found = {row["id"] for row in index.search(query, nodes)}
        members = {path.stem for path in corpus.family(family)}
        assert (len(found & members), len(found - members)) == counts
    query = data_file("proteins/entries/4CHA.pdb.gz")
    assert "1csee" not in {row["id"] for row in index.search(query, TRIAD)}
    assert "1csee" in {row["id"] for row in index.search(query, TRIAD, tolerance=2)}


def test_hits_include_all_of_pyjess(corpus):
    files = [*corpus.family("trypsin-like")[::3], *corpus.family("zf-CCHH")]
    index = MotifIndex(files, points="ca+cb", **corpus.options)
    molecules = {path.stem: jess.molecule(path) for path in files}
    for entry, nodes in [("4CHA", TRIAD), ("1G2F", FINGER), ("4CHA", "B31,B33,B52,B105")]:
        query = data_file(f"proteins/entries/{entry}.pdb.gz")
        template = jess.template(part(residues(query, "ca+cb"), nodes.split(",")))
        theirs = jess.search(template, molecules)
        ours = {
            (row["id"], *(partner for _, partner in pairs(row["matched"]))): row["rmsd"]
            for row in index.search(query, nodes, all=True)
        }
        assert theirs
        assert {key: ours.get(key) for key in theirs} == pytest.approx(theirs, abs=1e-3)


def test_a_query_of_the_other_kind_draws_a_warning():
    write("query.mol", Chem.MolToMolBlock(next(Chem.SDMolSupplier(CDK2))))
    record = trivet.run("search-motif", **PEPTIDES | {"query": "query.mol"}).record
    assert "holds only proteins" in str(record["warnings"])
    with pytest.warns(UserWarning, match="holds only molecules"):
        MotifIndex("query.mol", jobs=1).search("sample:peptide")
    both = {"database": ["query.mol", "sample:peptides"], "shard_size": 1}
    assert not trivet.run("search-motif", **PEPTIDES | both).record["warnings"]


def test_alternatives_for_an_atom_are_elements():
    write("set.smi", "Cc1ccccc1 toluene\nNc1ccccc1 aniline\n")
    index, query = MotifIndex("set.smi", jobs=1), write("query.smi", "Cc1ccccc1\n")
    assert len(index.search(query, "1,2,3,4,5")) == 1
    assert len(index.search(query, "1:*,2,3,4,5")) == 2
    with pytest.raises(trivet.InputError, match="in 1:CL, give element symbols"):
        index.search(query, "1:CL,2,3")


def test_motifs_of_queries_with_one_title_have_distinct_ids():
    write("twins/a/x.pdb", PEPTIDE.path.read_text())
    write("twins/b/x.pdb", PEPTIDE.path.read_text())
    params = PEPTIDES | {"query": "twins", "nodes": "A3,A5,A8;A2,A3,A5,A8"}
    queries = {row["query"] for row in trivet.run("search-motif", **params).table("hits.csv")}
    assert queries == {"x", "x#3", "x#2", "x#2#2"}
