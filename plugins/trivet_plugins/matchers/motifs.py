"""Which structures each motif occurs in, and with how few mutations.

For each choice of nodes to leave out, the triplets of the rest must all be in a host. The table
narrows the hosts triplet by triplet, a join finds the pairings in those that remain, and the
verifier's rules decide.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Fragments, HashTable, offsets_of
from trivet_plugins.geometry.lanes import LANES, lowest_bit
from trivet_plugins.geometry.pairing import (
    ABSENT,
    Hosts,
    Indices,
    Motifs,
    Search,
    Tolerances,
    judge,
    load_motif,
    pair_nodes,
)
from trivet_plugins.geometry.superposition import squared_distance
from trivet_plugins.geometry.thickness import host_thicknesses, thickness
from trivet_plugins.hashers.triplets import corner, length_bin, triplet_key
from trivet_plugins.matchers.joining import BATCH, CROWDED, MAX_JOINED, Join, join_nodes, partner_at
from trivet_plugins.matchers.probing import MAX_COUNTED, Bits, Prober, probe

Levels = NDArray[np.uint8]

MAX_MUTATIONS = 10
NOT_FOUND = 255
# Only so many of a motif's nodes are screened, which bounds the choices of nodes to leave out.
_SCREENED = MAX_JOINED
_BLOCK_CELLS = 1 << 20


class MatchParams(Tolerances):
    mutations: int = pydantic.Field(0, ge=0, le=MAX_MUTATIONS)
    """How many of a motif's nodes may go unpaired. At least three are always paired."""


class Matches(Artifact):
    """For each motif, the structures of one shard that it occurs in, and the fewest mutations.

    Attributes:
        settings: The `MatchParams` that they were found with.
        offsets: (motifs + 1,) into `structures` and `mutations`.
    """

    settings: dict[str, float]
    structure_count: int
    offsets: NDArray[np.int64]
    structures: NDArray[np.int32]
    mutations: NDArray[np.uint8]

    @property
    def params(self) -> MatchParams:
        return MatchParams.model_validate(self.settings)


class _Screen(NamedTuple):
    """The state of the walk over choices of nodes to keep, by the number of nodes kept.

    Attributes:
        alive: (kept + 1, words) the hosts that have passed so far.
        bins: (nodes, nodes) of the loaded motif's distances.
        next_nodes: The next node to try in each place.
        thicknesses: Of the hosts, in the order of their bits.
    """

    alive: Bits
    bins: Indices
    next_nodes: Indices
    thicknesses: NDArray[np.float64]
    join: Join


@trivet.stage("match.motifs", version=1)
def match_motifs(
    fragments: Fragments, table: HashTable, motifs: Fragments, params: MatchParams
) -> Matches:
    """Find the structures in whose hosts each motif occurs."""
    fewest = int(motifs.sizes.min(initial=MAX_COUNTED)) - params.mutations
    prober = Prober.of(table, fragments, params.tolerance, fewest)
    screen = _Screen(
        alive=np.empty((_SCREENED + 1, len(prober.unhashed)), dtype=np.uint64),
        bins=np.empty((_SCREENED, _SCREENED), dtype=np.int64),
        next_nodes=np.empty(_SCREENED + 1, dtype=np.int64),
        thicknesses=host_thicknesses(fragments.offsets, fragments.positions)[prober.ranked],
        join=Join.empty(),
    )
    fill = functools.partial(_match_by_table, prober, screen)
    return _matches(fragments, motifs, params, fill)


def scan_motifs(fragments: Fragments, motifs: Fragments, params: MatchParams) -> Matches:
    """The same answer with no table: the verifier on every pair of motif and host."""
    return _matches(fragments, motifs, params, _match_by_scan)


def _matches(
    fragments: Fragments,
    motifs: Fragments,
    params: MatchParams,
    fill: Callable[[Search, Motifs, Hosts, int, int, Levels], None],
) -> Matches:
    prepared = Motifs.of(motifs, fragments.label_names)
    search = Search.of(prepared, params.tolerance, params.rmsd)
    hosts = Hosts.of(fragments, params.tolerance)
    width = max(fragments.structure_count, 1)
    block = max(_BLOCK_CELLS // width, 1)
    cells, levels = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.uint8)]
    for first in range(0, len(motifs), block):
        found = np.full((min(block, len(motifs) - first), width), NOT_FOUND, dtype=np.uint8)
        fill(search, prepared, hosts, params.mutations, first, found)
        hits = np.flatnonzero(found != NOT_FOUND)
        cells.append(hits + first * width)
        levels.append(found.ravel()[hits])
    search.report()
    rows, structures = np.divmod(np.concatenate(cells), width)
    return Matches(
        settings=params.model_dump(),
        structure_count=fragments.structure_count,
        offsets=offsets_of(np.bincount(rows, minlength=len(motifs))),
        structures=structures.astype(np.int32),
        mutations=np.concatenate(levels),
    )


@trivet.kernel
def _match_by_scan(
    search: Search, motifs: Motifs, hosts: Hosts, mutations: int, first: int, found: Levels
) -> None:
    for row in range(len(found)):
        size = load_motif(search, motifs, first + row)
        most = min(mutations, size - 3)
        for host in range(len(hosts.structures)):
            # The most mutations first: where that fails, as it mostly does, so would any fewer.
            level = min(most + 1, found[row, hosts.structures[host]]) - 1
            while level >= 0:
                if pair_nodes(search, hosts, host, size, 0, level, ABSENT) < 0:
                    break
                found[row, hosts.structures[host]] = level
                level -= 1


