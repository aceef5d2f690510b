"""A plugin whose tasks do next to nothing, so that their cost is the engine's."""

import trivet
from trivet.data import Document


class Number(trivet.Params):
    number: int


@trivet.stage("tiny.write", version=1)
def write(params: Number) -> Document:
    return Document.of(f"{params.number}\n")


@trivet.stage("tiny.join", version=1)
def join(lines: trivet.Shards[Document]) -> Document:
    return Document.of(b"".join(line.data.tobytes() for line in lines))


@trivet.stage("tiny.all", version=1, steps=[write, join])
def everything(params: Number) -> trivet.Rounds[Document]:
    lines = yield write.on([Number(number=number) for number in range(params.number)])
    return (yield join.on(lines=lines))
