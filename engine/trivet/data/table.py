"""Results in rows and columns."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact
from trivet.data.texts import Texts

Column = NDArray[Any] | Texts

# Spreadsheets may split at semicolons and tabs too, which would let a formula start within a cell.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')
_STARTS_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Table(Artifact):
    """Named columns of equal length, each an array of numbers or `Texts`."""

    suffixes: ClassVar[tuple[str, ...]] = (".csv",)

    columns: dict[str, Column]

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, column in self.columns.items():
            if isinstance(column, np.ndarray) and (column.ndim != 1 or column.dtype.kind == "O"):
                got = "None or other objects" if column.ndim == 1 else f"shape {column.shape}"
                raise ValueError(f"column {name!r} needs one number or text a row, got {got}")
        lengths = {name: len(column) for name, column in self.columns.items()}
        if len(set(lengths.values())) > 1:
            raise ValueError(f"a table's columns must have one length, got {lengths}")

    @classmethod
    def of(cls, columns: Mapping[str, Column | Sequence[Any]]) -> "Table":
        """Make a table from arrays, `Texts`, and lists of numbers or of strings."""
        return cls(columns={name: _column(values) for name, values in columns.items()})

    @classmethod
    def concatenate(cls, parts: Sequence["Table"]) -> "Table":
        # An empty column does not tell whether it would have held text or numbers.
        filled = [part for part in parts if len(part)] or list(parts[:1])
        if odd := [part for part in filled if part.columns.keys() != filled[0].columns.keys()]:
            first, other = list(filled[0].columns), list(odd[0].columns)
            raise ValueError(f"tables to be joined need the same columns, got {first} and {other}")
        columns: dict[str, Column] = {}
        for name in filled[0].columns if filled else ():
            pieces: list[Any] = [part.columns[name] for part in filled]
            is_text = isinstance(pieces[0], Texts)
            columns[name] = Texts.concatenate(pieces) if is_text else np.concatenate(pieces)
        return cls(columns=columns)

    def take(self, rows: NDArray[np.integer[Any]]) -> "Table":
        return Table(columns={name: column.take(rows) for name, column in self.columns.items()})

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns as lists, as `pandas.DataFrame` takes them."""
        return {name: column.tolist() for name, column in self.columns.items()}

    def to_pandas(self) -> Any:
        """A `DataFrame`. This needs pandas, which Trivet does not install."""
        import pandas

        return pandas.DataFrame(self.to_dict())

    def _repr_html_(self) -> str:
        """For notebooks: the first rows."""
        head = self.take(np.arange(min(len(self), 10)))
        rows = [("th", list(self.columns)), *(("td", list(row.values())) for row in head)]
        cells = ("".join(f"<{t}>{html.escape(str(v))}</{t}>" for v in row) for t, row in rows)
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        return f"<table>{body}</table><p>{len(head)} of {len(self):,} rows</p>"

    def __len__(self) -> int:
        return next((len(column) for column in self.columns.values()), 0)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each row, by column name."""
        for row in zip(*self.to_dict().values(), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def render(self, suffix: str, *, first: bool) -> bytes:
        cells = [_cells(column) for column in self.columns.values()]
        lines = [",".join(map(_cell, self.columns))] if first else []
        lines += map(",".join, zip(*cells, strict=True))
        if len(cells) == 1:
            lines = [line or '""' for line in lines]  # Readers pass over a blank line.
        return "\n".join([*lines, ""]).encode()


def _column(values: Column | Sequence[Any]) -> Column:
    if isinstance(values, Texts):
        return values
    if len(values) and isinstance(values[0], str):
        return Texts.of(values)
    return np.asarray(values)


def _cells(column: Column) -> list[str]:
    if not isinstance(column, Texts):
        return list(map(str, column.tolist()))
    firsts = column.data[column.offsets[:-1][np.diff(column.offsets) > 0]].tobytes()
    data = column.data.tobytes()
    plain = not any(mark in data for mark in b',;\t"\r\n') and not any(
        mark.encode() in firsts for mark in (*_STARTS_FORMULA, " ")
    )
    return column.tolist() if plain else list(map(_cell, column))


def _cell(text: str) -> str:
    # A spreadsheet would run such a cell as a formula; the apostrophe keeps it text.
    if (
        len(text) > 1
        and text.lstrip(" ").startswith(_STARTS_FORMULA)
        and not _NUMBER.fullmatch(text)
    ):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
