"""The embedders against the thesis's propositions and costs."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from trivet_plugins.estimators import AvgMap, FastMap, MaxMap, MetricMap, MinMap


def estimated(embedder, objects):
    return embedder.pairwise_distances(embedder.fit_transform(objects))


def error(embedder, objects, true):
    return np.abs(estimated(embedder, objects) - true).sum() / true.sum()


@pytest.mark.parametrize(
    ("count", "k"), [(1, 3), (2, 1), (7, 10), (25, 10), (200, 1), (200, 2), (200, 12)]
)
def test_distance_calls_stay_within_the_thesis(count, k):
    points = np.random.default_rng(0).random((count, 15))
    limits = {FastMap: 3 * count * k + count, MetricMap: 4 * k * k + (count - 2 * k) * (k + 1)}
    for kind, limit in limits.items():
        calls = []
        embedder = kind(
            k, metric=lambda a, b, calls=calls: calls.append(1) or np.linalg.norm(a - b)
        )
        assert embedder.fit(points).distance_calls_ == len(calls) <= limit


@pytest.mark.parametrize("kind", [FastMap, MetricMap, AvgMap, MinMap, MaxMap])
@pytest.mark.parametrize("seed", range(3))
def test_euclidean_data_is_never_overestimated_and_exact_at_its_dimension(kind, seed):
    points = np.random.default_rng(seed).random((150, 8)) * np.logspace(0, 3, 8) + 1e4
    true = cdist(points, points)
    for k in (1, 3, 7, 8, 12):
        embedder = kind(k, random_state=seed).fit(points[:100])
        images = embedder.transform(points)
        assert images[:100] == pytest.approx(embedder.embedding_)
        distances = embedder.pairwise_distances(images)
        assert (distances <= true + 1e-6).all()
        assert np.allclose(distances, true, atol=1e-6, rtol=0) == (k >= 8)


def test_maxmap_beats_both_its_parts():
    points = np.random.default_rng(1).random((300, 20))
    true = cdist(points, points)
    for k in (2, 10, 15):
        fast, metric = estimated(FastMap(k), points), estimated(MetricMap(k), points)
        assert np.allclose(estimated(MaxMap(k), points), np.maximum(fast, metric))
        assert np.allclose(estimated(MinMap(k), points), np.minimum(fast, metric))
        assert np.allclose(estimated(AvgMap(k), points), (fast + metric) / 2)
        parts = [error(kind(k), points, true) for kind in (FastMap, MetricMap)]
        assert error(MaxMap(k), points, true) < min(parts)


def test_negative_axes_fit_what_no_euclidean_space_can():
    star = np.array([[0, 1, 1, 1], [1, 0, 2, 2], [1, 2, 0, 2], [1, 2, 2, 0]])
    embedder = MetricMap(3, metric="precomputed")
    assert estimated(embedder, star) == pytest.approx(star, abs=1e-7)
    assert embedder.signs_.tolist() == [1, 1, -1]
    assert embedder.transform(star[2:]) == pytest.approx(embedder.embedding_[2:])


@pytest.mark.parametrize("kind", [FastMap, MetricMap])
def test_more_axes_do_not_blow_up_on_other_distances(kind):
    upper = np.triu(np.random.default_rng(2).uniform(50, 100, (200, 200)), 1)
    true = upper + upper.T
    few, many = (error(kind(k, metric="precomputed"), true, true) for k in (3, 40))
    assert many < few < 0.7


@pytest.mark.parametrize("kind", [FastMap, MetricMap, MaxMap])
def test_objects_that_are_all_alike(kind):
    embedder = kind(3, metric="levenshtein")
    assert not embedder.fit_transform(["same"] * 5).any() and not embedder.signs_.any()
    assert not embedder.transform(["other"]).any()
