"""Growing the best triplets into sites, no two of which are the same thing."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.matchers.searching import Motif, Occurrences, Searcher
from trivet_plugins.matchers.triplets import COMPACT, TYPES, Residues

MAX_SIZE = 12
KEPT_SUPPORT = 0.8
"""The share of its triplet's support that a site must keep as it grows."""
_EXEMPLARS, _FINAL_EXEMPLARS = 3, 16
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
    rows: list[int]
    support: int
    background_support: int
    score: float


class Grower:
    """Grows one site after another, each clear of those before it.

    Args:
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
        self._taken = np.zeros(len(residues.nodes), dtype=np.bool_)

    def choose(self, seeds: NDArray[np.int32], most: int) -> tuple[list[Site], bool]:
        """The sites, best first, and whether seeds were left over. Seeds are rows, best first."""
        sites: list[Site] = []
        while len(seeds) and len(sites) < most:
            rows, seeds = seeds[0].tolist(), seeds[1:]
            found = self._everywhere(rows)
            if self._overlaps(found):
                # Its other occurrences are seeds too, and need not be tried.
                copies = np.zeros_like(self._taken)
                copies[self._row_of[found.partners]] = True
                seeds = seeds[~copies[seeds].all(axis=1)]
                continue
            sites.append(self._grow(rows))
            self._taken[self._row_of[self._everywhere(sites[-1].rows).partners]] = True
            seeds = seeds[self._taken[seeds].sum(axis=1) < 2]
        return sorted(sites, key=lambda site: (-site.score, -len(site.rows))), bool(len(seeds))

    def _everywhere(self, rows: list[int]) -> Occurrences:
        return self._family.search(self._motif(rows), self._limits, every=True)

    def _overlaps(self, found: Occurrences) -> bool:
        """Whether earlier sites hold two of its residues, in a quarter of its structures."""
        shared = self._taken[self._row_of[found.partners]].sum(axis=1) >= 2
        return 4 * len(np.unique(found.structures[shared])) >= len(np.unique(found.structures))

    def _grow(self, rows: list[int]) -> Site:
        """Add the nearby residue that keeps the most support, for as long as one keeps enough."""
        best = self._try(rows)
        least = max(self._needed, KEPT_SUPPORT * best.support)
        while len(best.rows) < MAX_SIZE:
            # The most typical occurrence has the most typical surroundings.
            bases = dict.fromkeys(map(tuple, [best.rows, *self._exemplars(best, 1)]))
            trials = [self._try([*base, row]) for base in bases for row in self._near(list(base))]
            trials = [each for each in trials if each.support >= _PROMISING * least]
            trials.sort(key=lambda trial: trial.merit, reverse=True)
            fresh = (each for each in trials if not self._overlaps(each.found))
            centered = map(self._centered, islice(fresh, _EXEMPLARS))
            grown = max(centered, key=lambda trial: trial.merit, default=None)
            if grown is None or grown.support < least or self._overlaps(grown.found):
                break
            best = grown
        if not self._overlaps((final := self._centered(best, _FINAL_EXEMPLARS)).found):
            best = final
        rows = sorted(best.rows, key=lambda row: int(self.residues.nodes[row]))
        others = len(self._background.search(self._motif(rows), self._limits).structures)
        score = best.support / self._family.structure_count
        score -= others / max(self._background.structure_count, 1)
        return Site(rows, best.support, others, score)

    def _motif(self, rows: list[int]) -> Motif:
        labels = self.residues.labels[rows].tolist()
        return Motif(self._points[rows], [(TYPES[label],) for label in labels])

    def _try(self, rows: list[int]) -> Trial:
        return Trial(rows, self._family.search(self._motif(rows), self._limits))

    def _exemplars(self, trial: Trial, count: int) -> list[list[int]]:
        """The occurrences whose distances are nearest to the mean of all."""
        rows = self._row_of[trial.found.partners]
        points = self._points[rows]
        lengths = np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)
        errors = ((lengths - lengths.mean(axis=0)) ** 2).sum(axis=(1, 2, 3))
        return list(rows[np.argsort(errors, kind="stable")[:count]].tolist())

    def _centered(self, trial: Trial, count: int = _EXEMPLARS) -> Trial:
        """Move to a more typical occurrence, for as long as that gains support."""
        while True:
            other = max(map(self._try, self._exemplars(trial, count)), key=lambda each: each.merit)
            if other.support <= trial.support:
                return trial
            trial = other

    def _near(self, rows: list[int]) -> list[int]:
        """The other residues of the structure that lie near two of these."""
        start, end = self.residues.offsets[self.residues.structures[rows[0]] :][:2]
        centers = self._points[:, 1]
        near = ((centers[start:end, None] - centers[rows]) ** 2).sum(axis=2) <= COMPACT**2
        found = start + np.flatnonzero(near.sum(axis=1) >= 2)
        if self._taken[rows].any():
            found = found[~self._taken[found]]
        return [row for row in found.tolist() if row not in rows]
