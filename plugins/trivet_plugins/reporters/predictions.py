"""`predictions.csv` and `metrics.json`, whatever the method."""

from typing import Any, NamedTuple

import numpy as np

import trivet
from trivet.data import Document, Ids, Table, Texts
from trivet_plugins.classifiers.validation import UNLABELED, Indices, Labels, Verdicts


class PredictionReport(NamedTuple):
    predictions: Table
    metrics: Document


@trivet.stage("report.predictions", version=1)
def report_predictions(
    ids: trivet.Shards[Ids],
    new_ids: trivet.Shards[Ids],
    labels: Labels,
    verdicts: trivet.Shards[Verdicts],
) -> PredictionReport:
    """Score the cross-validation, and list the new structures, or if none the held-out ones."""
    parts = list(verdicts)
    names = Texts.concatenate([shard.ids for shard in ids + new_ids])
    known = len(labels.targets)
    targets = np.concatenate([labels.targets, np.full(len(names) - known, UNLABELED)])
    structures = np.concatenate([part.structures for part in parts])
    predicted = np.concatenate([part.predicted for part in parts])
    order = np.argsort(structures)
    tested = np.concatenate([split.test for split in labels.splits(len(names) - known)])
    if not np.array_equal(structures[order], np.sort(tested)):
        raise trivet.TrivetError("the method must give one verdict for each structure it tests")
    held, new = np.split(order, [np.count_nonzero(structures < known)])
    listed = new if len(new) else held
    classes = Texts.of([*labels.classes, ""])  # So that -1 is blank.
    table: dict[str, Any] = {
        "id": names.take(structures[listed]),
        "label": classes.take(targets[structures[listed]]),
        "predicted": classes.take(predicted[listed]),
        "score": np.concatenate([part.scores for part in parts])[listed].round(4),
        "evidence": Texts.concatenate([part.evidence for part in parts]).take(listed),
    }
    metrics = measure(labels, targets[structures[held]], predicted[held])
    return PredictionReport(Table.of(table), Document.of_json(metrics))


def measure(labels: Labels, truth: Indices, predicted: Indices) -> dict[str, Any]:
    """No opinion counts as wrong. It is the last column of the confusion matrix."""
    count = len(labels.classes)
    confusion = np.zeros((count, count + 1), dtype=np.int64)
    np.add.at(confusion, (truth, predicted), 1)
    recalls = confusion.diagonal() / confusion.sum(axis=1)
    return {
        "accuracy": float(confusion.trace() / len(truth)),
        "macro_recall": float(recalls.mean()),
        "no_opinion_rate": float(confusion[:, -1].sum() / len(truth)),
        "structures": len(truth),
        "unlabeled": len(labels.targets) - len(truth),
        "folds": int(labels.folds.max()) + 1,
        "classes": labels.classes,
        "recall": dict(zip(labels.classes, recalls.tolist(), strict=True)),
        "confusion_matrix": confusion.tolist(),
    }
