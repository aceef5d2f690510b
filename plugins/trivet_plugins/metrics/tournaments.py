"""Approximate 1-medians and farthest pairs by tournament (Reforgiato's thesis, 3.1 and 3.3).

Each function serves many groups at once, so that a whole level of a tree costs a few calls.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trivet.data import offsets_of, rows_of, take_rows
from trivet_plugins.metrics.spaces import Space, is_euclidean
from trivet_plugins.metrics.vectors import Floats, Rows

_MEDIAN_ENTRANTS = 2187
_ANTIPOLE_ENTRANTS = 243
_FEWEST_FINALISTS = 8
_DIRECTIONS = 8
_SAMPLED_PAIRS = 1000


class Groups(NamedTuple):
    """Sets of objects end to end. None is empty, and each is in random order."""

    members: Rows
    offsets: Rows

    @classmethod
    def one(cls, members: Rows, rng: np.random.Generator) -> "Groups":
        return cls(rng.permutation(members), offsets_of([len(members)]))

    @property
    def sizes(self) -> Rows:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Rows:
        return rows_of(self.offsets)

    @property
    def places(self) -> Rows:
        """Each member's place in its group."""
        return np.arange(len(self.members)) - np.repeat(self.offsets[:-1], self.sizes)

    def take(self, groups: Rows) -> "Groups":
        offsets, elements = take_rows(self.offsets, groups)
        return Groups(self.members[elements], offsets)

    def keep(self, kept: NDArray[np.bool_]) -> "Groups":
        return Groups(self.members[kept], offsets_of(kept)[self.offsets])

    def first(self, most: int) -> "Groups":
        """A random sample of each."""
        offsets = offsets_of(np.minimum(self.sizes, most))
        shifts = np.repeat(self.offsets[:-1] - offsets[:-1], np.diff(offsets))
        return Groups(self.members[np.arange(offsets[-1]) + shifts], offsets)


class Halves(NamedTuple):
    """Groups cut in two.

    Attributes:
        groups: Numbers 2i and 2i + 1 are the halves of group i.
        distances: (members, 2) from each member of `groups` to the two poles.
    """

    groups: Groups
    distances: Floats


def least_of(values: Floats, offsets: Rows) -> Rows:
    """Where in `values` the first least value of each group lies."""
    least = np.minimum.reduceat(values, offsets[:-1])
    hits = np.flatnonzero(values == np.repeat(least, np.diff(offsets)))
    return hits[np.searchsorted(hits, offsets[:-1])]


def _finalists(space: Space, groups: Groups, rng: np.random.Generator, *, central: bool) -> Groups:
    """Play in threes. The 1-median of each three goes on if `central`, and otherwise the rest."""
    enough = np.maximum(np.sqrt(groups.sizes), _FEWEST_FINALISTS)
    while (groups.sizes > enough).any():
        owners = groups.owners
        playing = groups.places < np.where(groups.sizes > enough, groups.sizes // 3 * 3, 0)[owners]
        threes = groups.members[playing].reshape(-1, 3)
        # The 1-median of a triangle faces its longest side.
        facing = space.between(threes[:, [1, 2, 0]], threes[:, [2, 0, 1]])
        kept = ~playing
        kept[playing] = ((facing.argmax(axis=1)[:, None] == np.arange(3)) == central).ravel()
        groups = groups.keep(kept)
        shuffle = np.argsort(groups.owners + rng.random(len(groups.members)) / 2, kind="stable")
        groups = Groups(groups.members[shuffle], groups.offsets)
    return groups


def _all_pairs(groups: Groups) -> tuple[Rows, Rows]:
    """As places in `members`, group by group."""
    offsets = offsets_of(groups.places)
    later = rows_of(offsets)
    return later - 1 - (np.arange(len(later)) - offsets[later]), later


def medians(space: Space, groups: Groups, rng: np.random.Generator) -> Rows:
    """A member of each group whose distances to the others have nearly the least sum."""
    final = _finalists(space, groups.first(_MEDIAN_ENTRANTS), rng, central=True)
    pairs = _all_pairs(final)
    distances = space.between(final.members[pairs[0]], final.members[pairs[1]])
    sums = np.zeros(len(final.members))
    for side in pairs:
        sums += np.bincount(side, distances, len(sums))
    return final.members[least_of(sums, final.offsets)]


def antipoles(space: Space, groups: Groups, rng: np.random.Generator) -> tuple[Rows, Floats]:
    """(groups, 2) members that are nearly the farthest pair, and their distance.

    Each group needs two members. In the Euclidean plane the distance is the pseudo-diameter,
    which is at least cos(π/16) of the diameter.
    """
    if is_euclidean(space) and space.items.shape[1] <= 2:
        final = _extremes(space.items, groups)
    else:
        final = _finalists(space, groups.first(_ANTIPOLE_ENTRANTS), rng, central=False)
    pairs = final.members[np.column_stack(_all_pairs(final))]
    distances = space.between(pairs[:, 0], pairs[:, 1])
    # The extremes may repeat an object, which must not become both poles.
    scores = np.where(pairs[:, 0] == pairs[:, 1], 1, -distances)
    best = least_of(scores, offsets_of(final.sizes * (final.sizes - 1) // 2))
    return pairs[best], distances[best]


def _extremes(points: Floats, groups: Groups) -> Groups:
    """Each group's outermost members along the axes and their repeated bisectors."""
    across, up = points[groups.members, 0], points[groups.members, -1]
    places = [groups.offsets[:-1], groups.offsets[:-1] + 1]
    for angle in np.arange(2 * _DIRECTIONS) * np.pi / _DIRECTIONS:
        places.append(least_of(across * np.cos(angle) + up * np.sin(angle), groups.offsets))
    members = groups.members[np.column_stack(places)].ravel()
    return Groups(members, np.arange(len(groups.offsets)) * len(places))


def bisect(space: Space, groups: Groups, poles: Rows, *, share_ties: ArrayLike) -> Halves:
    """Give each member to the nearer of its group's (groups, 2) poles.

    Args:
        share_ties: For all groups or for each, whether ties go to each pole in turn. That parts
            duplicates; but without it, objects that are all equally far apart split off singly.
    """
    owners, members = groups.owners, groups.members
    own = poles[owners]
    distances = space.between(members[:, None], own)
    tied = (distances[:, 0] == distances[:, 1]) & np.broadcast_to(share_ties, len(poles))[owners]
    second = np.where(tied, np.cumsum(tied) % 2 == 1, distances[:, 1] < distances[:, 0])
    second = (second | (members == own[:, 1])) & (members != own[:, 0])
    halves = 2 * owners + second
    order = np.argsort(halves, kind="stable")
    return Halves(Groups(members[order], offsets_of(np.bincount(halves))), distances[order])


def typical_distance(space: Space, rng: np.random.Generator) -> float:
    """The median distance between objects that differ, from a sample of pairs."""
    count = min(_SAMPLED_PAIRS, 4 * len(space))
    distances = space.between(*rng.integers(len(space), size=(2, count)))
    return float(np.median(distances[distances > 0])) if distances.any() else 0.0
