import itertools
from pathlib import Path

import gemmi
import numpy as np
import pytest

import trivet
from reference.proteins import all_occurrences, part, residues
from support import CDK2, result_bytes
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.matchers.triplets import (
    TYPES,
    Residues,
    Share,
    compact_triplets,
    match_triplets,
)

SITE = ["CYS", "CYS", "HIS", "TRP"]


@pytest.fixture
def planted(cloud, write_protein):
    """One site in 7 of a family of 8, and one triplet in all of them and in the background."""
    rng = np.random.default_rng(1)
    site, common = cloud(4, 5, rng)[1], cloud(3, 5, rng)[1] + 30
    for number in range(12):
        labels, points = cloud(12, 20, rng)
        labels, points = [*labels, "LEU", "VAL", "PHE"], [*points, *common]
        if number < 7:
            labels, points = [*labels, *SITE], [*points, *site]
        points += rng.normal(0, 0.15, (len(points), 2, 3))
        write_protein(f"{'family' if number < 8 else 'others'}/{number}.pdb", labels, points, rng)
    return {"input": "family", "background": "others", "jobs": 1}


def test_a_planted_site_comes_first_and_supports_are_exact(planted):
    result = trivet.run("find-sites", **planted)
    sites = list(result.table("sites.csv"))
    assert [(sorted(row["labels"].split()), row["score"]) for row in sites] == [
        (SITE, 7 / 8),
        (["LEU", "PHE", "VAL"], 0),
    ]
    family, others = (
        {path.stem: residues(path) for path in Path(name).iterdir()}
        for name in ("family", "others")
    )
    for row in sites:
        motif = part(family[row["source"]], row["nodes"].split())
        holders = {name for name, host in family.items() if all_occurrences(motif, host)}
        listed = [x["id"] for x in result.table("occurrences.csv") if x["site"] == row["site"]]
        assert (row["support"], sorted(listed)) == (len(holders), sorted(holders))
        elsewhere = [host for host in others.values() if all_occurrences(motif, host)]
        assert row["background_support"] == len(elsewhere)
    result.export("one")
    models = gemmi.read_structure("one/sites.pdb")
    assert sorted(residue.name for chain in models[0] for residue in chain) == SITE
    trivet.run("find-sites", shard_size=2, **planted).export("many")
    assert result_bytes("one") == result_bytes("many")


def test_residues_and_support_narrow_the_search(planted):
    (site,) = trivet.run("find-sites", residues="polar", **planted).table("sites.csv")
    assert sorted(site["labels"].split()) == SITE[:3]
    result = trivet.run("find-sites", residues="CHW", min_support="100%", **planted)
    assert not len(result.table("sites.csv"))
    assert "lower min_support" in str(result.record["warnings"])


@pytest.mark.parametrize("tolerance", [0.8, 2.0])
def test_every_compact_triplet_is_counted_exactly(tolerance, cloud, write_protein):
    rng = np.random.default_rng(2)
    labels, points = cloud(9, 9, rng, ("ALA", "SER"))
    for number in range(5):
        write_protein(f"set/{number}.pdb", labels, points + rng.normal(0, 0.25, (9, 2, 3)), rng)
    hosts = [residues(path) for path in sorted(Path("set").iterdir())]
    expected = {}
    for number, host in enumerate(hosts):
        for nodes in itertools.combinations(range(9), 3):
            motif = part(host, [host.names[node] for node in nodes])
            if np.linalg.norm(motif.points[:, None, 1] - motif.points[:, 1], axis=2).max() <= 9:
                found = [all_occurrences(motif, x, 0, tolerance, tolerance / 2) for x in hosts]
                expected[frozenset(9 * number + at for at in nodes)] = [
                    *np.flatnonzero([*map(len, found)])
                ]
    index = trivet.run("find-sites", input="set", jobs=1).shards("index")
    table, everyone, counted = Residues.of(list(index), TYPES), np.arange(5), {}
    limits = Tolerances(tolerance=tolerance, rmsd=tolerance / 2)
    for share in (Share(part=each, parts=2) for each in range(2)):
        triplets = compact_triplets(table, everyone, share)
        for found in match_triplets(table, triplets, everyone, share, limits):
            for row, holders in enumerate(np.split(found.structures, found.offsets[1:-1])):
                counted[frozenset(table.nodes[triplets[found.first + row]])] = sorted(holders)
    assert len(expected) > 100
    assert counted == expected


def test_molecules_are_sent_to_find_motifs():
    with pytest.raises(trivet.InputError, match="find-motifs"):
        trivet.run("find-sites", input=CDK2, jobs=1)


def discover(corpus, family, **params):
    others = corpus.files(lambda row: row["source"] == "cath2738" and not row["superfamily"])
    params |= {"input": corpus.family(family), "background": others[::6][:400]}
    return trivet.run("find-sites", **params, **corpus.options)


def test_zinc_fingers_give_the_ligands_of_the_metal(corpus):
    first = next(iter(discover(corpus, "zf-CCHH").table("sites.csv")))
    assert (first["labels"], first["support"]) == ("CYS CYS HIS HIS", 15)


def test_trypsins_give_the_triad_and_distinct_sites(corpus):
    result = discover(corpus, "trypsin-like", residues="polar")
    held = [
        {pair.partition("=")[2] for pair in row["matched"].split()}
        for row in result.table("occurrences.csv")
        if row["id"] == "1v2n_T"
    ]
    assert any(nodes >= {"T57", "T102", "T195"} for nodes in held[:3])
    assert all(len(first & second) < 2 for first, second in itertools.combinations(held, 2))


def test_a_support_of_one_draws_a_warning():
    result = trivet.run("find-sites", input="sample:peptide", jobs=1)
    assert "any residues a site" in str(result.record["warnings"])
