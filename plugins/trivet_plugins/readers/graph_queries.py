"""Queries: files of structures, SMARTS or GLIDE, or one query that is typed."""

import os
import re
from collections.abc import Iterator
from typing import Annotated, Any

import pydantic

import trivet
from trivet.data import Artifact, Graphs, Structure, Texts, structure_ids
from trivet_plugins.matchers.glide import glide_pattern
from trivet_plugins.matchers.patterns import Pattern, graph_pattern
from trivet_plugins.readers.records import Record, Records
from trivet_plugins.readers.searchable import molecule_or_graph
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.structures import (
    ParseParams,
    SplitParams,
    parse_record,
    parse_records,
    records_in,
    split_calls,
    split_files,
)

_LANGUAGES = {".smarts": "smarts", ".sma": "smarts", ".glide": "glide"}
_PREFIXES = ("smarts:", "glide:", "smiles:")
# Of the salts that SMILES writes after a dot, none is in lower case throughout.
_HAS_EXTENSION = re.compile(r".*\.(?![bcnops\d]+$)[a-z][a-z\d]+")
_QUERY_AND_TITLE = re.compile(r'((?:"[^"]*"|\S)+)(.*)', re.DOTALL)
_NOTHING_USABLE = "query holds nothing that can be used:"
_TYPED = "query"


class Typed(trivet.Params):
    text: str


def _names_files(text: str) -> bool:
    """Or seems meant to. A SMILES may hold `/`, `*` and `[`, and be too long for `Path.exists`."""
    if text.startswith(_PREFIXES):
        return False
    if text.startswith("sample:") or _HAS_EXTENSION.fullmatch(text):
        return True
    path = os.path.expanduser(text)  # noqa: PTH111
    folder, slash, _ = path.partition("*")[0].rpartition("/")
    return os.path.exists(path) or bool(slash and os.path.isdir(folder))  # noqa: PTH110, PTH112


def _file_or_typed(value: Any) -> Any:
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
    query: Annotated[Typed | trivet.Source, pydantic.BeforeValidator(_file_or_typed)]
    """A file, folder or glob of queries, or one that is typed."""


class Queries(Artifact):
    """Each query's id, and its record. A record's reader may also be "smarts" or "glide"."""

    ids: Texts
    records: Records


def typed_record(text: str) -> Record:
    language, _, query = text.partition(":") if text.startswith(_PREFIXES) else ("smiles", "", text)
    return Record(_TYPED, 1, language, f"{query.strip()}\n{text}".encode(errors="replace"))


def pattern_of(record: Record, *, merge_hydrogens: bool = False) -> tuple[str, Pattern]:
    """A query's title and pattern. Raises ValueError if it is faulty."""
    if record.reader == "glide":
        text, _, title = record.content.decode().partition("\n")
        return title, glide_pattern(text)
    from trivet_plugins.matchers.smarts import molecule_pattern, smarts_pattern

    if record.reader == "smarts":
        text, _, title = record.content.decode().partition("\n")
        return title, smarts_pattern(text)
    found = molecule_or_graph(record)
    if isinstance(found, Structure):
        return found.title, graph_pattern(found)
    return found.title, molecule_pattern(found, merge_hydrogens=merge_hydrogens)


def _query_records(source: trivet.Source) -> Iterator[Record]:
    written: list[Record] = []

    def other_files() -> Iterator[trivet.InputFile]:
        for file in source.open():
            if language := _LANGUAGES.get(file.suffix):
                written.extend(_written_records(file, language))
            else:
                yield file

    for record in records_in(other_files(), None):
        yield from written
        written.clear()
        yield record
    yield from written


def _written_records(file: trivet.InputFile, language: str) -> Iterator[Record]:
    kept = [line for line in map(str.strip, lines(file.text())) if line and line[0] != "#"]
    if not kept:
        trivet.skip(file.name, None, "the file holds no query; write one on each line")
    for number, line in enumerate(kept, 1):
        ((query, title),) = _QUERY_AND_TITLE.findall(line)
        content = f"{query}\n{' '.join(title.split())}"
        yield Record(file.name, number, language, content.encode())


def _typed_error(text: str, error: ValueError) -> trivet.InputError:
    if text.startswith(_PREFIXES):
        return trivet.InputError(f"query: {error}")
    return trivet.InputError(f"query names no file, and {error}")


@trivet.stage("read.query-records", version=1, uses=["readers"])
def check_queries(params: QueryParams) -> Queries:
    """If no query can be used, there are no ids, and one blank record."""
    query = params.query
    titled, records = [], []
    for record in [typed_record(query.text)] if isinstance(query, Typed) else _query_records(query):
        try:
            title, _ = pattern_of(record)
        except ValueError as error:
            if isinstance(query, Typed):
                raise _typed_error(query.text, error) from None
            trivet.skip(record.file, record.number, str(error).partition("\n")[0])
        else:
            titled.append(Structure(title=title or f"{record.file}:{record.number}", labels=()))
            records.append(record)
    ids = structure_ids([Graphs.of(titled)])
    return Queries(ids=ids, records=Records.of(records or [typed_record("")]))


@trivet.stage("read.subgraph-queries", version=2, steps=[check_queries])
def read_patterns(params: QueryParams) -> trivet.Rounds[Queries]:
    """Read subgraph queries: structures, SMILES, `smarts:...` or `glide:...`."""
    queries = yield check_queries.on(params)
    # Raised here, the error lists what was skipped.
    if not len(queries[0].ids):
        raise trivet.InputError(_NOTHING_USABLE)
    return queries


@trivet.stage("read.typed", version=1, uses=["readers"])
def read_typed(params: Typed) -> Graphs:
    record = typed_record(params.text)
    if record.reader != "smiles":
        raise trivet.InputError("query must be a whole structure: a file, or a SMILES")
    try:
        return Graphs.of([parse_record(record, ParseParams(coordinates="none"))])
    except ValueError as error:
        raise _typed_error(params.text, error) from None


@trivet.stage("read.query-graphs", version=1, steps=[read_typed, split_files, parse_records])
def read_query_graphs(params: QueryParams) -> trivet.Rounds[Graphs]:
    """Read structures, without coordinates, from files or from one typed SMILES."""
    if isinstance(params.query, Typed):
        return (yield read_typed.on(params.query))
    records = yield split_calls(SplitParams(path=params.query, coordinates="none"))
    graphs = yield parse_records.on(ParseParams(coordinates="none"), records=records)
    if not any(map(len, graphs)):
        raise trivet.InputError(_NOTHING_USABLE)
    return graphs
