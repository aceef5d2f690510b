"""Objects as points."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact
from trivet.data.table import Table
from trivet.data.texts import Texts


class Vectors(Artifact):
    """A shard of points. As a result file, its columns are `id, x1, x2, ...`.

    Attributes:
        ids: (points,)
        values: (points, dimensions) numbers of any type.
    """

    suffixes: ClassVar[tuple[str, ...]] = (".csv",)

    ids: Texts
    values: NDArray[Any]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.values.ndim != 2 or len(self.values) != len(self.ids):
            raise ValueError(
                f"values needs a row for each of {len(self.ids)} ids, got {self.values.shape}"
            )

    @classmethod
    def concatenate(cls, parts: Sequence["Vectors"]) -> "Vectors":
        filled = [part for part in parts if len(part)]
        return cls(
            ids=Texts.concatenate([part.ids for part in filled]),
            values=np.concatenate([part.values for part in filled] or [np.empty((0, 0))]),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def to_table(self) -> Table:
        axes = {f"x{number}": axis for number, axis in enumerate(self.values.T, 1)}
        return Table.of({"id": self.ids, **axes})

    def render(self, suffix: str, *, first: bool) -> bytes:
        return self.to_table().render(suffix, first=first)
