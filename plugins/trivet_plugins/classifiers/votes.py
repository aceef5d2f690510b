"""Turning the motifs that a structure holds into a verdict.

A motif belongs to the class of its source. In each split it has a weight, which is 0 unless the
source is among those trained on. A class's score is the weight of its motifs that the structure
holds, over a norm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs, Ids, Texts, offsets_of, rows_of, take_rows
from trivet_plugins.classifiers.validation import NO_OPINION, Indices, Labels, Split, Verdicts

Numbers = NDArray[np.float64]

NAMED = 3
"""Motifs given as the evidence for a verdict."""


class Holders(NamedTuple):
    """For each motif, the structures that hold it, and how many times each counts."""

    offsets: Indices
    structures: NDArray[np.int32]
    counts: NDArray[np.int32]


class Weights(NamedTuple):
    """Each is (motifs, splits).

    Attributes:
        votes: What a motif adds to its class's score.
        norms: What it adds to the score's divisor.
        merits: How well it serves as evidence.
    """

    votes: Numbers
    norms: Numbers
    merits: Numbers


class Tally(Artifact):
    """The sums over some motifs.

    Attributes:
        votes: (structures, classes) in the split that tests each structure.
        norms: (splits, classes)
        merits, motifs: (structures, classes, NAMED) of the best evidence; the motif is -1 for none.
        sources, offsets, nodes: Of those motifs. Nodes are numbered within their structure.
    """

    votes: Numbers
    norms: Numbers
    merits: Numbers
    motifs: Indices
    sources: Indices
    offsets: Indices
    nodes: Indices


class _Sums(NamedTuple):
    tested_in: Indices
    votes: Numbers
    merits: Numbers
    motifs: Indices


class Ballot:
    """Adds up blocks of motifs.

    Attributes:
        targets: The class of each structure, new ones included.
        sizes: (splits, classes) the structures trained on.
        trained: (structures, splits)
    """

    def __init__(self, labels: Labels, new: int) -> None:
        self.splits = labels.splits(new)
        self.targets = np.append(labels.targets, np.full(new, -1))
        shape = (len(self.targets), len(labels.classes))
        self.trained = np.zeros((shape[0], len(self.splits)), dtype=np.bool_)
        for number, (train, _) in enumerate(self.splits):
            self.trained[train, number] = True
        self.sizes = np.array(
            [np.bincount(self.targets[train], minlength=shape[1]) for train, _ in self.splits]
        )
        self._norms = np.zeros(self.sizes.shape)
        self._sums = _Sums(
            _tested_in(self.splits, shape[0]),
            np.zeros(shape),
            np.zeros((*shape, NAMED)),
            np.full((*shape, NAMED), -1),
        )

    def specific_weights(
        self, holders: Holders, classes: Indices, usable: NDArray[np.bool_], *, merged: bool
    ) -> Weights:
        """Weigh a motif by the square of its class's part in the shares of all classes.

        The norm is what a structure of another class would collect, on average.

        Args:
            usable: (motifs, splits)
            merged: Each motif stands for all that are congruent to it, so its own share counts too.
        """
        parts = self.trained / np.maximum(self.sizes.T[self.targets], 1)
        own, rest = np.zeros((2, *usable.shape))
        _add_shares(holders, classes, self.targets, parts, own, rest)
        votes = usable * (own / np.maximum(own + rest, 1e-300)) ** 2 * (own if merged else 1)
        # No motif is taken to be rarer outside its class than one structure in all.
        chance = rest / (self.sizes.shape[1] - 1) + 1 / self.sizes.sum(axis=1)
        return Weights(votes, votes * chance, votes * own)

    def add(self, first: int, holders: Holders, classes: Indices, weights: Weights) -> None:
        """Count a block of motifs, which are numbered from `first`."""
        for norms, column in zip(self._norms, weights.norms.T, strict=True):
            norms += np.bincount(classes, column, len(norms))
        _add_votes(first, holders, classes, weights, self._sums)

    def tally(self, sources: Indices, offsets: Indices, nodes: Indices) -> Tally:
        """Finish, given the sources and nodes of all motifs."""
        motifs = self._sums.motifs
        named = np.unique(motifs[motifs >= 0])
        offsets, elements = take_rows(offsets, named)
        return Tally(
            votes=self._sums.votes,
            norms=self._norms,
            merits=self._sums.merits,
            motifs=np.where(motifs >= 0, np.searchsorted(named, motifs), -1),
            sources=sources[named],
            offsets=offsets,
            nodes=nodes[elements],
        )


def thesis_weights(
    ballot: Ballot, holders: Holders, classes: Indices, usable: NDArray[np.bool_], least: int
) -> Weights:
    """Weigh a motif by its share of its own class, less its largest share of another.

    It is characteristic if that is more than one structure's worth, and it occurs in `least`.
    """
    rows, motifs = rows_of(holders.offsets), np.arange(len(classes))
    cells = rows * ballot.sizes.shape[1] + ballot.targets[holders.structures]
    votes = np.zeros(usable.shape)
    for split, sizes in enumerate(ballot.sizes):
        trained = cells[ballot.trained[holders.structures, split]]
        counts = np.bincount(trained, minlength=len(classes) * len(sizes)).reshape(-1, len(sizes))
        shares = counts / np.maximum(sizes, 1)
        own = shares[motifs, classes]
        shares[motifs, classes] = 0
        lead = own - shares.max(axis=1)
        characteristic = (lead * sizes[classes] > 1 + 1e-9) & (counts[motifs, classes] >= least)
        votes[:, split] = lead * characteristic * usable[:, split]
    return Weights(votes, votes, votes)


def _tested_in(splits: Sequence[Split], count: int) -> Indices:
    numbers = np.full(count, -1)
    for number, (_, test) in enumerate(splits):
        numbers[test] = number
    return numbers


@trivet.kernel
def _add_shares(
    holders: Holders,
    classes: Indices,
    targets: Indices,
    parts: Numbers,
    own: Numbers,
    rest: Numbers,
) -> None:
    for motif in range(len(classes)):
        for structure in holders.structures[holders.offsets[motif] : holders.offsets[motif + 1]]:
            sums = own if targets[structure] == classes[motif] else rest
            for split in range(parts.shape[1]):
                sums[motif, split] += parts[structure, split]


@trivet.kernel
def _add_votes(
    first: int, holders: Holders, classes: Indices, weights: Weights, sums: _Sums
) -> None:
    for motif in range(len(classes)):
        for entry in range(holders.offsets[motif], holders.offsets[motif + 1]):
            structure = holders.structures[entry]
            split, count = sums.tested_in[structure], holders.counts[entry]
            sums.votes[structure, classes[motif]] += count * weights.votes[motif, split]
            merits = sums.merits[structure, classes[motif]]
            motifs = sums.motifs[structure, classes[motif]]
            merit, named = count * weights.merits[motif, split], first + motif
            for place in range(NAMED):
                if merit > merits[place]:
                    merit, merits[place] = merits[place], merit
                    named, motifs[place] = motifs[place], named


@trivet.stage("classify.decide", version=1)
def decide(
    graphs: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    labels: Labels,
    tallies: trivet.Shards[Tally],
) -> Verdicts:
    """The class with the highest score wins. With no such class, there is no opinion."""
    parts = list(tallies)
    votes = np.sum([part.votes for part in parts], axis=0)
    norms = np.sum([part.norms for part in parts], axis=0)
    tested_in = _tested_in(labels.splits(len(votes) - len(labels.targets)), len(votes))
    tested = np.flatnonzero(tested_in >= 0)
    scores = votes[tested] / np.maximum(norms[tested_in[tested]], 1e-300)
    best = scores.max(axis=1)
    decided = (scores >= best[:, None] * (1 - 1e-9)).sum(axis=1) == 1
    predicted = scores.argmax(axis=1)

    shards = list(graphs)
    names = Texts.concatenate([shard.names for shard in shards])
    starts = offsets_of(np.concatenate([np.diff(shard.node_offsets) for shard in shards]))
    titles = Texts.concatenate([shard.ids for shard in ids])

    def evidence(structure: int, winner: int) -> str:
        merits = np.concatenate([part.merits[structure, winner] for part in parts])
        texts = []
        for place in np.argsort(-merits, kind="stable")[:NAMED].tolist():
            part = parts[place // NAMED]
            if (motif := part.motifs[structure, winner, place % NAMED]) >= 0:
                source = part.sources[motif]
                nodes = starts[source] + part.nodes[slice(*part.offsets[motif : motif + 2])]
                texts.append(f"{titles[source]}={','.join(names.take(np.sort(nodes)))}")
        return ";".join(texts)

    return Verdicts(
        structures=tested,
        predicted=np.where(decided, predicted, NO_OPINION),
        scores=decided * best / np.maximum(scores.sum(axis=1), 1e-300),
        evidence=Texts.of(
            evidence(int(tested[row]), int(predicted[row])) if decided[row] else ""
            for row in range(len(tested))
        ),
    )
