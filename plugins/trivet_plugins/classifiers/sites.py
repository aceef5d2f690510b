"""The votes of proteins' compact triplets of residues."""

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import offsets_of
from trivet_plugins.classifiers.validation import Labels
from trivet_plugins.classifiers.votes import Ballot, Holders, Tally
from trivet_plugins.geometry.residues import LimitParams
from trivet_plugins.hashers.pairs import PairIndex
from trivet_plugins.matchers.triplets import (
    TYPES,
    Residues,
    Share,
    by_labels,
    compact_triplets,
    match_triplets,
)

MOST_SOURCES = 25
"""In a class. All of its training structures are counted, but only so many lend their triplets."""


class PartParams(LimitParams, Share):
    seed: int


@trivet.stage("classify.triplets", version=1)
def tally_triplets(index: trivet.Shards[PairIndex], labels: Labels, params: PartParams) -> Tally:
    """Match a share of the triplets once, and weigh them anew in each split."""
    shards = list(index)
    residues = Residues.of(shards, set(TYPES) - {"UNK"})
    ballot = Ballot(labels, len(residues.offsets) - 1 - len(labels.targets))
    lends = _sources(ballot, params.seed)
    triplets = compact_triplets(residues, np.flatnonzero(lends.any(axis=1)), params)
    triplets = by_labels(residues, triplets)
    sources = residues.structures[triplets[:, 0]]
    hosts = np.concatenate([test for _, test in ballot.splits])
    for found in match_triplets(residues, triplets, hosts, params, params.limits(residues=True)):
        block = sources[found.first :][: len(found.offsets) - 1]
        holders = Holders(found.offsets, found.structures, np.ones_like(found.structures))
        classes = ballot.targets[block]
        weights = ballot.specific_weights(holders, classes, lends[block], merged=False)
        ballot.add(found.first, holders, classes, weights)
    sizes = [np.bincount(each.structures, minlength=each.structure_count) for each in shards]
    nodes = residues.nodes[triplets] - offsets_of(np.concatenate(sizes))[sources, None]
    return ballot.tally(sources, 3 * np.arange(len(triplets) + 1), nodes.ravel())


def _sources(ballot: Ballot, seed: int) -> NDArray[np.bool_]:
    """(structures, splits). All splits draw in one order, so that they share most sources."""
    draws = np.random.default_rng(seed).random(len(ballot.targets))
    order = np.lexsort((draws, ballot.targets))
    lends = np.zeros_like(ballot.trained)
    for split, sizes in enumerate(ballot.sizes):
        trained = order[ballot.trained[order, split]]
        ranks = np.arange(len(trained)) - offsets_of(sizes)[ballot.targets[trained]]
        lends[trained[ranks < MOST_SOURCES], split] = True
    return lends
