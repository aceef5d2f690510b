"""Antipole clustering: cut the objects in two between a far pair, until each part is small."""

from typing import NamedTuple

import numpy as np

from trivet.data import offsets_of
from trivet_plugins.metrics.spaces import Space
from trivet_plugins.metrics.tournaments import (
    Groups,
    antipoles,
    bisect,
    least_of,
    medians,
    typical_distance,
)
from trivet_plugins.metrics.vectors import Floats, Rows

# So many objects, almost all as far from their centre as the farthest, are too slow to part singly.
_MANY = 1000
_ALMOST = 0.9
_MENDING_CALLS_AN_OBJECT = 16
_JUDGES = 200


class _Spread(NamedTuple):
    """For each group: its centre, the member farthest from that, how far, and the mean."""

    centers: Rows
    farthest: Rows
    radii: Floats
    means: Floats


def radius_for(space: Space, tightness: int, rng: np.random.Generator) -> float:
    """From 0.9 of the median distance at tightness 1, down to a quarter of that at 4."""
    return 0.9 * typical_distance(space, rng) * (5 - tightness) / 4


def centers_within(space: Space, radius: float, rng: np.random.Generator) -> Rows:
    """For each object, its cluster's centre: a member that is no farther than `radius`."""
    assigned = np.empty(len(space), dtype=np.int64)
    groups = Groups.one(np.arange(len(space)), rng)
    while True:
        spread = _spread(space, groups, rng)
        assigned[groups.members] = spread.centers[groups.owners]
        wide = np.flatnonzero(spread.radii > radius)
        if not len(wide):
            return _mended(space, assigned, radius)
        groups = groups.take(wide)
        poles, gaps = antipoles(space, groups, rng)
        # The tournament sees a sample, which may miss the few members that lie far out.
        outliers = np.column_stack([spread.centers, spread.farthest])[wide]
        poles = np.where(gaps[:, None] > radius, poles, outliers)
        featureless = (groups.sizes > _MANY) & (spread.means[wide] > _ALMOST * spread.radii[wide])
        groups = bisect(space, groups, poles, share_ties=featureless).groups


def _mended(space: Space, assigned: Rows, radius: float) -> Rows:
    """Let each cluster, the largest first, take in those that lie wholly within its radius.

    Early cuts run through natural clusters, and leave slivers of them behind.
    """
    centers, sizes = np.unique(assigned, return_counts=True)
    clusters = Groups(np.argsort(assigned, kind="stable"), offsets_of(sizes))
    left = np.argsort(-sizes, kind="stable")
    allowed = space.calls + _MENDING_CALLS_AN_OBJECT * len(space)
    while len(left) > 1 and space.calls < allowed:
        center, left = centers[left[0]], left[1:]
        near = np.flatnonzero(space.between(centers[left], center) <= radius)
        if len(near):
            tried = clusters.take(left[near])
            distances = space.between(tried.members, center)
            fits = np.maximum.reduceat(distances, tried.offsets[:-1]) <= radius
            assigned[tried.members[fits[tried.owners]]] = center
            left = np.delete(left, near[fits])
    return assigned


def _spread(space: Space, groups: Groups, rng: np.random.Generator) -> _Spread:
    centers = medians(space, groups, rng)
    distances = space.between(groups.members, centers[groups.owners])
    farthest = least_of(-distances, groups.offsets)
    means = np.add.reduceat(distances, groups.offsets[:-1]) / groups.sizes
    return _Spread(centers, groups.members[farthest], distances[farthest], means)


def _best_two(space: Space, group: Groups, three: Rows) -> Rows:
    """(1, 2) the pair that serves a sample of the group best.

    Where a large cluster lies between the poles, the centre and one pole leave it whole.
    """
    distances = space.between(group.first(_JUDGES).members[:, None], three)
    pairs = np.array([[0, 1], [0, 2], [1, 2]])
    costs = (distances[:, pairs].min(axis=2) ** 2).sum(axis=0)
    # Poles that are alike would not part the group.
    costs[space.between(*three[pairs].T) == 0] = np.inf
    return three[None, pairs[costs.argmin()]]


def centers_of(space: Space, k: int, rng: np.random.Generator) -> Rows:
    """For each object, its centre among `k`, or among fewer if fewer objects differ.

    The cluster with the largest sum of squared distances is cut each time. A cut may run through
    a natural cluster, so any object that is nearer to a new centre then moves to it.
    """
    everything = np.arange(len(space))
    assigned = np.repeat(medians(space, Groups.one(everything, rng), rng), len(space))
    distances = space.between(everything, assigned)
    for _ in range(k - 1):
        if not distances.any():
            break
        center = np.bincount(assigned, distances**2).argmax()
        group = Groups.one(np.flatnonzero(assigned == center), rng)
        poles, gaps = antipoles(space, group, rng)
        if not gaps[0]:
            poles = np.array([[center, group.members[distances[group.members].argmax()]]])
        elif center not in poles:
            poles = _best_two(space, group, np.append(poles, center))
        centers = medians(space, bisect(space, group, poles, share_ties=False).groups, rng)
        distances[group.members] = np.inf
        for center in centers:
            offered = space.between(everything, center)
            nearer = (offered < distances) | (everything == center)
            assigned[nearer], distances[nearer] = center, offered[nearer]
    return assigned
