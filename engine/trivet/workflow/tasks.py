"""One stage over its shards, cut into tasks with their keys."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from trivet.digests import digest_value
from trivet.errors import InputError
from trivet.formats import check_format
from trivet.registry import Registry
from trivet.stages import Call, Params
from trivet.store.artifacts import Ref
from trivet.store.codec import format_of

FORMAT = 1


class Input(NamedTuple):
    origin: tuple[str, str]
    refs: tuple[Ref, ...]


class Task(NamedTuple):
    """One call of a stage's function. It holds only what JSON can hold.

    Attributes:
        key: Names its result in the store.
        node: The name in the workflow of the stage that it serves.
        shard: Its number among the tasks of its round, from 0.
        params: As JSON.
    """

    key: str
    run: str
    node: str
    shard: int
    stage: str
    params: str
    inputs: dict[str, Input]

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **self._asdict()})

    @classmethod
    def from_json(cls, text: str) -> "Task":
        fields = json.loads(text)
        check_format(fields.pop("format", None), FORMAT, "a stored task")
        task = cls(**fields)
        inputs = {
            port: Input(tuple(origin), tuple(Ref(*ref) for ref in refs))  # type: ignore[arg-type]
            for port, (origin, refs) in task.inputs.items()
        }
        return task._replace(inputs=inputs)

    def __str__(self) -> str:
        return f"stage {self.node!r} ({self.stage}), shard {self.shard + 1}"


def stage_digest(call: Call, registry: Registry) -> str:
    """All about a stage, other than its parameters and inputs, that decides its result."""
    formats = [(port, format_of(kind)) for port, kind in call.stage.outputs.items()]
    return digest_value([registry.identity(call.stage), formats])


def mapped_ports(call: Call) -> list[str]:
    ports = call.stage.inputs
    return [port for port in ports if not ports[port].gathered and not call.inputs[port].whole]


def expand(call: Call, run: str, node: str, registry: Registry) -> Iterator[Task]:
    mapped = mapped_ports(call)
    counts = {port: len(call.inputs[port]) for port in mapped}
    if len(set(counts.values())) > 1:
        raise InputError(
            f"stage {node!r} ({call.stage.name}) takes its inputs shard by shard, but their "
            f"numbers of shards differ: {counts}; connect outputs that stem from one input"
        )
    others = {port: call.inputs[port] for port in call.stage.inputs if port not in mapped}
    shared = {port: Input(shards.origin, shards.refs) for port, shards in others.items()}
    common = [stage_digest(call, registry), {port: each.digest for port, each in others.items()}]
    number = 0
    for params in [call.params] if isinstance(call.params, Params) else call.params:
        text = params.model_dump_json()
        prefix = digest_value([*common, params.model_dump(mode="json", context="key")])
        for index in range(counts[mapped[0]] if mapped else 1):
            own = {
                port: Input(call.inputs[port].origin, call.inputs[port].refs[index : index + 1])
                for port in mapped
            }
            key = digest_value(" ".join([prefix, *(" ".join(e.refs[0]) for e in own.values())]))
            yield Task(key, run, node, number, call.stage.name, text, shared | own)
            number += 1
