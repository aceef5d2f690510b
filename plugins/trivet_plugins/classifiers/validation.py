"""What every method of `classify` takes and gives: `Labels` in, `Verdicts` out.

A method is a stage with the ports `graphs`, `new` (the structures of `predict=`, perhaps no shards)
and `labels`. Structures are numbered through `graphs` and on through `new`. For each of
`labels.splits(count of new)`, it learns from `train` alone and gives a verdict on each of `test`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet.data import Artifact, Texts

Indices = NDArray[np.int64]

UNLABELED = NO_OPINION = -1


class Split(NamedTuple):
    train: Indices
    test: Indices


class Labels(Artifact):
    """The class and the fold of each structure of the input.

    Attributes:
        classes: Sorted.
        targets: (structures,) indices into `classes`, or UNLABELED.
        folds: (structures,) the fold that holds each one out, from 0, or UNLABELED.
    """

    classes: tuple[str, ...]
    targets: Indices
    folds: Indices

    def splits(self, new: int = 0) -> list[Split]:
        """One for each fold; then, if there are `new` structures, one that trains on all."""
        labeled = self.targets != UNLABELED
        splits = [
            Split(np.flatnonzero(labeled & ~held), np.flatnonzero(held))
            for held in (self.folds == fold for fold in range(self.folds.max() + 1))
        ]
        if new:
            splits.append(Split(np.flatnonzero(labeled), len(labeled) + np.arange(new)))
        return splits


class Verdicts(Artifact):
    """Predictions for some structures, in any order and in any number of shards.

    Attributes:
        predicted: Indices into the classes, or NO_OPINION.
        scores: From 0 to 1; higher is surer.
        evidence: What decided, for the user to read: motifs, or neighbours.
    """

    structures: Indices
    predicted: Indices
    scores: NDArray[np.float64]
    evidence: Texts


def stratified_folds(targets: Indices, count: int, seed: int) -> Indices:
    """Shuffle each class and deal it out, so that folds differ by at most one in any class."""
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(targets != UNLABELED))
    dealt = shuffled[np.argsort(targets[shuffled], kind="stable")]
    folds = np.full(len(targets), UNLABELED)
    folds[dealt] = np.arange(len(dealt)) % count
    return folds
