"""The votes of fragments: molecules' rigid ones, or the thesis's backbone windows."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Fragments, offsets_of, rows_of
from trivet_plugins.classifiers.validation import UNLABELED, Indices, Labels
from trivet_plugins.classifiers.votes import Ballot, Holders, Tally, thesis_weights
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.hashers.triplets import TripletParams, hash_triplets
from trivet_plugins.matchers.motifs import MatchParams, match_motifs
from trivet_plugins.miners.candidates import MAX_NODES
from trivet_plugins.miners.congruence import find_leaders

_SMALLEST = 4
# The thesis's base values (table 2.3).
_THESIS_MUTATIONS, _THESIS_SUPPORT = 1, 3


class FragmentParams(Tolerances):
    windows: bool


class SplitParams(FragmentParams):
    split: int


class Rows(Artifact):
    """Places among the candidates."""

    rows: Indices


class Usable(Artifact):
    """(motifs, splits) whether a split's training gave rise to a motif."""

    usable: NDArray[np.bool_]


class Chosen(NamedTuple):
    motifs: Fragments
    usable: Usable


class Counts(Artifact):
    """For each motif and structure of a shard that holds it, how many times it counts."""

    motifs: Indices
    structures: NDArray[np.int32]
    counts: NDArray[np.int32]


@trivet.stage("classify.hosts", version=1)
def select_hosts(fragments: trivet.Shards[Fragments], labels: Labels) -> Iterator[Fragments]:
    """Drop the unlabelled structures, and number the others through all shards."""
    firsts = offsets_of([shard.structure_count for shard in fragments]).tolist()
    wanted = np.ones(firsts[-1], dtype=np.bool_)
    wanted[: len(labels.targets)] = labels.targets != UNLABELED
    for shard, first in zip(fragments, firsts, strict=False):
        kept = shard.take(np.flatnonzero(wanted[shard.structures + first]))
        yield dataclasses.replace(
            kept, structure_count=firsts[-1], structures=kept.structures + first
        )


def _candidates(hosts: trivet.Shards[Fragments]) -> Fragments:
    """Each fragment, and each host that is more than its fragment."""
    own = Fragments.concatenate(list(hosts), same_input=True)
    whole = dataclasses.replace(own, sizes=np.diff(own.offsets).astype(np.int32))
    larger = whole.take(np.flatnonzero(whole.sizes > own.sizes))
    both = Fragments.concatenate([own, larger], same_input=True)
    return both.take(np.flatnonzero((both.sizes >= _SMALLEST) & (both.sizes <= MAX_NODES)))


@trivet.stage("classify.mine", version=3)
def mine_split(hosts: trivet.Shards[Fragments], labels: Labels, params: SplitParams) -> Rows:
    """Merge the congruent candidates of each class, among one split's training structures."""
    candidates = _candidates(hosts)
    train = labels.splits(candidates.structure_count - len(labels.targets))[params.split].train
    leaders = [np.empty(0, dtype=np.int64)]
    for target in range(len(labels.classes)):
        members = train[labels.targets[train] == target]
        rows = np.flatnonzero(np.isin(candidates.structures, members))
        if len(rows):
            leaders.append(rows[np.unique(find_leaders(candidates.take(rows), params))])
    return Rows(rows=np.concatenate(leaders))


@trivet.stage("classify.unite", version=1)
def unite_splits(hosts: trivet.Shards[Fragments], mined: trivet.Shards[Rows]) -> Chosen:
    """Splits share most of their motifs, so each is matched once."""
    rows = np.unique(np.concatenate([each.rows for each in mined]))
    usable = np.stack([np.isin(rows, each.rows) for each in mined], axis=1)
    return Chosen(_candidates(hosts).take(rows), Usable(usable=usable))


@trivet.stage("classify.count", version=1)
def count_motifs(hosts: Fragments, motifs: Fragments, params: FragmentParams) -> Counts:
    """A molecule counts once for a motif, and a protein once for each window that holds it."""
    if params.windows:
        owners, units = hosts.structures, np.arange(len(hosts))
    else:
        owners, units = np.unique(hosts.structures, return_inverse=True)
    apart = dataclasses.replace(
        hosts, structure_count=len(owners), structures=units.astype(np.int32)
    )
    table = hash_triplets(apart, TripletParams(tolerance=params.tolerance))
    mutations = _THESIS_MUTATIONS * params.windows
    settings = MatchParams(tolerance=params.tolerance, rmsd=params.rmsd, mutations=mutations)
    matches = match_motifs(apart, table, motifs, settings)
    cells = rows_of(matches.offsets) * hosts.structure_count + owners[matches.structures]
    cells, counts = np.unique(cells, return_counts=True)
    rows, structures = np.divmod(cells, hosts.structure_count)
    return Counts(
        motifs=rows, structures=structures.astype(np.int32), counts=counts.astype(np.int32)
    )


@trivet.stage("classify.weigh", version=1)
def tally_fragments(
    motifs: Fragments,
    usable: Usable,
    counts: trivet.Shards[Counts],
    labels: Labels,
    params: FragmentParams,
) -> Tally:
    parts = list(counts)
    rows = np.concatenate([part.motifs for part in parts])
    order = np.argsort(rows, kind="stable")
    holders = Holders(
        offsets_of(np.bincount(rows, minlength=len(motifs))),
        np.concatenate([part.structures for part in parts])[order],
        np.concatenate([part.counts for part in parts])[order],
    )
    ballot = Ballot(labels, motifs.structure_count - len(labels.targets))
    classes = ballot.targets[motifs.structures]
    if params.windows:
        weights = thesis_weights(ballot, holders, classes, usable.usable, _THESIS_SUPPORT)
    else:
        weights = ballot.specific_weights(holders, classes, usable.usable, merged=True)
    ballot.add(0, holders, classes, weights)
    owners = rows_of(motifs.offsets)
    own = np.arange(len(owners)) - motifs.offsets[owners] < motifs.sizes[owners]
    sources, nodes = motifs.structures.astype(np.int64), motifs.nodes[own].astype(np.int64)
    return ballot.tally(sources, offsets_of(motifs.sizes), nodes)


@trivet.stage(
    "classify.fragments",
    version=1,
    steps=[select_hosts, mine_split, unite_splits, count_motifs, tally_fragments],
)
def vote_by_fragments(
    fragments: trivet.Shards[Fragments], labels: trivet.Shards[Labels], params: FragmentParams
) -> trivet.Rounds[Tally]:
    hosts = yield select_hosts.on(fragments=fragments, labels=labels)
    splits = labels[0].splits(hosts[0].structure_count - len(labels[0].targets))
    each = [SplitParams(**vars(params), split=split) for split in range(len(splits))]
    mined = yield mine_split.on(each, hosts=hosts, labels=labels)
    chosen = yield unite_splits.on(hosts=hosts, mined=mined)
    counts = yield count_motifs.on(params, hosts=hosts, motifs=chosen["motifs"])
    return (yield tally_fragments.on(params, counts=counts, labels=labels, **chosen))
