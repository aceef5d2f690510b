import numpy as np
import pytest

from reference import motifs as reference
from support import moved
from trivet_plugins.geometry.superposition import deviates_at_most, deviation, fit_pairs
from trivet_plugins.geometry.thickness import thickness

SQUASHES = {"solid": [1, 1, 1], "planar": [1, 1, 0], "collinear": [1, 0, 0], "one point": [0, 0, 0]}


@pytest.mark.parametrize("squash", SQUASHES)
def test_superposition_agrees_with_kabsch(squash):
    rng = np.random.default_rng(0)
    for _ in range(300):
        count = int(rng.integers(3, 12))
        left = rng.normal(0, 2, (count, 3)) * SQUASHES[squash]
        right = left * rng.choice([1, -1]) + rng.normal(0, rng.choice([0, 0.01, 1]), left.shape)
        left, right = (np.ascontiguousarray(moved(points, rng)) for points in (left, right))
        fit = fit_pairs(left, right, np.arange(count).repeat(2).reshape(-1, 2), count)
        expected = reference.rmsd(left, right)
        assert np.sqrt(deviation(fit) / count) == pytest.approx(expected, abs=1e-6)
        assert deviates_at_most(fit, count * (expected + 1e-5) ** 2)
        assert expected < 1e-4 or not deviates_at_most(fit, count * (expected - 1e-5) ** 2)


@pytest.mark.parametrize("stretch", [1, 2, 0.5])
def test_superposition_of_symmetric_mirror_images(stretch):
    """The largest root is double or triple here."""
    rng = np.random.default_rng(2)
    points = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * [stretch, 1, 1]
    for _ in range(100):
        left, right = (np.ascontiguousarray(moved(points * sign, rng)) for sign in (1, -1))
        fit = fit_pairs(left, right, np.arange(4).repeat(2).reshape(-1, 2), 4)
        assert np.sqrt(deviation(fit) / 4) == pytest.approx(reference.rmsd(left, right), abs=1e-4)


@pytest.mark.parametrize("squash", SQUASHES)
def test_thickness_brackets_the_least_singular_value(squash):
    rng = np.random.default_rng(1)
    for _ in range(300):
        count = int(rng.integers(3, 12))
        points = np.ascontiguousarray(moved(rng.normal(0, 2, (count, 3)) * SQUASHES[squash], rng))
        low, high = thickness(points, 0, np.arange(count), count)
        least = np.linalg.svd(points - points.mean(axis=0))[1][-1]
        assert low - 1e-9 <= least <= high + 1e-9
        assert high - low < 0.02
