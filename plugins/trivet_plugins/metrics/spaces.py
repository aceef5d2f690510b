"""Objects together with their metric. Algorithms see only this, and ask for distances in bulk."""

import copy
import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import pydantic
from numpy.typing import ArrayLike, NDArray

import trivet
from trivet.data import Graphs
from trivet_plugins.metrics.precomputed import check_not_negative, check_square, look_up
from trivet_plugins.metrics.strings import Letters, levenshtein
from trivet_plugins.metrics.vectors import (
    L1,
    L2,
    LARGEST,
    Floats,
    Rows,
    VectorDistance,
    as_points,
    frozen,
    measure_pairs,
)

MetricLike = str | trivet.Metric | Callable[[Any, Any], float]


class MetricParams(trivet.Params):
    metric: str = "euclidean"
    """The distance between objects; `trivet list` shows those that are installed."""

    @pydantic.field_validator("metric")
    @classmethod
    def _is_installed(cls, name: str) -> str:
        try:
            as_metric(name)
        except ValueError as error:
            raise ValueError(f"is an {error}") from None
        return name


@contextmanager
def as_input_error() -> Iterator[None]:
    """The algorithms raise ValueError for bad input, as Python's users expect; a run needs this."""
    try:
        yield
    except ValueError as error:
        raise trivet.InputError(str(error)) from None


