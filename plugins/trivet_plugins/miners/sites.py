"""Sites: small sets of residues whose shape a family shares, and other proteins lack."""

from typing import Annotated

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, offsets_of
from trivet_plugins.geometry.pairing import Indices, Tolerances
from trivet_plugins.geometry.residues import LABEL_OF_LETTER, LimitParams
from trivet_plugins.hashers.pairs import PairIndex
from trivet_plugins.matchers.searching import Searcher
from trivet_plugins.matchers.triplets import (
    TYPES,
    Residues,
    Share,
    by_labels,
    compact_triplets,
    count_parts,
    match_triplets,
)
from trivet_plugins.miners.growth import Grower
from trivet_plugins.miners.support import MinSupport, structures_needed

_GROUPS = {"all": "ACDEFGHIKLMNPQRSTVWY", "polar": "CDEHKNQRSTY"}


def _checked(text: str) -> str:
    letters = text.replace(",", "").replace(" ", "")
    if text in _GROUPS or (letters and set(letters) <= set(LABEL_OF_LETTER)):
        return letters
    raise ValueError(f"must be all, polar, or capital one-letter codes such as CHDE, got {text}")


class SeedParams(LimitParams):
    residues: Annotated[str, pydantic.AfterValidator(_checked)] = "all"
    """The types that a site may hold: all, polar, or one-letter codes."""
    min_support: MinSupport = "50%"
    """The fewest structures of the input that hold a site: a count, or a share."""

    @property
    def types(self) -> set[str]:
        return {LABEL_OF_LETTER[letter] for letter in _GROUPS.get(self.residues, self.residues)}


class SiteParams(SeedParams):
    max_sites: int = pydantic.Field(20, ge=1, le=9999)
    """The most sites that are reported."""


class PartParams(SeedParams, Share):
    pass


class Seeds(Artifact):
    """The compact triplets with enough support, as rows of the input's `Residues`."""

    triplets: NDArray[np.int32]
    scores: NDArray[np.float64]


class Sites(Artifact):
    """The sites, best first. Structures and nodes are numbered through the whole input.

    Attributes:
        offsets: (sites + 1,) into `nodes`, `labels` and `points`.
    """

    tolerance: float
    rmsd: float
    sources: Indices
    supports: Indices
    background_supports: Indices
    scores: NDArray[np.float64]
    offsets: Indices
    nodes: Indices
    labels: tuple[str, ...]
    points: NDArray[np.float64]


@trivet.stage("mine.seeds", version=1)
def count_seeds(
    index: trivet.Shards[PairIndex], background: trivet.Shards[PairIndex], params: PartParams
) -> Seeds:
    """Count a share of the triplets in the input, and the frequent ones in the background."""
    shards = list(index)
    residues = Residues.of([*shards, *background], params.types)
    count = sum(shard.structure_count for shard in shards)
    family, others = np.split(np.arange(len(residues.offsets) - 1), [count])
    limits = params.limits(residues=True)
    triplets = by_labels(residues, compact_triplets(residues, family, params))
    supports = _supports(residues, triplets, family, params, limits)
    frequent = supports >= structures_needed(params.min_support, count)
    triplets, shares = triplets[frequent], supports[frequent] / count
    elsewhere = _supports(residues, triplets, others, params, limits) / max(len(others), 1)
    return Seeds(triplets=triplets, scores=shares - elsewhere)


def _supports(
    residues: Residues,
    triplets: NDArray[np.int32],
    hosts: Indices,
    share: Share,
    limits: Tolerances,
) -> Indices:
    blocks = match_triplets(residues, triplets, hosts, share, limits)
    return np.concatenate([np.empty(0, np.int64), *(np.diff(each.offsets) for each in blocks)])


@trivet.stage("mine.grow", version=3)
def grow_sites(
    index: trivet.Shards[PairIndex],
    background: trivet.Shards[PairIndex],
    seeds: trivet.Shards[Seeds],
    params: SiteParams,
) -> Sites:
    shards, parts = list(index), list(seeds)
    residues, family = Residues.of(shards, params.types), Searcher(shards)
    needed = structures_needed(params.min_support, family.structure_count)
    if needed == 1:
        trivet.warn(
            "a support of one structure makes any residues a site; add structures, or raise "
            "min_support"
        )
    limits = params.limits(residues=True)
    triplets = np.concatenate([part.triplets for part in parts])
    scores = np.concatenate([part.scores for part in parts])
    order = np.lexsort([*triplets.T[::-1], -scores])
    grower = Grower(residues, family, Searcher(list(background)), limits, needed)
    sites, more = grower.choose(triplets[order], params.max_sites)
    if more:
        trivet.incomplete(f"the search stopped at {len(sites)} sites; max_sites raises the limit")
    if not sites:
        trivet.warn(f"no site is in {needed:,} structures; lower min_support, or raise tolerance")
    rows = np.array([row for site in sites for row in site.rows], dtype=np.int64)
    offsets = offsets_of([len(site.rows) for site in sites])
    return Sites(
        tolerance=limits.tolerance,
        rmsd=limits.rmsd,
        sources=residues.structures[rows[offsets[:-1]]],
        supports=np.array([site.support for site in sites], dtype=np.int64),
        background_supports=np.array([site.background_support for site in sites], dtype=np.int64),
        scores=np.array([site.score for site in sites], dtype=np.float64),
        offsets=offsets,
        nodes=residues.nodes[rows],
        labels=tuple(TYPES[label] for label in residues.labels[rows].tolist()),
        points=residues.points.reshape(-1, 2, 3)[rows],
    )


@trivet.stage("mine.sites", version=1, steps=[count_seeds, grow_sites])
def mine_sites(
    index: trivet.Shards[PairIndex], background: trivet.Shards[PairIndex], params: SiteParams
) -> trivet.Rounds[Sites]:
    """Count every compact triplet of residues, and grow the best into distinct sites."""
    shards = list(index)
    if not shards or any(set(each.label_names) - set(TYPES) for each in [*shards, *background]):
        raise trivet.InputError(
            "sites are made of residues, so the input and the background must be proteins alone; "
            "remove the other structures, or use find-motifs for molecules"
        )
    parts = count_parts(sum(len(shard.nodes) for shard in shards))
    common = params.model_dump(exclude={"max_sites"})
    shares = [PartParams(**common, part=part, parts=parts) for part in range(parts)]
    seeds = yield count_seeds.on(shares, index=index, background=background)
    return (yield grow_sites.on(params, index=index, background=background, seeds=seeds))
