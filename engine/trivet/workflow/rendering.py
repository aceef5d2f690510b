"""The stage behind each entry of `outputs`, so that writing text is sharded and cached too."""

from pathlib import PurePath
from typing import Any

from trivet.data import Artifact, Document, Table
from trivet.errors import TrivetError
from trivet.shards import Shards, stored_fields
from trivet.stages import Params, Rounds, stage


class FileParams(Params):
    name: str


class PartParams(Params):
    suffix: str
    first: bool


@stage("output.part", version=1)
def render_part(shard: Artifact, params: PartParams) -> Document:
    return Document.of(shard.render(params.suffix, first=params.first))


@stage("output.file", version=1, steps=[render_part])
def render_file(shards: Shards[Artifact], params: FileParams) -> Rounds[Document]:
    """Turn a stage's output into the bytes of a result file. Each entry of `outputs` uses this."""
    if issubclass(shards.kind, Document):
        return shards
    if issubclass(shards.kind, Table):
        _check_columns(shards, params.name)
    suffix = PurePath(params.name).suffix.lower()
    head, tail = yield [
        render_part.on(PartParams(suffix=suffix, first=True), shard=shards[:1]),
        render_part.on(PartParams(suffix=suffix, first=False), shard=shards[1:]),
    ]
    return head + tail


def _check_columns(tables: Shards[Any], file: str) -> None:
    """The first shard writes the header, so the rows of all others must fit it."""
    if len(tables) < 2:
        return
    header, *others = (list(fields["columns"]["dict"]) for fields in stored_fields(tables))
    for index, columns in enumerate(others, 1):
        if columns != header and len(tables[index]):
            raise TrivetError(
                f"cannot write {file}: {tables.origin[0]} gives the columns {header} for shard 1 "
                f"and {columns} for shard {index + 1}; give every shard the same, in one order"
            )
