"""The indexes, with the methods of scikit-learn's NearestNeighbors and KNeighborsTransformer."""

import dataclasses
import json
import os
import tempfile
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trivet.data import Texts
from trivet_plugins.estimators.base import Estimator, RandomState, check_count, check_radius
from trivet_plugins.hashers.antipole_tree import Tree, build_tree, insert
from trivet_plugins.hashers.va_file import approximate, search_cells
from trivet_plugins.matchers.antipole_search import search_tree
from trivet_plugins.matchers.found import Found, Wanted
from trivet_plugins.metrics.spaces import (
    MetricLike,
    Space,
    StringSpace,
    VectorSpace,
    as_metric,
    space_of,
)
from trivet_plugins.metrics.vectors import Floats, Rows

_MANIFEST = "tree.json"


class _Index(Estimator):
    """Neighbours come nearest first, and ties in the order in which they were fitted.

    Attributes:
        n_samples_fit_: How many objects it holds.
        distance_calls_: The distances computed since `fit` began.
    """

    n_neighbors: int
    _space: Space
    n_samples_fit_: int
    distance_calls_: int

    def fit(self, X: Any, y: Any = None) -> Self:
        raise NotImplementedError

    def _find(self, queries: Space, k: int | None, radius: float | None) -> Found:
        raise NotImplementedError

    def _search(self, X: Any, k: int | None, radius: float | None) -> Found:
        self._check_fitted()
        if k is not None and check_count("n_neighbors", k) > len(self._space):
            raise ValueError(f"n_neighbors is {k}, but only {len(self._space)} objects were fitted")
        found = self._find(space_of(X, self._space.metric, new=True), k, radius)
        self.distance_calls_ += int(found.calls.sum())
        return found

    def kneighbors(self, X: Any, n_neighbors: int | None = None) -> tuple[Floats, Rows]:
        """The distances and rows, (queries, n_neighbors) each, of the nearest objects."""
        k = self.n_neighbors if n_neighbors is None else n_neighbors
        found = self._search(X, check_count("n_neighbors", k), None)
        return found.distances.reshape(-1, k), found.rows.reshape(-1, k)

    def radius_neighbors(self, X: Any, radius: float) -> tuple[NDArray[Any], NDArray[Any]]:
        """An array of distances and one of rows for each query: all at `radius` or nearer."""
        found = self._search(X, None, check_radius("radius", radius))
        distances, rows = (
            np.fromiter(np.split(values, found.offsets[1:])[:-1], dtype=object)
            for values in (found.distances, found.rows)
        )
        return distances, rows

    def transform(self, X: Any) -> Any:
        """A sparse matrix of the distances to the nearest objects, for `metric="precomputed"`.

        It has one more than `n_neighbors` in a row, since a fitted object finds itself.
        """
        from scipy.sparse import csr_matrix

        self._check_fitted()
        found = self._search(X, min(self.n_neighbors + 1, len(self._space)), None)
        shape = len(found.calls), len(self._space)
        return csr_matrix((found.distances, found.rows, found.offsets), shape=shape)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        return self.fit(X).transform(X)


class VAFile(_Index):
    """Exact search over vectors, under "euclidean" or "manhattan", by a byte for each number."""

    def __init__(self, n_neighbors: int = 10, *, metric: str = "euclidean") -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric

    def fit(self, X: Any, y: Any = None) -> Self:
        self._space = self._space_to_fit(X)
        self._cells = approximate(self._space)
        self.n_samples_fit_, self.distance_calls_ = len(self._space), 0
        return self

    def _find(self, queries: Space, k: int | None, radius: float | None) -> Found:
        wanted = Wanted.of(len(self._space), k, radius)
        return search_cells(self._cells, self._space, queries, wanted)


