"""What scikit-learn asks of an estimator, without importing it."""

import inspect
import numbers
from typing import Any, ClassVar, Self

import numpy as np

from trivet_plugins.metrics.spaces import MetricLike, Space, space_of

RandomState = int | np.random.RandomState | np.random.Generator | None


class NotFittedError(ValueError, AttributeError):
    pass


class Estimator:
    """Its parameters are its constructor's arguments, which are checked by `fit`."""

    _kind: ClassVar[str | None] = None
    metric: MetricLike = "euclidean"
    random_state: RandomState = 0

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        known = self.get_params()
        for name, value in params.items():
            if name not in known:
                raise ValueError(f"{self} has no parameter {name!r}; it has {', '.join(known)}")
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        changed = (
            f"{name}={getattr(self, name)!r}"
            for name, parameter in inspect.signature(type(self)).parameters.items()
            if repr(getattr(self, name)) != repr(parameter.default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return any(name.endswith("_") for name in vars(self))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=self._kind,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags() if hasattr(self, "transform") else None,
            input_tags=InputTags(sparse=True, pairwise=self.metric == "precomputed"),
        )

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")

    def _space_to_fit(self, objects: Any) -> Space:
        space = space_of(objects, self.metric)
        if space.items.ndim == 2:
            self.n_features_in_ = space.items.shape[1]
        return space

    def _seed(self) -> int:
        if isinstance(self.random_state, numbers.Integral):
            return int(self.random_state)
        if isinstance(self.random_state, np.random.RandomState):
            return int(self.random_state.randint(2**31))
        return int(np.random.default_rng(self.random_state).integers(2**31))


def check_count(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, got {value!r}")
    return int(value)


def check_radius(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, numbers.Real) and float(value) >= 0):
        raise ValueError(f"{name} must be a number of at least 0, got {value!r}")
    return None if value is None else float(value)
