"""Growing the best triplets into sites, no two of which are the same thing."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet_plugins.geometry.pairing import Indices, Tolerances
from trivet_plugins.matchers.searching import Motif, Occurrences, Searcher
from trivet_plugins.matchers.triplets import COMPACT, TYPES, Residues

MAX_SIZE = 12
KEPT_SUPPORT = 0.8
"""The share of its triplet's support that a site must keep as it grows."""
_EXEMPLARS = 3
# A trial with so much of the support that it needs may reach it with a more typical exemplar.
_PROMISING = 0.25


class Trial(NamedTuple):
    """Some residues of one structure, as rows of `Residues`, and their best occurrences."""

    rows: list[int]
    found: Occurrences

    @property
    def support(self) -> int:
        return len(self.found.structures)

    @property
    def merit(self) -> tuple[int, float]:
        return self.support, -round(float(self.found.rmsds.sum()), 4)


class Site(NamedTuple):
    """`everywhere` has all its occurrences in the input, not each structure's best alone."""

    rows: list[int]
    support: int
    background_support: int
    score: float
    everywhere: Occurrences


class Grower:
    """Args:
    residues: Those of the input that a site may hold.
    needed: The least support.
    """

    def __init__(
        self,
        residues: Residues,
        family: Searcher,
        background: Searcher,
        limits: Tolerances,
        needed: int,
    ) -> None:
        self.residues = residues
        self._family, self._background = family, background
        self._limits, self._needed = limits, needed
        self._points = residues.points.reshape(-1, 2, 3)
        self._row_of = np.zeros(residues.nodes.max(initial=0) + 1, dtype=np.int64)
        self._row_of[residues.nodes] = np.arange(len(residues.nodes))

    def everywhere(self, rows: list[int]) -> Occurrences:
        return self._family.search(self._motif(rows), self._limits, every=True)

    def grow(self, rows: list[int]) -> Site:
        """Add the nearby residue that keeps the most support, for as long as one keeps enough."""
        best = self._try(rows)
        least = max(self._needed, KEPT_SUPPORT * best.support)
        while len(best.rows) < MAX_SIZE:
            # The most typical occurrence has the most typical surroundings.
            bases = [best.rows, *self._exemplars(best)[:1]]
            trials = [self._try([*base, row]) for base in bases for row in self._near(base)]
            trials.sort(key=lambda trial: trial.merit, reverse=True)
            trials = [each for each in trials[:_EXEMPLARS] if each.support >= _PROMISING * least]
            grown = max(map(self._centered, trials), key=lambda trial: trial.merit, default=None)
            if grown is None or grown.support < least:
                break
            best = grown
        rows = sorted(best.rows, key=lambda row: int(self.residues.nodes[row]))
        others = len(self._background.search(self._motif(rows), self._limits).structures)
        score = best.support / self._family.structure_count
        score -= others / max(self._background.structure_count, 1)
        return Site(rows, best.support, others, score, self.everywhere(rows))

    def _motif(self, rows: list[int]) -> Motif:
        labels = self.residues.labels[rows].tolist()
        return Motif(self._points[rows], [(TYPES[label],) for label in labels])

    def _try(self, rows: list[int]) -> Trial:
        return Trial(rows, self._family.search(self._motif(rows), self._limits))

    def _exemplars(self, trial: Trial) -> list[list[int]]:
        """The occurrences whose distances are nearest to the mean of all."""
        rows = self._row_of[trial.found.partners]
        points = self._points[rows]
        lengths = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
        errors = ((lengths - lengths.mean(axis=0)) ** 2).sum(axis=(1, 2, 3))
        return list(rows[np.argsort(errors, kind="stable")[:_EXEMPLARS]].tolist())

    def _centered(self, trial: Trial) -> Trial:
        """Move to a more typical occurrence, for as long as that gains support."""
        while True:
            other = max(map(self._try, self._exemplars(trial)), key=lambda each: each.merit)
            if other.support <= trial.support:
                return trial
            trial = other

    def _near(self, rows: list[int]) -> list[int]:
        """The other residues of the structure that lie near two of these."""
        start, end = self.residues.offsets[self.residues.structures[rows[0]] :][:2]
        centers = self._points[:, 1]
        near = ((centers[start:end, None] - centers[rows]) ** 2).sum(axis=2) <= COMPACT**2
        found = start + np.flatnonzero(near.sum(axis=1) >= 2)
        return [row for row in found.tolist() if row not in rows]


def overlap(first: Occurrences, second: Occurrences) -> bool:
    """Whether half of the smaller lies in the other, in a quarter of the structures with both."""
    small, large = sorted([first, second], key=lambda each: each.partners.shape[1])
    shared = np.isin(small.partners, large.partners, kind="table").mean(axis=1) >= 0.5
    both = len(np.intersect1d(small.structures, large.structures))
    return 4 * len(np.unique(small.structures[shared])) >= max(both, 1)


def choose_sites(grower: Grower, seeds: NDArray[np.int32], most: int) -> tuple[list[Site], bool]:
    """The sites, best first, and whether seeds were left over. `seeds` are rows, best first."""
    sites: list[Site] = []
    nodes: Indices = grower.residues.nodes[seeds]
    waiting = np.ones(len(seeds), dtype=np.bool_)

    def drop(found: Occurrences, shared: int) -> None:
        rows = np.flatnonzero(waiting)
        waiting[rows] = np.isin(nodes[rows], found.partners, kind="table").sum(axis=1) < shared

    while waiting.any() and len(sites) < most:
        rows = seeds[waiting.argmax()].tolist()
        found = grower.everywhere(rows)
        drop(found, 3)
        if any(overlap(found, other.everywhere) for other in sites):
            continue
        site = grower.grow(rows)
        rivals = [overlap(site.everywhere, other.everywhere) for other in sites]
        if all(site.score > other.score for other in itertools.compress(sites, rivals)):
            sites = [*(each for each, rival in zip(sites, rivals, strict=True) if not rival), site]
            drop(site.everywhere, 2)
    return sorted(sites, key=lambda site: (-site.score, -len(site.rows))), bool(waiting.any())
