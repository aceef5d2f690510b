"""The classes in scikit-learn's hands."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from reference.metric import four_cubes, partition
from trivet_plugins import estimators
from trivet_plugins.estimators import AntipoleTree, FastMap, KMeans, MetricMap

POINTS, LABELS = four_cubes(np.random.default_rng(0))


@pytest.mark.parametrize("name", estimators.__all__)
def test_conventions(name):
    estimator = getattr(estimators, name)()
    assert repr(estimator) == f"{name}()"
    with pytest.raises(ValueError, match="no parameter 'colour'"):
        estimator.set_params(colour=1)
    pipeline = make_pipeline(StandardScaler(), estimator)
    if hasattr(estimator, "transform"):
        with pytest.raises(ValueError, match="not fitted"):
            estimator.transform(POINTS)
        first = clone(pipeline).fit_transform(POINTS)
        second = pickle.loads(pickle.dumps(pipeline.fit(POINTS))).transform(POINTS)
        assert abs(first - second).max() < 1e-9
        with pytest.raises(ValueError, match="have 3 entries each, and the others have 20"):
            estimator.transform(POINTS[:, :3])
    else:
        assert (clone(pipeline).fit_predict(POINTS) == pipeline.fit_predict(POINTS)).all()
    for bad, message in (([[1, np.nan]], "row 1, column 2 is nan"), ([[1, 2], [3]], "one length")):
        with pytest.raises(ValueError, match=message):
            estimator.fit(bad)


def test_pipelines_and_searches():
    found = make_pipeline(FastMap(4), KMeans(4)).fit_predict(POINTS)
    assert partition(found) == partition(LABELS)
    words = [stem + end for stem in ("walk", "sleep") for end in ("", "s", "ed", "er", "ing", "y")]
    kinds = [0] * 6 + [1] * 6
    nearest = KNeighborsClassifier(3, metric="precomputed")
    model = make_pipeline(AntipoleTree(3, metric="levenshtein"), nearest).fit(words, kinds)
    assert model.predict(["walks", "asleep"]).tolist() == [0, 1]
    matrix = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    pipeline = make_pipeline(MetricMap(metric="precomputed"), KNeighborsClassifier())
    search = GridSearchCV(pipeline, {"metricmap__n_components": [1, 5]}, cv=2).fit(matrix, LABELS)
    assert search.best_params_ == {"metricmap__n_components": 5} and search.best_score_ == 1


def test_random_state():
    def images(state):
        return MetricMap(3, random_state=state).fit_transform(POINTS).tolist()

    assert images(1) == images(1) != images(2)
    assert images(np.random.RandomState(1)) == images(np.random.RandomState(1)) != images(None)
