import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import moved
from trivet_plugins.geometry.rotation import superposing


@pytest.mark.parametrize("count", [1, 2, 3, 12])
def test_a_rigid_motion_is_undone(count):
    rng = np.random.default_rng(count)
    points = rng.normal(size=(count, 3))
    away = moved(points, rng)
    np.testing.assert_allclose(superposing(away, points).apply(away), points, atol=1e-9)


def test_a_mirror_image_is_turned_as_scipy_turns_it():
    points = np.random.default_rng(0).normal(size=(8, 3))
    points -= points.mean(axis=0)
    mirrored = points * [1, 1, -1]
    expected = Rotation.align_vectors(points, mirrored)[0].apply(mirrored)
    np.testing.assert_allclose(superposing(mirrored, points).apply(mirrored), expected, atol=1e-9)
