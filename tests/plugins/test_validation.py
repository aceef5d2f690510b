"""The parts of classify that every method shares."""

import json

import numpy as np
import pytest
from sklearn import metrics

import trivet
from support import write
from trivet.data import Ids, Texts
from trivet_plugins.classifiers.validation import Verdicts
from trivet_plugins.readers.labels import LabelParams, labels_of, read_labels
from trivet_plugins.reporters.predictions import report_predictions

pytestmark = pytest.mark.filterwarnings("ignore:.*(no label|class of one)")


def ids(names):
    return [Ids(first=0, ids=Texts.of(names))]


def read(text, **params):
    return read_labels(
        ids("abcde"), LabelParams(path=write("l.csv", text), **{"folds": 2} | params)
    )


def test_folds_are_stratified_and_disjoint_from_their_training():
    names = np.random.default_rng(0).choice(["x", "y", "z", ""], 200, p=[0.6, 0.2, 0.1, 0.1])
    labels = labels_of(names.tolist(), 7, seed=1)
    *splits, final = labels.splits(new=3)
    counts = np.array([np.bincount(labels.targets[test], minlength=3) for _, test in splits])
    assert len(splits) == 7 and np.ptp(counts, axis=0).max() <= 1
    for train, test in splits:
        assert sorted([*train, *test]) == final.train.tolist() == np.flatnonzero(names).tolist()
    assert final.test.tolist() == [200, 201, 202]


def test_metrics_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    labels = labels_of([*rng.choice(["x", "y", "z"], 60).tolist(), ""], 5, seed=0)
    predicted, order = rng.integers(-1, 3, 60), rng.permutation(60)
    verdicts = Verdicts(
        structures=order,
        predicted=predicted[order],
        scores=np.ones(60),
        evidence=Texts.of([""] * 60),
    )
    table, document = report_predictions(ids(map(str, range(61))), [], labels, [verdicts])
    found, truth = json.loads(document.data.tobytes()), labels.targets[:60]
    assert found["accuracy"] == pytest.approx(metrics.accuracy_score(truth, predicted))
    recall = metrics.recall_score(truth, predicted, labels=[0, 1, 2], average="macro")
    assert found["macro_recall"] == pytest.approx(recall)
    matrix = metrics.confusion_matrix(truth, predicted, labels=[0, 1, 2, -1])
    assert found["confusion_matrix"] == matrix[:3].tolist()
    assert (found["no_opinion_rate"], found["unlabeled"]) == (np.mean(predicted < 0), 1)
    assert table.to_dict()["predicted"] == [["x", "y", "z", ""][each] for each in predicted]


def test_a_spreadsheet_with_blank_and_missing_labels():
    labels = read("My set\nPDB ID;Fold Class\nb;y\na;x\nc;\nd;x\nq;z\n", column="fold class")
    assert (labels.classes, labels.targets.tolist()) == (("x", "y"), [0, 1, -1, 0, -1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,family\na,x\n", "l.csv needs .* 'label', but has id, family"),
        ("id,label\nA,x\n", "ids such as 'a', and the table such as 'A'"),
        ("id,label\na,x\na,y\n", "labels a both 'x' and 'y'"),
        ("id,label\na,x\nb,x\n", "two classes or more"),
        ("id,label\na,x,y\n", "l.csv: row 1 has more cells"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(trivet.InputError, match=message):
        read(text)
