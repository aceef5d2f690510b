"""The best occurrence of a motif in a structure, node by node."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Fragments, Graphs, Ids, Table, Texts, offsets_of, rows_of
from trivet_plugins.geometry.pairing import (
    Hosts,
    Indices,
    Motifs,
    Search,
    agrees,
    load_motif,
    pair_nodes,
)
from trivet_plugins.geometry.superposition import deviates_at_most, deviation, fit_pairs
from trivet_plugins.matchers.motifs import Matches
from trivet_plugins.miners.motifs import MinedMotifs
from trivet_plugins.reporters.node_lists import node_lists

_DELETED, _MATCHED, _RELABELED = range(3)


class _Wanted(NamedTuple):
    """The matches to align, and where each structure's hosts start."""

    offsets: Indices
    structures: NDArray[np.int32]
    mutations: Indices
    hosts: Indices


class _Alignments(NamedTuple):
    """For each match its RMSD, and for each of its motif's nodes, in their own order, its fate.

    Attributes:
        places: For each node of `Motifs`, its place in its fragment.
        partners: Places in the flat arrays of the hosts.
    """

    places: Indices
    offsets: Indices
    rmsds: NDArray[np.float64]
    fates: NDArray[np.uint8]
    partners: Indices


@trivet.stage("match.align", version=1)
def align_motifs(
    graphs: Graphs, ids: Ids, fragments: Fragments, matches: Matches, motifs: MinedMotifs
) -> Table:
    """Find the best occurrence for each match: the fewest mutations, then the lowest RMSD."""
    prepared = Motifs.of(motifs.fragments, fragments.label_names)
    starts = motifs.fragments.offsets
    motif_of = rows_of(matches.offsets)
    offsets = offsets_of(motifs.fragments.sizes[motif_of])
    aligned = _Alignments(
        places=prepared.elements - starts[rows_of(prepared.offsets)],
        offsets=offsets,
        rmsds=np.full(len(motif_of), np.nan),
        fates=np.full(offsets[-1], _DELETED, dtype=np.uint8),
        partners=np.zeros(offsets[-1], dtype=np.int64),
    )
    first_hosts = offsets_of(np.bincount(fragments.structures, minlength=len(graphs)))
    wanted = _Wanted(
        matches.offsets, matches.structures, matches.mutations.astype(np.int64), first_hosts
    )
    search = Search.of(prepared, matches.params.tolerance, matches.params.rmsd)
    _align(search, prepared, Hosts.of(fragments, search.tolerance), wanted, aligned)
    search.report()

    names = Texts.concatenate([motifs.names, graphs.names])
    firsts = graphs.node_offsets[fragments.structures[rows_of(fragments.offsets)]]
    host_names = len(motifs.names) + firsts + fragments.nodes
    match_of, shifts = rows_of(offsets), starts[motif_of] - offsets[:-1]

    def column(fate: int) -> Texts:
        at = np.flatnonzero(aligned.fates == fate)
        rows = match_of[at]
        partners = [] if fate == _DELETED else [host_names[aligned.partners[at]]]
        return node_lists(names, rows, len(motif_of), at + shifts[rows], *partners)

    return Table.of(
        {
            "motif": motif_of + 1,
            "id": ids.ids.take(matches.structures),
            "mutations": matches.mutations,
            "rmsd": aligned.rmsds.round(4),
            "matched": column(_MATCHED),
            "relabeled": column(_RELABELED),
            "deleted": column(_DELETED),
        }
    )


@trivet.kernel
def _align(search: Search, motifs: Motifs, hosts: Hosts, wanted: _Wanted, out: _Alignments) -> None:
    for motif in range(len(wanted.offsets) - 1):
        if wanted.offsets[motif] == wanted.offsets[motif + 1]:
            continue
        size = load_motif(search, motifs, motif)
        for match in range(wanted.offsets[motif], wanted.offsets[motif + 1]):
            structure, spare = wanted.structures[match], wanted.mutations[match]
            least, best_host = math.inf, -1
            for host in range(wanted.hosts[structure], wanted.hosts[structure + 1]):
                total = pair_nodes(search, hosts, host, size, 0, spare, least)
                if total >= 0:
                    least, best_host = total, host
            if best_host < 0:
                continue
            matched = size - spare
            out.rmsds[match] = math.sqrt(least / matched)
            for index in range(_relabel(search, hosts, best_host, size, matched)):
                at = out.offsets[match] + out.places[motifs.offsets[motif] + search.best[index, 0]]
                out.fates[at] = _MATCHED if index < matched else _RELABELED
                out.partners[at] = search.best[index, 1]


@trivet.kernel
def _relabel(search: Search, hosts: Hosts, host: int, size: int, paired: int) -> int:
    """Add to `search.best` the unpaired nodes that lie on a host node. Returns the pairs in all."""
    pairs, best = search.pairs, search.best
    for node in range(size):
        if paired == size:
            break
        free = True
        for index in range(paired):
            pairs[index, 0], pairs[index, 1] = best[index, 0], best[index, 1]
            free &= best[index, 0] != node
        if not free:
            continue
        least = math.inf
        for partner in range(hosts.offsets[host], hosts.offsets[host + 1]):
            pairs[paired, 0], pairs[paired, 1] = node, partner
            if agrees(search, hosts, paired):
                fit = fit_pairs(search.positions, hosts.positions, pairs, paired + 1)
                if deviates_at_most(fit, (paired + 1) * search.rmsd**2) and deviation(fit) < least:
                    least = deviation(fit)
                    best[paired, 0], best[paired, 1] = node, partner
        paired += least < math.inf
    return paired