class Space:
    """Objects under a metric that is a Python function.

    Attributes:
        items: An array with an entry or a row for each object.
        calls: How many distances it has been asked for.
    """

    is_cheap = False
    """Whether millions of distances take only seconds."""

    def __init__(self, metric: trivet.Metric, items: NDArray[Any]) -> None:
        self.metric = metric
        self.items = items
        self.calls = 0

    def __len__(self) -> int:
        return len(self.items)

    def take(self, rows: Rows) -> Self:
        return self.with_items(self.items[rows])

    def join(self, other: Self) -> Self:
        self.check_comparable(other)
        return self.with_items(np.concatenate([self.items, other.items]))

    def with_items(self, items: NDArray[Any]) -> Self:
        made = copy.copy(self)
        made.items, made.calls = frozen(items, items.dtype.type), 0
        return made

    def check_comparable(self, other: "Space") -> None:
        if self.items.shape[1:] != other.items.shape[1:]:
            raise ValueError(
                f"the new objects have {self._width(other)} entries each, and the others have "
                f"{self._width(self)}; give both the same columns"
            )

    @staticmethod
    def _width(space: "Space") -> int:
        return int(np.prod(space.items.shape[1:]))

    def between(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The distance of each pair of its own objects; the two arrays broadcast."""
        rows, columns = np.broadcast_arrays(rows, columns)
        distinct = rows != columns
        if distinct.all():
            return self.across(rows, self, columns)
        distances = np.zeros(rows.shape)
        distances[distinct] = self.across(rows[distinct], self, columns[distinct])
        return distances

    def across(self, rows: ArrayLike, other: "Space", columns: ArrayLike) -> Floats:
        """The distance from each of its `rows` to each of the `columns` of `other`, in pairs."""
        other.check_comparable(self)
        rows, columns = np.broadcast_arrays(rows, columns)
        self.calls += rows.size
        pairs = (frozen(each.ravel(), np.int64) for each in (rows, columns))
        return self._measure(other, *pairs).reshape(rows.shape)

    def _measure(self, other: "Space", rows: Rows, columns: Rows) -> Floats:
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        distances = (self.measure_one(row, other, column) for row, column in pairs)
        return np.fromiter(distances, np.float64, len(rows))

    def measure_one(self, row: int, other: "Space", column: int) -> float:
        """One distance, which the caller counts."""
        distance = float(self.metric.distance(self.items[row], other.items[column]))
        if not 0 <= distance <= LARGEST:
            raise ValueError(
                f"the metric {self.metric.name} gave {distance}; "
                "make it return a finite number that is not negative"
            )
        return distance

    def condensed(self, first: int = 0, last: int | None = None) -> Floats:
        """From each of the rows `first:last` to all later ones, in the order that SciPy takes."""
        rows = range(len(self))[first:last]
        distances = np.empty(sum(len(self) - 1 - row for row in rows))
        start = 0
        for row in rows:
            later = np.arange(row + 1, len(self))
            distances[start : start + len(later)] = self.across(row, self, later)
            start += len(later)
        return distances


class VectorSpace(Space):
    """Rows of numbers under a compiled metric."""

    is_cheap = True

    def __init__(self, metric: trivet.Metric, items: Floats) -> None:
        assert isinstance(metric.distance, VectorDistance)
        super().__init__(metric, items)
        self.formula = metric.distance.formula

    def _measure(self, other: Space, rows: Rows, columns: Rows) -> Floats:
        distances = np.empty(len(rows))
        measure_pairs(self.formula, self.items, rows, other.items, columns, distances)
        return distances

    def condensed(self, first: int = 0, last: int | None = None) -> Floats:
        if first or last is not None or self.formula not in (L1, L2):
            return super().condensed(first, last)
        from scipy.spatial.distance import pdist

        distances: Floats = pdist(self.items, "euclidean" if self.formula == L2 else "cityblock")
        self.calls += len(distances)
        return distances


class StringSpace(Space):
    """Strings under the Levenshtein distance."""

    @functools.cached_property
    def letters(self) -> Letters:
        return Letters.of(self.items.tolist())

    @functools.cached_property
    def last_letter(self) -> int:
        return int(self.letters.codes.max(initial=0))

    def with_items(self, items: NDArray[Any]) -> Self:
        return type(self)(self.metric, items)

    def _measure(self, other: Space, rows: Rows, columns: Rows) -> Floats:
        from rapidfuzz.distance import Levenshtein
        from rapidfuzz.process import cpdist

        pairs = self.items[rows].tolist(), other.items[columns].tolist()
        return np.asarray(cpdist(*pairs, scorer=Levenshtein.distance), dtype=np.float64)


class MatrixSpace(Space):
    """Rows of a matrix of distances. `numbers` holds the column of each row's own object."""

    is_cheap = True

    def __init__(self, metric: trivet.Metric, items: Floats, numbers: Rows) -> None:
        super().__init__(metric, items)
        self.numbers = numbers

    def take(self, rows: Rows) -> Self:
        taken = super().take(rows)
        taken.numbers = self.numbers[rows]
        return taken

    def join(self, other: Self) -> Self:
        raise ValueError("a precomputed matrix cannot grow; fit again with the larger matrix")

    def _measure(self, other: Space, rows: Rows, columns: Rows) -> Floats:
        assert isinstance(other, MatrixSpace)
        distances: Floats = self.items[rows, other.numbers[columns]]
        return distances

    def measure_one(self, row: int, other: Space, column: int) -> float:
        assert isinstance(other, MatrixSpace)
        return float(self.items[row, other.numbers[column]])


def is_euclidean(space: Space) -> bool:
    return isinstance(space, VectorSpace) and space.formula == L2


def is_compiled(metric: trivet.Metric) -> bool:
    """Whether distances are computed without a call of Python for each."""
    built_in = isinstance(metric.distance, VectorDistance) or metric.distance in (
        look_up,
        levenshtein,
    )
    return built_in and not metric.prepare


def as_metric(metric: MetricLike) -> trivet.Metric:
    """A bare function promises nothing, so nothing prunes by it."""
    if isinstance(metric, str):
        try:
            return trivet.metric(metric)
        except trivet.InputError as error:
            raise ValueError(str(error)) from None
    if isinstance(metric, trivet.Metric):
        return metric
    name = getattr(metric, "__name__", "function")
    return trivet.Metric(name=name, distance=metric, triangle_inequality=False)


def space_of(objects: Any, metric: MetricLike = "euclidean", *, new: bool = False) -> Space:
    """Check objects and pair them with a metric.

    Args:
        objects: Rows of numbers, strings, `Graphs`, or whatever else the metric takes.
        new: They are to be compared with other objects, so a precomputed matrix need not be square.
    """
    metric = as_metric(metric)
    if isinstance(objects, str):
        raise ValueError("give a list of objects, not one string")
    if isinstance(metric.distance, VectorDistance) and not metric.prepare:
        return VectorSpace(metric, metric.distance.points(objects))
    if metric.distance is look_up:
        matrix = as_points(objects)
        (check_not_negative if new else check_square)(matrix)
        return MatrixSpace(metric, matrix, np.arange(len(matrix)))
    if hasattr(objects, "to_numpy"):  # Iterating over a data frame gives its column names.
        objects = objects.to_numpy()
    if "structures" in metric.objects and not isinstance(objects, Graphs):
        objects = Graphs.of(list(objects))
    if metric.prepare:
        items = _boxed(metric.prepare(objects))
        if len(items) != len(objects):
            raise ValueError(f"`prepare` of {metric.name} must give one item for each object")
        return Space(metric, items)
    if metric.distance is levenshtein:
        if not all(isinstance(each, str) for each in objects):
            raise ValueError("levenshtein compares strings; give a flat list of them")
        return StringSpace(metric, _boxed(map(str, objects)))
    if isinstance(objects, np.ndarray) and objects.ndim == 2:
        return Space(metric, objects)
    return Space(metric, _boxed(objects))


def _boxed(objects: Iterable[Any]) -> NDArray[Any]:
    return np.fromiter(objects, dtype=object)
