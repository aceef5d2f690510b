"""Subgraph queries: files of structures, SMARTS or GLIDE, or one query that is typed."""

import re
from collections.abc import Iterator

import trivet
from trivet.data import Artifact, Graphs, Structure, Texts, structure_ids
from trivet_plugins.matchers.glide import glide_pattern
from trivet_plugins.matchers.patterns import Pattern, graph_pattern
from trivet_plugins.readers.records import Record, Records
from trivet_plugins.readers.searchable import molecule_or_graph
from trivet_plugins.readers.streams import lines
from trivet_plugins.readers.structures import records_in
from trivet_plugins.readers.typed import (
    NOTHING_USABLE,
    QueryParams,
    Typed,
    typed_error,
    typed_record,
)

_LANGUAGES = {".smarts": "smarts", ".sma": "smarts", ".glide": "glide"}
_OTHER_LANGUAGES = " (a pattern starts with smarts: or glide:)"
_QUERY_AND_TITLE = re.compile(r'((?:"[^"]*"|\S)+)(.*)', re.DOTALL)


class Queries(Artifact):
    """Each query's id, and its record. A record's reader may also be "smarts" or "glide"."""

    ids: Texts
    records: Records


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
                raise typed_error(query.text, error, _OTHER_LANGUAGES) from None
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
        raise trivet.InputError(NOTHING_USABLE)
    return queries
