"""Choosing the motifs: every candidate with enough support is congruent to one, and no two are.

Congruence is not transitive. Where a leader falls short of `min_support`, a member that it stood
for may not, so such members get a count of their own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import (
    Artifact,
    Fragments,
    Graphs,
    HashTable,
    Texts,
    offsets_of,
    rows_of,
    take_rows,
)
from trivet_plugins.geometry.pairing import Indices
from trivet_plugins.matchers.motifs import Matches, match_motifs
from trivet_plugins.miners.candidates import Candidates
from trivet_plugins.miners.congruence import find_leaders
from trivet_plugins.miners.support import MinSupport, structures_needed


class MinedMotifs(Artifact):
    """The motifs, in the order in which they are reported.

    Attributes:
        fragments: With structures counted through the whole input.
        names: Of the nodes of `fragments`.
        counts: (motifs, mutations + 1) structures by the fewest mutations that they need.
        rows: Each one's place among the shapes and then the strays.
    """

    fragments: Fragments
    names: Texts
    counts: NDArray[np.int64]
    rows: NDArray[np.int64]


class Mined(NamedTuple):
    motifs: MinedMotifs
    listed: Matches


class Places(Artifact):
    places: NDArray[np.int64]


class Strays(NamedTuple):
    """The members that no frequent leader is congruent to, and their places among all members."""

    fragments: Fragments
    places: Places


class SupportParams(trivet.Params):
    min_support: MinSupport = 3
    """The fewest structures that a motif occurs in: a count, or a share such as 5%."""


class ListParams(trivet.Params):
    max_occurrences: int = pydantic.Field(100, ge=0)
    """The most structures listed for a motif, or 0 for all. Supports always count all."""


class MineParams(SupportParams, ListParams):
    pass


def _counts(shards: Sequence[Matches]) -> Indices:
    """(motifs, mutations + 1) structures by the fewest mutations that they need."""
    total: Indices | int = 0
    for shard in shards:
        shape = (len(shard.offsets) - 1, shard.params.mutations + 1)
        cells = rows_of(shard.offsets) * shape[1] + shard.mutations
        total = total + np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)
    return np.asarray(total)


@trivet.stage("mine.strays", version=1)
def find_strays(
    members: Candidates, matches: trivet.Shards[Matches], params: SupportParams
) -> Strays:
    needed = structures_needed(params.min_support, members.fragments.structure_count)
    frequent = np.flatnonzero(members.leads)[_counts(matches).sum(axis=1) >= needed]
    unled = np.flatnonzero(~members.leads & ~np.isin(members.leaders, members.numbers[frequent]))
    together = members.fragments.take(np.concatenate([frequent, unled]))
    leaders = find_leaders(together, matches[0].params, eligible=len(frequent))
    strays = unled[leaders[len(frequent) :] >= len(frequent)]
    return Strays(members.fragments.take(strays), Places(places=strays))


@trivet.stage("mine.choose", version=1)
def choose_motifs(
    graphs: trivet.Shards[Graphs],
    members: Candidates,
    matches: trivet.Shards[Matches],
    strays: Places,
    stray_matches: trivet.Shards[Matches],
    params: SupportParams,
) -> MinedMotifs:
    leaders = np.flatnonzero(members.leads)
    places = np.concatenate([leaders, strays.places])
    counts = np.concatenate([_counts(matches), _counts(stray_matches)])
    needed = structures_needed(params.min_support, members.fragments.structure_count)
    rows = np.flatnonzero(counts.sum(axis=1) >= needed)
    rows, late = rows[rows < len(leaders)], rows[rows >= len(leaders)]
    merged = find_leaders(members.fragments.take(places[late]), matches[0].params)
    rows = np.concatenate([rows, late[merged == np.arange(len(late))]])
    rows = rows[np.lexsort((places[rows], -counts[rows].sum(axis=1), -counts[rows, 0]))]
    fragments = members.fragments.take(places[rows])
    return MinedMotifs(
        fragments=fragments, names=_node_names(graphs, fragments), counts=counts[rows], rows=rows
    )


def _node_names(shards: Sequence[Graphs], fragments: Fragments) -> Texts:
    structures = fragments.structures[rows_of(fragments.offsets)]
    names, places, first = [], [], 0
    for graphs in shards:
        here = np.flatnonzero((structures >= first) & (structures < first + len(graphs)))
        starts = graphs.node_offsets[structures[here] - first]
        names.append(graphs.names.take(starts + fragments.nodes[here]))
        places.append(here)
        first += len(graphs)
    return Texts.concatenate(names).take(np.argsort(np.concatenate(places)))


@trivet.stage("mine.list", version=1)
def list_occurrences(
    motifs: MinedMotifs,
    matches: trivet.Shards[Matches],
    stray_matches: trivet.Shards[Matches],
    params: ListParams,
) -> Iterator[Matches]:
    """Choose the structures to list: the fewest mutations first, then in input order."""
    quotas = motifs.counts.copy()
    if limit := params.max_occurrences:
        quotas = np.diff(np.minimum(np.cumsum(quotas, axis=1), limit), axis=1, prepend=0)
    if cut := np.count_nonzero((quotas < motifs.counts).any(axis=1)):
        trivet.incomplete(
            f"only {limit} occurrences are listed for each of {cut:,} motifs that have more; "
            "supports count all, and max_occurrences=0 lists all"
        )
    for shard, more in zip(matches, stray_matches, strict=True):
        offsets = np.concatenate([shard.offsets[:-1], more.offsets + shard.offsets[-1]])
        wanting = np.flatnonzero(quotas.any(axis=1))
        offsets, elements = take_rows(offsets, motifs.rows[wanting])
        structures = np.concatenate([shard.structures, more.structures])[elements]
        mutations = np.concatenate([shard.mutations, more.mutations])[elements]
        rows = wanting[rows_of(offsets)]
        listed = np.zeros(len(rows), dtype=np.bool_)
        for level, quota in enumerate(quotas.T):
            at = np.flatnonzero(mutations == level)
            firsts = offsets_of(np.bincount(rows[at], minlength=len(quota)))
            listed[at] = np.arange(len(at)) - firsts[rows[at]] < quota[rows[at]]
            quota -= np.minimum(quota, np.diff(firsts))
        yield Matches(
            settings=shard.settings,
            structure_count=shard.structure_count,
            offsets=offsets_of(np.bincount(rows[listed], minlength=len(quotas))),
            structures=structures[listed],
            mutations=mutations[listed],
        )


@trivet.stage(
    "mine.motifs", version=1, steps=[find_strays, match_motifs, choose_motifs, list_occurrences]
)
def mine_motifs(
    graphs: trivet.Shards[Graphs],
    fragments: trivet.Shards[Fragments],
    table: trivet.Shards[HashTable],
    members: trivet.Shards[Candidates],
    matches: trivet.Shards[Matches],
    params: MineParams,
) -> trivet.Rounds[Mined]:
    """Keep the candidates that occur in enough structures, no two of them congruent.

    `matches` must be those of the candidates' `shapes`. The output `listed` holds the matches that
    `max_occurrences` admits.
    """
    support = SupportParams(min_support=params.min_support)
    strays = yield find_strays.on(support, members=members, matches=matches)
    stray_matches = yield match_motifs.on(
        matches[0].params, fragments=fragments, table=table, motifs=strays["fragments"]
    )
    motifs = yield choose_motifs.on(
        support,
        graphs=graphs,
        members=members,
        matches=matches,
        strays=strays["places"],
        stray_matches=stray_matches,
    )
    listed = yield list_occurrences.on(
        ListParams(max_occurrences=params.max_occurrences),
        motifs=motifs,
        matches=matches,
        stray_matches=stray_matches,
    )
    return {"motifs": motifs, "listed": listed}
