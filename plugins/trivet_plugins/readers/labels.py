"""Tables that give each structure a class."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pydantic

import trivet
from trivet.data import Ids
from trivet_plugins.classifiers.validation import UNLABELED, Labels, stratified_folds
from trivet_plugins.readers.tables import column_name, read_table


class LabelParams(trivet.Params):
    path: trivet.Source
    """A table with a column of ids and a column of labels."""
    column: str = "label"
    """The column of labels."""
    folds: int = pydantic.Field(10, ge=2)
    """The parts of the cross-validation."""
    seed: int = pydantic.Field(0, ge=0)
    """For dealing structures into folds."""


@trivet.stage("read.labels", version=1)
def read_labels(ids: trivet.Shards[Ids], params: LabelParams) -> Labels:
    """Look up each structure's class, and deal the labelled ones into stratified folds."""
    names = [name for shard in ids for name in shard.ids]
    known = set(names)
    table: dict[str, str] = {}
    example = ""
    for file in params.path.open():
        for name, label in _rows(file, params.column):
            example = example or name
            if label and name in known and table.setdefault(name, label) != label:
                raise trivet.InputError(
                    f"{file.name} labels {name} both {table[name]!r} and {label!r}; keep one"
                )
    if not table:
        raise trivet.InputError(
            f"no structure has a label in the column {params.column!r}: the input has ids such as "
            f"{names[0]!r}, and the table such as {example!r}; check the ids and label_column"
        )
    return labels_of([table.get(name, "") for name in names], params.folds, params.seed)


def labels_of(labels: Sequence[str], folds: int, seed: int) -> Labels:
    """From each structure's label, which is blank for one to leave out."""
    sizes = Counter(filter(None, labels))
    if len(sizes) < 2:
        raise trivet.InputError(
            f"classifying takes two classes or more, but the structures have only {list(sizes)}; "
            "check label_column, or add structures of another class"
        )
    if folds > sizes.total():
        raise trivet.InputError(
            f"`folds` is {folds}, but only {sizes.total()} structures have a label; lower it"
        )
    if blank := len(labels) - sizes.total():
        trivet.warn(f"structures with no label were left out: {blank:,}")
    classes = tuple(sorted(sizes))
    for name in classes:
        if sizes[name] == 1:
            trivet.warn("a class of one structure cannot be learnt when it is held out", where=name)
    codes = {name: code for code, name in enumerate(classes)}
    targets = np.array([codes.get(label, UNLABELED) for label in labels], dtype=np.int64)
    return Labels(classes=classes, targets=targets, folds=stratified_folds(targets, folds, seed))


def _rows(file: trivet.InputFile, column: str) -> Iterator[tuple[str, str]]:
    """Ids and labels. Without a column of ids, rows are named as untitled records are."""
    wanted = column_name(column)
    seen: list[list[str]] = []

    def is_header(names: list[str]) -> bool:
        seen.append(names)
        return wanted in names and len(names) > 1

    try:
        table = read_table(file.text(), is_header)
        if table is None:
            widest: list[str] = max([[], *seen], key=len)
            raise trivet.InputError(
                f"{file.name} needs a column of ids and the column {column!r}, but has "
                f"{', '.join(widest) or 'none'}; set label_column"
            )
        header, rows = table
        if header.count(wanted) > 1:
            raise ValueError(f"two columns are named {column!r}; rename one")
        at, key = header.index(wanted), _id_column(header, wanted)
        for number, row in enumerate(rows, 1):
            if any(row[len(header) :]):
                raise ValueError(f"row {number} has more cells than the header; quote its text")
            row += [""] * (len(header) - len(row))
            yield f"{file.name}:{number}" if key is None else row[key], row[at]
    except trivet.InputError:
        raise
    except ValueError as error:
        raise trivet.InputError(f"{file.name}: {error}") from None


def _id_column(header: list[str], labels: str) -> int | None:
    names = ["id", *(name for name in header if name.endswith("_id")), "name", "title"]
    return next((header.index(name) for name in names if name in header and name != labels), None)
