"""Reading any input as structures: one task streams each group of files, and many parse."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Ids, Structure, rows_of, structure_ids
from trivet_plugins.readers import tu, workbooks
from trivet_plugins.readers.edge_list import has_edge_header
from trivet_plugins.readers.file_groups import (
    SHARD_BYTES,
    groups_to_parse,
    groups_to_split,
    holds_one_record_a_file,
)
from trivet_plugins.readers.graphml import looks_like_graphml
from trivet_plugins.readers.gspan import looks_like_gspan
from trivet_plugins.readers.records import Record, Records, group_by_content
from trivet_plugins.readers.smiles import has_smiles_header

NOTHING_READ = "the input holds no structure that can be used:"
# A conformer costs about a hundred parses, but much smaller shards would slow matching.
_BUILDING_WEIGHT = 10
_MIXING = np.sqrt([2.0, 3.0, 5.0])
_BY_CONTENT = {
    "gspan": looks_like_gspan,
    "graphml": looks_like_graphml,
    "edge-list": has_edge_header,
    "csv": has_smiles_header,
}


class ParseParams(trivet.Params):
    coordinates: trivet.Coordinates = "3d"
    """3d: from the file, or built for SMILES. build: built for flat drawings too. 2d. none."""
    seed: int = pydantic.Field(0, ge=0, lt=2**31)
    """For built conformers."""


class SplitParams(trivet.Params):
    path: trivet.Source | None = None
    """A file, folder, glob, archive or sample:NAME. With none, there are no shards."""
    format: str | None = None
    """The reader for every file. By default each file's extension decides."""
    fallback: str | None = None
    """The reader for a table or text file whose extension and header name no format."""
    shard_size: int = pydantic.Field(1000, ge=1, le=100_000)
    """About how many records go into one task. It never changes a result."""
    coordinates: trivet.Coordinates = "3d"

    @pydantic.field_validator("format", "fallback")
    @classmethod
    def _is_installed(cls, name: str | None) -> str | None:
        if name not in (None, *trivet.readers()):
            raise ValueError(f"must be one of {', '.join(trivet.readers())}, got {name}")
        return name


class ReadParams(ParseParams, SplitParams):
    pass


@trivet.stage("read.split", version=2, uses=["readers"])
def split_files(params: SplitParams) -> Iterator[Records]:
    builds = params.coordinates in ("3d", "build")
    shares = {
        name: (_BUILDING_WEIGHT if builds and not each.has_coordinates else 1) / params.shard_size
        for name, each in trivet.readers().items()
    }
    groups = group_by_content(
        records_in(params.path.open() if params.path else (), params.format, params.fallback),
        lambda record: max(shares[record.reader], len(record.content) / SHARD_BYTES),
        lambda record: b"%s %d" % (record.content, record.number),
    )
    return map(Records.of, groups)


def records_in(
    files: Iterable[trivet.InputFile], forced: str | None, fallback: str | None = None
) -> Iterator[Record]:
    readers = trivet.readers()
    by_suffix = {suffix: reader for reader in readers.values() for suffix in reader.suffixes}
    for file in tu.joined(files) if forced in (None, "tu") else files:
        number = 0
        try:
            if file.suffix in workbooks.SUFFIXES:
                file = workbooks.as_delimited(file)
            reader = readers[forced] if forced else _reader_of(file, by_suffix, fallback)
            for number, content in enumerate(reader.split(file), 1):
                yield Record(file.name, number, reader.name, content)
        except ValueError as error:
            if number:  # What follows cannot be told apart, so it cannot be counted either.
                raise trivet.InputError(f"{file.name}, after record {number}: {error}") from None
            trivet.skip(file.name, None, str(error))
        else:
            if not number:
                trivet.skip(file.name, None, "the file holds no records")


def _reader_of(
    file: trivet.InputFile, by_suffix: Mapping[str, trivet.Reader], fallback: str | None
) -> trivet.Reader:
    if (reader := by_suffix.get(file.suffix)) and reader.name != "csv":
        return reader
    head = file.head()
    if name := next((name for name, fits in _BY_CONTENT.items() if fits(head)), fallback):
        reader = trivet.readers()[name]
    if reader is None:
        raise ValueError(
            "no reader takes this extension; rename it, or set format= to one of "
            + ", ".join(trivet.readers())
        )
    return reader


