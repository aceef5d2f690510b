"""Tables that give each structure a class."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pydantic

import trivet
from trivet.data import Ids
from trivet_plugins.classifiers.validation import UNLABELED, Labels, stratified_folds
from trivet_plugins.readers.tables import cell_text, column_name, id_column, read_table

_MAY_MEAN_MISSING = ("na", "n/a", "#n/a", "nan", "null", "?")


class LabelParams(trivet.Params):
    path: trivet.Source
    """A table with a column of ids and a column of labels."""
    column: str = "label"
    """The column of labels."""
    folds: int = pydantic.Field(10, ge=2)
    """The parts of the cross-validation."""
    seed: int = pydantic.Field(0, ge=0)
    """For dealing structures into folds."""


@trivet.stage("read.labels", version=2)
def read_labels(ids: trivet.Shards[Ids], params: LabelParams) -> Labels:
    """Look up each structure's class, and deal the labelled ones into stratified folds."""
    names = [_comparable(name) for shard in ids for name in shard.ids]
    known = set(names)
    table: dict[str, str] = {}
    strays = []
    for file in params.path.open():
        try:
            rows = _rows(file, params.column, known)
        except ValueError as error:
            raise trivet.InputError(f"{file.name}: {error}") from None
        for name, label in rows:
            if name not in known:
                strays.append(name)
            elif label and table.setdefault(name, label) != label:
                raise trivet.InputError(
                    f"{file.name} labels {name} both {table[name]!r} and {label!r}; keep one"
                )
    hint = _near_miss(strays, [name for name in names if name not in table])
    if not table:
        cause = "it is empty"
        if strays:
            cause = f"the input has ids such as {names[0]!r}, and the table such as {strays[0]!r}"
        raise trivet.InputError(
            f"no structure has a label in the column {params.column!r}: {cause}; "
            f"check the ids and label_column{hint}"
        )
    if strays:
        trivet.warn(
            f"rows of the label table that match no structure: {len(strays):,}, such as "
            f"{strays[0]!r}{hint}"
        )
    _warn_of_doubtful_classes(sorted(set(table.values())))
    return labels_of([table.get(name, "") for name in names], params.folds, params.seed)


def _comparable(name: str) -> str:
    """An id, without the differences that nobody can see."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def _loosely(text: str) -> str:
    """What is left of a text that has been retyped, or has passed through a spreadsheet."""
    try:
        return repr(float(text))
    except ValueError:
        return " ".join(text.casefold().split())


def _near_miss(strays: list[str], unlabeled: list[str]) -> str:
    alike = {_loosely(name): name for name in unlabeled} if strays else {}
    for stray in strays:
        if name := alike.get(_loosely(stray)) or alike.get(_loosely(stray.partition(".")[0])):
            return f" (the table has {stray!r} where the input has {name!r})"
    return ""


def _warn_of_doubtful_classes(classes: list[str]) -> None:
    firsts: dict[str, str] = {}
    for name in classes:
        if (first := firsts.setdefault(_loosely(name), name)) != name:
            trivet.warn(f"{first!r} and {name!r} count as two classes; if they are one, respell it")
        if name.casefold() in _MAY_MEAN_MISSING:
            trivet.warn(f"{name!r} counts as a class; if it means unknown, empty those cells")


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


def _rows(file: trivet.InputFile, column: str, known: set[str]) -> list[tuple[str, str]]:
    """Each row's id and label."""
    wanted = column_name(column)
    seen: list[list[str]] = []

    def is_header(names: list[str]) -> bool:
        seen.append(names)
        return wanted in names and (names[0] != wanted or any(names[1:]))

    if (table := read_table(file, is_header)) is None:
        widest: list[str] = max([[], *seen], key=len)
        raise trivet.InputError(
            f"{file.name} needs a column of ids and the column {column!r}, but has "
            f"{', '.join(widest)[:200] or 'none'}; set label_column, or add a header"
        )
    if table.names.count(wanted) > 1:
        raise ValueError(f"two columns are named {column!r}; rename one")
    at = table.names.index(wanted)
    rows = [cells for _, cells in table.rows]
    named = id_column(["" if name == wanted else name for name in table.names])
    choices = [
        [_comparable(cell_text(row[key])) for row in rows] for key in range(len(table.names))
    ]
    labels = choices.pop(at)
    ids = _ids(choices, None if named is None else named - (named > at), file.name, known)
    return list(zip(ids, labels, strict=True))


def _ids(columns: list[list[str]], named: int | None, file: str, known: set[str]) -> list[str]:
    """The column that is named as ids are, unless it matches no structure and another does."""
    count = len(columns[0])
    # A table of SMILES with no ids is its own table of labels.
    choices = [[_comparable(f"{file}:{number}") for number in range(1, count + 1)]]
    if named is not None:
        given = [name or untitled for name, untitled in zip(columns[named], *choices, strict=True)]
        choices.insert(0, given)
    # Numbers in any column but the first would match by chance, as would a data frame's index.
    for key, cells in enumerate(columns):
        is_index = cells == list(map(str, range(count)))
        if not all(map(str.isdecimal, cells)) or (named is None and key == 0 and not is_index):
            choices.append(cells)
    return next((ids for ids in choices if not known.isdisjoint(ids)), columns[named or 0])
