"""The stage behind each entry of `outputs`, so that writing text is sharded and cached too."""

from pathlib import PurePath

from trivet.data import Artifact, Document
from trivet.shards import Shards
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
    suffix = PurePath(params.name).suffix.lower()
    head, tail = yield [
        render_part.on(PartParams(suffix=suffix, first=True), shard=shards[:1]),
        render_part.on(PartParams(suffix=suffix, first=False), shard=shards[1:]),
    ]
    return head + tail
