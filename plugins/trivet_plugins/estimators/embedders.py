"""The embedders as transformers."""

from typing import Any, ClassVar, Self

import numpy as np

from trivet_plugins.embedders.images import Embedding
from trivet_plugins.estimators.base import Estimator, RandomState, check_count
from trivet_plugins.metrics.spaces import MetricLike, space_of
from trivet_plugins.metrics.vectors import Floats, as_points


class _Embedder(Estimator):
    """Attributes:
    embedding_: (objects, axes) the images of the objects that were fitted.
    signs_: (axes,) 1 or -1 as an axis adds to squared distances or takes from them; 0 if unused.
    references_: The rows of the objects that a new object is compared with.
    distance_calls_: The distances computed since `fit` began.
    """

    _method: ClassVar[str]

    def __init__(
        self,
        n_components: int = 10,
        *,
        metric: MetricLike = "euclidean",
        random_state: RandomState = 0,
    ) -> None:
        self.n_components = n_components
        self.metric = metric
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        dimensions = check_count("n_components", self.n_components)
        space = self._space_to_fit(X)
        self._embedding = Embedding.fit(space, self._method, dimensions, self._seed())
        self.signs_, self.references_ = self._embedding.signs, self._embedding.references
        self._references = space.take(self.references_)
        self.embedding_ = self._embedding.project(space, self._references, np.arange(len(space)))
        self.distance_calls_ = space.calls
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        return self.fit(X).embedding_

    def transform(self, X: Any) -> Floats:
        """Project new objects. With a precomputed metric, each is its distances to those fitted."""
        self._check_fitted()
        space = space_of(X, self._references.metric, new=True)
        images = self._embedding.project(space, self._references)
        self.distance_calls_ += space.calls
        return images

    def pairwise_distances(self, first: Any, second: Any = None) -> Floats:
        """(first, second) estimates of the true distances, from images."""
        self._check_fitted()
        first, second = as_points(first), as_points(first if second is None else second)
        if {first.shape[1], second.shape[1]} != {len(self.signs_)}:
            raise ValueError(f"give images from `transform`, which have {len(self.signs_)} columns")
        rows = [self._embedding.distances(image, second) for image in first]
        return np.array(rows).reshape(len(first), len(second))


class FastMap(_Embedder):
    """Euclidean coordinates along the lines between far pairs of objects."""

    _method = "fastmap"


class MetricMap(_Embedder):
    """Coordinates in the space that a few objects span. Some axes may be negative: see `signs_`."""

    _method = "metricmap"


class AvgMap(_Embedder):
    """Both maps' coordinates side by side; `pairwise_distances` averages their distances."""

    _method = "avgmap"


class MinMap(_Embedder):
    """Both maps' coordinates side by side; `pairwise_distances` takes the lesser distance."""

    _method = "minmap"


class MaxMap(_Embedder):
    """Both maps' coordinates side by side; `pairwise_distances` takes the greater distance."""

    _method = "maxmap"
