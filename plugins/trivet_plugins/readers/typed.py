"""A query is given as files, or is typed in their place."""

import os
import re
from typing import Annotated, Any

import pydantic

import trivet
from trivet.data import Graphs
from trivet_plugins.readers.records import Record
from trivet_plugins.readers.structures import ParseParams, ReadParams, parse_record, read_structures

_PREFIXES = ("smarts:", "glide:", "smiles:")
# Of the salts that SMILES writes after a dot, none is in lower case throughout.
_HAS_EXTENSION = re.compile(r".*\.(?![bcnops\d]+$)[a-z][a-z\d]+")
NOTHING_USABLE = "query holds nothing that can be used:"
_TYPED = "query"


class Typed(trivet.Params):
    """A query that was typed in place of a file's name."""

    text: str


class TypedStructure(Typed, ParseParams):
    coordinates: trivet.Coordinates = "none"


def _names_files(text: str) -> bool:
    """Or seems meant to. A SMILES may hold `/`, `*` and `[`, and be too long for `Path.exists`."""
    if text.startswith(_PREFIXES):
        return False
    if text.startswith("sample:") or _HAS_EXTENSION.fullmatch(text):
        return True
    path = os.path.expanduser(text)  # noqa: PTH111
    folder, slash, _ = path.partition("*")[0].rpartition("/")
    return os.path.exists(path) or bool(slash and os.path.isdir(folder))  # noqa: PTH110, PTH112


def file_or_typed(value: Any) -> Any:
    if isinstance(value, Typed | trivet.Source):
        return value
    if isinstance(value, dict) and "text" in value:
        return Typed(**value)
    if isinstance(value, str) and value.strip() and not _names_files(value):
        return Typed(text=value)
    try:
        return trivet.Source.model_validate(value)
    except pydantic.ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


class QueryParams(trivet.Params):
    query: Annotated[Typed | trivet.Source, pydantic.BeforeValidator(file_or_typed)]
    """A file, folder or glob of queries, or one that is typed."""


class QueryGraphParams(QueryParams, ParseParams):
    coordinates: trivet.Coordinates = "none"
    """none. 3d: from the file, or built for SMILES. build: built for flat drawings too. 2d."""
    shard_size: int = pydantic.Field(1000, ge=1, le=100_000)
    """About how many queries go into one task."""


def typed_record(text: str) -> Record:
    language, _, query = text.partition(":") if text.startswith(_PREFIXES) else ("smiles", "", text)
    return Record(_TYPED, 1, language, f"{query.strip()}\n{text}".encode(errors="replace"))


def typed_error(text: str, error: ValueError, hint: str = "") -> trivet.InputError:
    if text.startswith(_PREFIXES):
        return trivet.InputError(f"query: {error}")
    return trivet.InputError(f"query names no file, and {error}{hint}")


@trivet.stage("read.typed", version=2, uses=["readers"])
def read_typed(params: TypedStructure) -> Graphs:
    record = typed_record(params.text)
    if record.reader != "smiles":
        raise trivet.InputError("query must be a whole structure: a file, or a SMILES")
    if params.coordinates in ("3d", "build"):
        trivet.warn(
            "the query's conformer is built from its SMILES, so its rings and angles can differ "
            "from those of the same molecule in the database; a query in 3D is more reliable"
        )
    try:
        return Graphs.of([parse_record(record, params)])
    except ValueError as error:
        raise typed_error(params.text, error) from None


@trivet.stage("read.query-graphs", version=2, steps=[read_typed, *read_structures.steps])
def read_query_graphs(params: QueryGraphParams) -> trivet.Rounds[Graphs]:
    """Read structures from files, or from one typed SMILES."""
    parsing = params.model_dump(include=set(ParseParams.model_fields))
    if isinstance(params.query, Typed):
        return (yield read_typed.on(TypedStructure(text=params.query.text, **parsing)))
    reading = ReadParams(path=params.query, shard_size=params.shard_size, **parsing)
    try:
        return (yield from read_structures(reading))
    except trivet.InputError:
        raise trivet.InputError(NOTHING_USABLE) from None
