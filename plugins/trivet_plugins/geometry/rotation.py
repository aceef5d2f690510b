"""The rigid motion that lays points on their partners (Kabsch's method).

This is for writing structures out. To decide whether points fit, `superposition` is far quicker.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]


class Motion(NamedTuple):
    """A rotation (3, 3) of row vectors about the origin, and then a translation (3,)."""

    rotation: Points
    translation: Points

    def apply(self, points: Points) -> Points:
        """Move points (..., 3)."""
        return points @ self.rotation + self.translation


def superposing(moving: Points, fixed: Points) -> Motion:
    """The motion, without reflection, that brings `moving` (n, 3) closest to `fixed` (n, 3)."""
    start, end = moving.mean(axis=0), fixed.mean(axis=0)
    left, _, right = np.linalg.svd((moving - start).T @ (fixed - end))
    if np.linalg.det(left @ right) < 0:
        left[:, 2] *= -1
    rotation = left @ right
    return Motion(rotation, end - start @ rotation)