@trivet.stage("read.parse", version=3, uses=["readers"])
def parse_records(records: Records, params: ParseParams) -> Graphs:
    return _parsed(records, params)


@trivet.stage("read.whole", version=1, uses=["readers"])
def parse_files(params: ReadParams) -> Graphs:
    """Files of one record each need no splitting, so their text stays out of the store."""
    return _parsed(records_in(params.path.open() if params.path else (), None), params)


def _parsed(records: Iterable[Record], params: ParseParams) -> Graphs:
    readers = trivet.readers()
    structures = []
    for record in records:
        try:
            structures.append(parse_record(record, params, readers[record.reader]))
        except ValueError as error:
            trivet.skip(record.file, record.number, str(error))
    graphs = Graphs.of(structures)
    if graphs.positions.size:
        _warn_of_coincident_nodes(graphs)
    return graphs


def _warn_of_coincident_nodes(graphs: Graphs) -> None:
    """Programs put atoms of unknown place at the origin. One sort clears a whole shard."""
    points, offsets = graphs.positions[:, 0], graphs.node_offsets
    owners = rows_of(offsets)
    keys = np.sort(mixed := (points * _MIXING).sum(axis=1) + owners)
    for owner in np.unique(owners[np.isin(mixed, keys[1:][keys[1:] == keys[:-1]])]).tolist():
        own = points[offsets[owner] : offsets[owner + 1]]
        if len(np.unique(own, axis=0)) < len(own):
            trivet.warn(
                "two nodes have the same coordinates; they are used as given, so check them",
                where=graphs.titles[owner],
            )


def parse_record(
    record: Record, params: ParseParams, reader: trivet.Reader | None = None
) -> Structure:
    """Raises ValueError if the record is bad. Pass its `reader` to save looking that up."""
    where = f"{record.file}:{record.number}"
    options = trivet.ReadOptions(coordinates=params.coordinates, seed=params.seed, where=where)
    reader = reader or trivet.readers()[record.reader]
    return _finished(reader.parse(record.content, options), options)


def _finished(structure: Structure, options: trivet.ReadOptions) -> Structure:
    if not len(structure.labels):
        raise ValueError("the record has no nodes, or hydrogens alone")
    if options.coordinates == "none":
        if structure.positions is not None:
            structure = dataclasses.replace(structure, positions=None)
    elif structure.positions is None:
        raise ValueError("the record has no coordinates; add them")
    elif not np.abs(structure.positions).max() < 1e9:
        raise ValueError("a coordinate is not a number, or is beyond 1e9; correct it")
    return structure if structure.title else dataclasses.replace(structure, title=options.where)


def split_calls(params: SplitParams) -> Any:
    """The request for `split_files` on each group of files, for a stage in rounds to yield."""
    common = params.model_dump(include={"format", "fallback", "shard_size", "coordinates"})
    groups = groups_to_split(params.path, params.shard_size) if params.path else ()
    return split_files.on([SplitParams(path=group, **common) for group in groups])


@trivet.stage("read.structures", version=1, steps=[split_files, parse_records, parse_files])
def read_structures(params: ReadParams) -> trivet.Rounds[Graphs]:
    """Read molecules or graphs from files in any installed format."""
    common = params.model_dump(include={"coordinates", "seed"})
    if params.path and not params.format and holds_one_record_a_file(params.path):
        shards = groups_to_parse(params.path, params.shard_size)
        graphs = yield parse_files.on([ReadParams(path=shard, **common) for shard in shards])
    else:
        records = yield split_calls(params)
        graphs = yield parse_records.on(ParseParams(**common), records=records)
    if params.path and not any(map(len, graphs)):
        raise trivet.InputError(NOTHING_READ)
    return graphs


@trivet.stage("read.ids", version=1)
def read_ids(graphs: trivet.Shards[Graphs]) -> Iterator[Ids]:
    """Give each structure its unique id, in shards that match those of the structures."""
    counts: list[int] = []

    def counted(shard: Graphs) -> Graphs:
        counts.append(len(shard))
        return shard

    ids, first = structure_ids(map(counted, graphs)), 0
    for count in counts:
        yield Ids(first=first, ids=ids.take(np.arange(first, first + count)))
        first += count
