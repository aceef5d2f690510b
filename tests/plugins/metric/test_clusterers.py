"""The clusterers against peers, plain versions and their guarantees."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import silhouette_samples

from reference import metric as reference
from reference.metric import partition
from trivet_plugins.clusterers import cure
from trivet_plugins.clusterers.kmeans import gonzalez_seeds
from trivet_plugins.clusterers.methods import ClusterParams, cluster
from trivet_plugins.clusterers.network import network_centers
from trivet_plugins.clusterers.silhouettes import condensed_sample, silhouettes
from trivet_plugins.estimators import Agglomerative, AntipoleClustering, Cure, KMeans, MaxMap
from trivet_plugins.metrics.paths import Network, walking_path
from trivet_plugins.metrics.spaces import space_of


@pytest.mark.parametrize("seed", range(5))
def test_four_cubes(seed):
    points, labels = reference.four_cubes(np.random.default_rng(seed))
    for kind in (Agglomerative, Cure, KMeans, AntipoleClustering):
        assert partition(kind(4).fit_predict(points)) == partition(labels)
    embedder = MaxMap(10, random_state=seed)
    distances = embedder.pairwise_distances(embedder.fit_transform(points))
    found = Agglomerative(4, metric="precomputed").fit_predict(distances)
    assert sum(np.bincount(labels[found == each]).max() for each in range(4)) >= 396


@pytest.mark.parametrize("linkage", ["average", "single", "complete", "ward"])
def test_linkages_agree_with_scikit_learn(linkage):
    points = np.random.default_rng(0).random((120, 3))
    theirs = AgglomerativeClustering(7, linkage=linkage).fit_predict(points)
    assert partition(Agglomerative(7, linkage=linkage).fit_predict(points)) == partition(theirs)
    theirs = AgglomerativeClustering(None, linkage=linkage, distance_threshold=0.2).fit_predict(
        points
    )
    assert partition(Agglomerative(linkage=linkage, radius=0.2).fit_predict(points)) == partition(
        theirs
    )


def test_cure_agrees_with_a_plain_version_and_labels_beyond_its_sample(monkeypatch):
    rng = np.random.default_rng(1)
    for k in (2, 5):
        points = rng.random((45, 2))
        assert partition(Cure(k).fit_predict(points)) == reference.cure(points, k)
    monkeypatch.setattr(cure, "SAMPLE", 80)
    points, labels = reference.four_cubes(rng)
    assert partition(Cure(4).fit_predict(points)) == partition(labels)


def test_kmeans_starts_farthest_first_and_ends_at_a_fixed_point():
    assert gonzalez_seeds(np.array([[0.0], [1], [10], [4], [10]]), 9, 0).tolist() == [0, 2, 3, 1]
    points = np.random.default_rng(2).random((200, 3)) + 1e8
    means = KMeans(6).fit(points)
    assert (cdist(points, means.cluster_centers_).argmin(axis=1) == means.labels_).all()
    assert (means.predict(points) == means.labels_).all()


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "jaccard"])
@pytest.mark.parametrize("radius", [0, 0.4, 2, 1e6])
def test_antipole_clusters_keep_to_their_radius(metric, radius):
    points = np.random.default_rng(3).integers(3, size=(700, 4)).astype(float)
    points[:600], points[0] = 1, 50
    found = AntipoleClustering(radius=radius, metric=metric).fit(points)
    matrix = reference.distances(points, points[found.medoid_indices_], metric)
    assert matrix[np.arange(700), found.labels_].max() <= radius
    assert found.labels_[found.medoid_indices_].tolist() == list(range(found.n_clusters_))
    assert (found.n_clusters_ == 1) == (radius == 1e6 or (metric, radius) == ("jaccard", 2))
    assert len(set(found.labels_[1:600])) == 1


def test_antipole_mends_the_clusters_that_its_cuts_run_through():
    rng = np.random.default_rng(0)
    truth = rng.integers(50, size=5000)
    points = rng.random((50, 20))[truth] + rng.normal(0, 0.05, (5000, 20))
    labels = AntipoleClustering(radius=0.6).fit_predict(points)
    assert len(set(labels)) == len(set(zip(labels, truth, strict=True))) == 50


def test_antipole_with_k_leaves_whole_a_cluster_that_lies_between_the_poles():
    points = np.repeat([[-1.0], [0], [1]], [10, 80, 30], axis=0)
    points += np.random.default_rng(0).normal(0, 0.01, points.shape)
    for seed in range(5):
        labels = AntipoleClustering(2, random_state=seed).fit_predict(points)
        assert labels.tolist() == [0] * 90 + [1] * 30


def test_objects_that_are_all_equally_far_apart_are_not_parted_singly():
    found = AntipoleClustering(radius=0.5, metric="hamming").fit(np.arange(2400)[:, None])
    assert found.n_clusters_ == 2400 and found.distance_calls_ < 2400**2


def test_tighter_gives_more_clusters():
    space = space_of(np.random.default_rng(4).random((500, 3)))
    counts = [
        cluster(space, ClusterParams(method="antipole", tightness=each)).labels.max()
        for each in (1, 2, 3, 4)
    ]
    assert counts == sorted(set(counts))


def test_duplicates_and_impossible_requests():
    points = [[0, 0], [0, 0], [1, 1], [1, 1]]
    assert Agglomerative(3).fit(points).n_clusters_ == Cure(3).fit(points).n_clusters_ == 3
    for kind in (KMeans, AntipoleClustering):
        with pytest.warns(UserWarning, match="only 2 of the 3 clusters"):
            assert kind(3).fit_predict(points).tolist() == [0, 0, 1, 1]
    for kind in (Agglomerative, Cure, KMeans, AntipoleClustering):
        assert kind(1).fit_predict([[1]]).tolist() == [0]
        with pytest.raises(ValueError, match="only 4 objects"):
            kind(5).fit(points)
    with pytest.raises(ValueError, match=r"needs 80 GB; use method=antipole"):
        Agglomerative().fit(np.zeros((100_000, 1)))


def test_silhouettes_agree_with_scikit_learn():
    rng = np.random.default_rng(5)
    points, labels = rng.random((60, 2)), np.append(rng.integers(4, size=59) * 2, 9)
    assert silhouettes(pdist(points), labels) == pytest.approx(silhouette_samples(points, labels))
    rows = np.array([0, 3, 17, 59])
    assert (condensed_sample(pdist(points), 60, rows) == pdist(points[rows])).all()


def network_of(graph):
    edges = np.array(list(graph.edges(data="weight", default=1)))
    return Network.of(len(graph), edges[:, :2].astype(int), edges[:, 2])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("radius", [0, 1, 2, 5, 1000])
def test_network_clusters_are_connected_and_keep_to_their_radius(weighted, radius):
    graph, rng = nx.gnm_random_graph(200, 230, seed=1), np.random.default_rng(6)
    for edge in graph.edges if weighted else ():
        graph.edges[edge]["weight"] = int(rng.integers(4))
    centers = network_centers(network_of(graph), radius)
    for center in set(centers.tolist()):
        inside = graph.subgraph(np.flatnonzero(centers == center).tolist())
        assert nx.single_source_dijkstra_path_length(inside, center, radius).keys() == set(inside)
    if radius == 1000:
        assert partition(centers) == set(map(frozenset, nx.connected_components(graph)))


def test_walking_path_comes_near_the_exact_median_in_few_searches():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(15, 11))
    uneven = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 15))
    rng = np.random.default_rng(0)
    nx.set_edge_attributes(uneven, {edge: rng.uniform(1, 10) for edge in uneven.edges}, "weight")
    small_world = nx.connected_watts_strogatz_graph(200, 6, 0.3, seed=2)
    for graph, most in ((grid, 1), (uneven, 1), (small_world, 1.05)):
        sums = nx.floyd_warshall_numpy(graph).sum(axis=1)
        center, searches = walking_path(network_of(graph), np.arange(len(graph)))
        assert sums[center] <= most * sums.min() and searches < len(graph) / 3


def test_kmeans_takes_its_centers_back_from_outliers():
    truth = np.repeat(np.arange(5), 200)
    points = np.random.default_rng(0).normal(0, 0.1, (1000, 2)) + np.outer(3 * truth, [1, 0])
    points[::200, 1] = [9, -9, 9, -9, 9]
    for seed in range(3):
        assert partition(KMeans(5, random_state=seed).fit_predict(points)) == partition(truth)