class AntipoleTree(_Index):
    """Exact or budgeted search under any metric. It keeps `X` itself, which must not change.

    Args:
        metric: It prunes only by a metric that promises the triangle inequality, so wrap a
            function that does in `trivet.Metric`.
        budget: The most distances computed for one query, or None for an exact search. It may be
            changed after `fit`.
        leaf_size: The most objects in a leaf. By default the metric and the budget decide.
        cluster_radius: Leaves wider than this are cut further, down to a quarter of `leaf_size`.
            By default it is 0.45 of the median distance.
        principal_axes: Under "euclidean", rule objects out by this many principal axes, the widest
            first. It changes no exact answer, and pays where a few axes hold most of the variance,
            as for patches of a photograph.
    """

    def __init__(
        self,
        n_neighbors: int = 10,
        *,
        metric: MetricLike = "euclidean",
        budget: int | None = None,
        leaf_size: int | None = None,
        cluster_radius: float | None = None,
        principal_axes: int | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.budget = budget
        self.leaf_size = leaf_size
        self.cluster_radius = cluster_radius
        self.principal_axes = principal_axes
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        space, axes = self._space_to_fit(X), self.principal_axes
        self._tree = build_tree(
            space,
            np.random.default_rng(self._seed()),
            budget=self._budget(),
            leaf_size=None if self.leaf_size is None else check_count("leaf_size", self.leaf_size),
            radius=check_radius("cluster_radius", self.cluster_radius),
            principal_axes=None if axes is None else check_count("principal_axes", axes),
        )
        self._space, self.n_samples_fit_, self.distance_calls_ = space, len(space), space.calls
        return self

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Insert objects, whose rows follow those before. Each call copies the tree's arrays."""
        if not hasattr(self, "_tree"):
            return self.fit(X)
        space = self._space.join(space_of(X, self._space.metric, new=True))
        self._tree = insert(self._tree, space, np.random.default_rng(self._seed()))
        self._space, self.n_samples_fit_ = space, len(space)
        self.distance_calls_ += space.calls
        return self

    def _budget(self) -> int | None:
        return None if self.budget is None else check_count("budget", self.budget)

    def _find(self, queries: Space, k: int | None, radius: float | None) -> Found:
        wanted = Wanted.of(len(self._space), k, radius, self._budget())
        return search_tree(self._tree, self._space, queries, wanted)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tree and its objects to a new folder, for `load`."""
        self._check_fitted()
        if not isinstance(self._space, VectorSpace | StringSpace):
            raise ValueError("only vectors and strings under a built-in metric can be saved")
        folder = Path(folder)
        # Overwriting a file that another process has mapped would kill that process.
        if folder.exists() and any(folder.iterdir()):
            raise FileExistsError(f"{folder} is not empty; save to a new folder")
        parts = dict(vars(self._tree))
        if isinstance(self._space, StringSpace):
            parts |= vars(Texts.of(self._space.items))
            parts |= {"text_offsets": parts["offsets"], "offsets": self._tree.offsets}
        else:
            parts["points"] = self._space.items
        arrays = [name for name, part in parts.items() if isinstance(part, np.ndarray)]
        params = self.get_params() | {
            "metric": self._space.metric.name,
            "random_state": self._seed(),
        }
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (draft := Path(scratch, "tree")).mkdir()
            for name in arrays:
                np.save(draft / f"{name}.npy", parts.pop(name))
            manifest = {"format": Tree.format_version, "params": params, "numbers": parts}
            (draft / _MANIFEST).write_text(json.dumps(manifest, default=lambda each: each.item()))
            draft.rename(folder)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Map a saved tree read-only, so that a search reads only the pages that it needs."""
        manifest = json.loads(Path(folder, _MANIFEST).read_text())
        if manifest["format"] != Tree.format_version:
            raise ValueError(f"{folder} is in format {manifest['format']}; fit and save it again")
        parts = {file.stem: np.load(file, mmap_mode="r") for file in Path(folder).glob("*.npy")}
        parts |= manifest["numbers"]
        loaded = cls(**manifest["params"])
        loaded._tree = Tree(**{each.name: parts[each.name] for each in dataclasses.fields(Tree)})
        if "points" in parts:
            loaded._space = VectorSpace(as_metric(loaded.metric), np.asarray(parts["points"]))
            loaded.n_features_in_ = parts["points"].shape[1]
        else:
            texts = Texts(data=parts["data"], offsets=parts["text_offsets"])
            loaded._space = space_of(texts.tolist(), loaded.metric)
        loaded.n_samples_fit_, loaded.distance_calls_ = len(loaded._space), 0
        return loaded
