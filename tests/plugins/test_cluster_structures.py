import gzip
import itertools

import numpy as np
import pytest
from rdkit import Chem
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import MultiLabelBinarizer, normalize

import trivet
from reference.motifs import fragments, graph_of, host, piece
from support import CDK2, cli, data_file, result_bytes, write


def clustered(source, **params):
    result = trivet.run("cluster-structures", input=source, jobs=1, **params)
    return np.array(result.table("clusters.csv").to_dict()["cluster"]), result


def triplets_of(graph):
    for fragment in fragments(graph):
        for nodes in itertools.combinations(host(graph, fragment), 3):
            _, labels, points = piece(graph, nodes)
            opposite = (pdist(points)[::-1] / 0.4).astype(int).tolist()
            yield str(sorted(zip(labels, opposite, strict=True)))


@pytest.fixture(scope="module")
def vectors():
    sets = [set(triplets_of(graph_of(mol))) for mol in Chem.SDMolSupplier(str(CDK2))]
    return normalize(MultiLabelBinarizer().fit_transform(sets))


@pytest.mark.parametrize(("method", "metric"), [("ward", "euclidean"), ("average", "cosine")])
def test_triplets_cluster_as_plain_vectors_do(vectors, method, metric):
    labels, _ = clustered(CDK2, k=6, method=method, shard_size=10)
    assert adjusted_rand_score(labels, cut_tree(linkage(vectors, method, metric), 6).ravel()) == 1
    sizes = np.bincount(labels)[1:].tolist()
    assert len(sizes) == 6
    assert sizes == sorted(sizes, reverse=True)


def test_the_recipe_of_the_thesis():
    labels, result = clustered(CDK2, k=4, features="motifs", method="average")
    (matches,) = result.shards("matches")
    bits = np.zeros((47, len(matches.offsets) - 1))
    for motif, structures in enumerate(np.split(matches.structures, matches.offsets[1:-1])):
        bits[structures, motif] = 1
    assert (
        adjusted_rand_score(labels, cut_tree(linkage(bits, "average", "cityblock"), 4).ravel()) == 1
    )


@pytest.mark.parametrize("method", ["ward", "average"])
def test_structures_outside_the_sample_join_the_nearest_cluster(vectors, method):
    labels, result = clustered(CDK2, k=4, method=method, sample_size=20, seed=3)
    assert "sample of 20 of the 47" in result.record["warnings"][0]["message"]
    sampled = np.isin(np.arange(47), np.random.default_rng(3).permutation(47)[:20])
    rest, costs = vectors[~sampled], []
    for cluster in range(1, 5):
        members = vectors[sampled & (labels == cluster)]
        growth = (
            len(members) / (len(members) + 1) * ((rest - members.mean(axis=0)) ** 2).sum(axis=1)
        )
        costs.append(growth if method == "ward" else cdist(rest, members, "cosine").mean(axis=1))
    np.testing.assert_array_equal(labels[~sampled], np.argmin(costs, axis=0) + 1)


@pytest.mark.parametrize("features", ["triplets", "motifs"])
def test_results_do_not_depend_on_shards(features):
    for size in (4, 1000):
        clustered(CDK2, k=5, features=features, sample_size=25, shard_size=size, out=str(size))
    assert result_bytes("4") == result_bytes("1000")


@pytest.mark.parametrize("features", ["triplets", "motifs"])
def test_molecules_with_no_features_go_together(features):
    file = write("small.smi", "C a\nc1ccccc1 b\nCO c\nCc1ccccc1 d\n")
    assert clustered(file, k=2, features=features, method="average")[0].tolist() == [1, 2, 1, 2]
    _, result = clustered(
        write("tiny.smi", "C a\nO b\nN c\n"), k=2, features=features, sample_size=2
    )
    assert any("only 1 kinds" in each["message"] for each in result.record["warnings"])


def test_too_many_clusters_are_refused():
    assert (
        "only 47 structures"
        in cli("run", "cluster-structures", "input=sample:cdk2", "k=48", status=2).stderr
    )


def test_ligands_of_three_targets_are_told_apart():
    files = [data_file(f"molecules/{name}.sdf.gz") for name in ("bzr", "cox2", "dhfr")]
    targets = [
        gzip.decompress(file.read_bytes()).replace(b"\r", b"").split(b"$$$$\n")[:-1]
        for file in files
    ]
    counts, placed = (36, 26, 36), []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        drawn = [
            records[row] + b"$$$$\n"
            for records, count in zip(targets, counts, strict=True)
            for row in rng.choice(len(records), count, replace=False)
        ]
        table = contingency_matrix(
            np.repeat(range(3), counts), clustered(write("drawn.sdf", b"".join(drawn)), k=3)[0]
        )
        placed.append(table[linear_sum_assignment(table, maximize=True)].sum() / 98)
    assert np.mean(placed) >= 0.99