@trivet.kernel
def _match_by_table(
    prober: Prober,
    screen: _Screen,
    search: Search,
    motifs: Motifs,
    hosts: Hosts,
    mutations: int,
    first: int,
    found: Levels,
) -> None:
    """Fill `found` (motifs from `first`, structures)."""
    for row in range(len(found)):
        size = load_motif(search, motifs, first + row)
        for node in range(min(size, _SCREENED)):
            for other in range(node):
                gap = squared_distance(search.positions, node, other)
                screen.bins[node, other] = length_bin(gap, prober.width)
        for level in range(min(mutations, size - 3) + 1):
            _match_level(search, hosts, prober, screen, size, level, found[row])


@trivet.kernel
def _match_level(
    search: Search,
    hosts: Hosts,
    prober: Prober,
    screen: _Screen,
    size: int,
    level: int,
    found: Levels,
) -> None:
    """Walk the choices of screened nodes to keep, turning back where no host is left."""
    screened = min(size, _SCREENED)
    words = prober.words[min(size - level, MAX_COUNTED)]
    for word in range(words):
        screen.alive[0, word] = prober.at_least[-1, min(size - level, MAX_COUNTED), word]
    kept = 0
    screen.next_nodes[0] = 0
    while kept >= 0:
        node = screen.next_nodes[kept]
        screen.next_nodes[kept] += 1
        spare = level - (node - kept)
        if spare < 0 or node > screened or kept > size - level:
            kept -= 1
        elif node < screened:
            search.nodes[kept] = node
            if _narrow(search, prober, screen, kept, words):
                kept += 1
                screen.next_nodes[kept] = node + 1
        elif spare <= size - screened:
            for rest in range(screened, size):
                search.nodes[kept + rest - screened] = rest
            count = kept + size - screened
            _verify(search, hosts, prober, screen, count, kept, spare, level, found)


@trivet.kernel(inline=True)
def _narrow(search: Search, prober: Prober, screen: _Screen, place: int, words: int) -> bool:
    """Keep the hosts that could also hold the node at `place`. Returns whether any is left."""
    nodes, labels, bins = search.nodes, search.labels, screen.bins
    alive = screen.alive[place + 1, :words]
    node = nodes[place]
    if labels[node] < 0:
        return False
    alike = 1
    for earlier in range(place):
        alike += labels[nodes[earlier]] == labels[node]
    if not _intersect(alive, screen.alive[place], prober.at_least[labels[node], alike]):
        return False
    # Triplets with two of the first three nodes, and with the last two: more cost what they save.
    for later in range(1, place):
        for earlier in range(later):
            if later < 3 or (later == place - 1 and earlier == later - 1):
                first, second = nodes[earlier], nodes[later]
                key = triplet_key(
                    corner(labels[first], bins[node, second]),
                    corner(labels[second], bins[node, first]),
                    corner(labels[node], bins[second, first]),
                )
                if not _intersect(alive, alive, prober.answers[probe(prober, key)]):
                    return False
    return True


@trivet.kernel(inline=True)
def _intersect(result: Bits, left: Bits, right: Bits) -> bool:
    anything = np.uint64(0)
    for word in range(len(result)):
        both = left[word] & right[word]
        result[word] = both
        anything |= both
    return bool(anything)


@trivet.kernel
def _verify(
    search: Search,
    hosts: Hosts,
    prober: Prober,
    screen: _Screen,
    count: int,
    firm: int,
    spare: int,
    level: int,
    found: Levels,
) -> None:
    """Search the hosts that are left for all but `spare` of `count` nodes, `firm` at the front."""
    thinnest = -search.rmsd * math.sqrt(count - spare)
    if firm > 3:
        thinnest += thickness(search.positions, 0, search.nodes, firm)[0]
    waiting = 0
    for word in range(prober.words[min(count - spare, MAX_COUNTED)]):
        bits = screen.alive[firm, word]
        while bits:
            rank = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            host = prober.ranked[rank]
            structure = hosts.structures[host]
            wanted = (screen.thicknesses[rank] >= thinnest) & (found[structure] == NOT_FOUND)
            if count == firm and hosts.offsets[host + 1] - hosts.offsets[host] <= LANES:
                screen.join.candidates[waiting] = host
                waiting += wanted
                if waiting == BATCH:
                    _verify_together(search, hosts, screen.join, waiting, count, level, found)
                    waiting = 0
            elif wanted and pair_nodes(search, hosts, host, count, firm, spare, ABSENT) >= 0:
                found[structure] = level
    if waiting:
        _verify_together(search, hosts, screen.join, waiting, count, level, found)


@trivet.kernel
def _verify_together(
    search: Search, hosts: Hosts, join: Join, waiting: int, count: int, level: int, found: Levels
) -> None:
    pairings = join_nodes(search, hosts, join, waiting, count)
    if pairings == CROWDED:
        for host in join.candidates[:waiting]:
            if pair_nodes(search, hosts, host, count, count, 0, ABSENT) >= 0:
                found[hosts.structures[host]] = level
    limit = count * search.rmsd * search.rmsd
    for index in range(pairings):
        host = join.hosts[index]
        if found[hosts.structures[host]] == NOT_FOUND:
            for place in range(count):
                partner = hosts.offsets[host] + partner_at(join.partners[index], place)
                search.pairs[place, 0], search.pairs[place, 1] = search.nodes[place], partner
            if judge(search, hosts, count, limit, False) >= 0:
                found[hosts.structures[host]] = level
