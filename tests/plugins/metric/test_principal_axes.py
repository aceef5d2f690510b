"""The Antipole tree answers alike whichever axes it rules objects out by."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from trivet_plugins.estimators import AntipoleTree


@pytest.mark.parametrize(("dimensions", "axes"), [(1, 5), (5, 2), (30, 16), (30, 99)])
def test_answers_are_those_of_a_scan_through_insertion_and_saving(dimensions, axes):
    walks = np.random.default_rng(0).integers(-1, 2, (900, dimensions)).cumsum(axis=1) + 1e6
    queries, points = walks[:100], walks[50:]
    tree = AntipoleTree(5, principal_axes=axes, leaf_size=128).fit(points[:500])
    tree.partial_fit(points[500:]).save("tree")
    distances = cdist(queries, points)
    for each in (tree, AntipoleTree.load("tree")):
        assert np.array_equal(each.kneighbors(queries)[1], distances.argsort(stable=True)[:, :5])
        within = each.radius_neighbors(queries, 6)[1]
        assert list(map(len, within)) == (distances <= 6).sum(axis=1).tolist()


def test_many_points_with_no_wide_axis():
    queries, points = np.split(np.random.default_rng(0).random((8000, 48)), [20])
    rows = AntipoleTree(1, principal_axes=40).fit(points).kneighbors(queries)[1]
    assert np.array_equal(rows[:, 0], cdist(queries, points).argmin(axis=1))
