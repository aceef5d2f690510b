import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from rdkit import Chem

import trivet
from reference.motifs import Piece, best_occurrence
from support import CDK2, EGFR, result_bytes, write
from trivet_plugins.readers.peptides import PEPTIDE, PEPTIDES

SAMPLE = {"input": "sample:peptides", "labels": "sample:peptide-labels", "folds": 3, "jobs": 1}


def classify(out="out", **params):
    result = trivet.run("classify", **params)
    result.export(out)
    return list(result.table("predictions.csv")), json.loads(Path(out, "metrics.json").read_text())


def write_labels(labels):
    return write("labels.csv", "id,label\n" + "".join(f"{k},{v}\n" for k, v in labels.items()))


@pytest.mark.parametrize("method", ["motifs", "windows", "kernel"])
def test_each_method_labels_a_new_structure_and_says_why(method):
    (row,), metrics = classify(method=method, predict="sample:peptide", **SAMPLE)
    assert (row["id"], row["label"], row["predicted"]) == ("peptide", "", "triad")
    assert row["evidence"].startswith("triad")
    assert metrics["confusion_matrix"] == [[6, 0, 0], [0, 6, 0]]
    classify("many", method=method, predict="sample:peptide", shard_size=3, **SAMPLE)
    assert result_bytes("out") == result_bytes("many")


def test_the_kernel_needs_no_coordinates():
    rows = [f"{'C' * size}{end},{end}{size},{end}" for end in ("O", "Cl") for size in range(3, 9)]
    table = write("set.csv", "\n".join(["smiles,id,label", *rows]))
    result = trivet.run("classify", input=table, labels=table, method="kernel", folds=2, jobs=1)
    assert not result.shards("graphs")[0].positions.size
    assert len(result.table("predictions.csv")) == 12


def test_evidence_can_be_searched_for():
    (row,), _ = classify(predict="sample:peptide", **SAMPLE)
    inputs = {"database": "sample:peptide", "query": "sample:peptides", "jobs": 1}
    assert len(trivet.run("search-motif", nodes=row["evidence"], **inputs).table("hits.csv")) == 3


def test_a_held_out_structure_lends_no_motif(cloud, write_protein):
    """Unrelated structures would each be recognised by their own motifs, were those mined."""
    rng = np.random.default_rng(0)
    for number in range(13):
        write_protein(f"set/{number}.pdb", *cloud(6, 8, rng), rng)
    labels = write_labels({number: "abc"[number % 3] for number in range(12)} | {12: ""})
    rows, metrics = classify(input="set", labels=labels, folds=4, tolerance=0.2, jobs=1)
    assert {(row["predicted"], row["score"], row["evidence"]) for row in rows} == {("", 0, "")}
    assert (metrics["no_opinion_rate"], metrics["structures"], metrics["unlabeled"]) == (1, 12, 1)


def test_molecules_are_classified_by_motifs_from_other_folds():
    sets = {"cdk2": list(Chem.SDMolSupplier(CDK2)), "egfr": list(Chem.SDMolSupplier(EGFR))[::8]}
    labels = {}
    with Chem.SDWriter("set.sdf") as file:
        for name, mols in sets.items():
            for number, mol in enumerate(mols):
                mol.SetProp("_Name", f"{name}-{number}")
                labels[f"{name}-{number}"] = name
                file.write(mol)
    result = trivet.run("classify", input="set.sdf", labels=write_labels(labels), folds=3, jobs=1)
    rows = list(result.table("predictions.csv"))
    assert np.mean([row["label"] == row["predicted"] for row in rows]) > 0.85
    folds = dict(zip(labels, result.shards("labels")[0].folds, strict=True))
    for row in rows:
        sources = [motif.partition("=")[0] for motif in row["evidence"].split(";") if motif]
        assert all(folds[source] != folds[row["id"]] for source in sources)
        assert all(labels[source] == row["predicted"] for source in sources)


def windows_of(text):
    atoms = [
        (f"A{line[22:26].strip()}.{name}", name, [float(line[at : at + 8]) for at in (30, 38, 46)])
        for line in text.splitlines()
        if (name := line[12:16].strip()) in ("N", "CA", "CB")
    ]
    runs = (zip(*atoms[start : start + 6], strict=True) for start in range(0, len(atoms) - 5, 4))
    return [Piece(list(names), list(labels), np.array(points)) for names, labels, points in runs]


def test_windows_are_six_atoms_sharing_two_and_have_exact_supports():
    with tarfile.open(PEPTIDES.path) as archive:
        cut = {x.name[:-4]: windows_of(archive.extractfile(x).read().decode()) for x in archive}
    result = trivet.run("find-motifs", input="sample:peptides", decomposer="windows", jobs=1)
    assert sum(map(len, result.shards("fragments"))) == sum(map(len, cut.values()))
    rows = list(result.table("motifs.csv"))
    assert len(rows) > 10
    for row in rows:
        (motif,) = (each for each in cut[row["source"]] if each.names == row["nodes"].split())
        holds = [any(best_occurrence(motif, x, 0, 0.2, 0.1) for x in own) for own in cut.values()]
        assert row["support"] == sum(holds)


def test_the_wrong_kind_of_structure_is_refused():
    with pytest.raises(trivet.InputError, match="decomposer=windows"):
        trivet.run("find-motifs", input=PEPTIDE.path, jobs=1)
    with pytest.raises(trivet.InputError, match="one kind of structure"):
        classify(predict=CDK2, **SAMPLE)


def test_five_families(corpus):
    files = corpus.files(lambda row: row["five_families"])
    params = {"labels": corpus.labels, "label_column": "five_families", **corpus.options}
    assert classify(input=files, **params)[1]["accuracy"] >= 0.98
