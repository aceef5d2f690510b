"""Running one task: load its inputs, call the stage, publish the result."""

import inspect
import json
import time
from collections.abc import Iterable
from typing import Any

import xxhash

from trivet.data import Artifact
from trivet.digests import digest_value
from trivet.errors import DamagedArtifactError, TrivetError, place_in
from trivet.notes import Note, collecting
from trivet.registry import Registry
from trivet.shards import Shards
from trivet.stages import SOLE_OUTPUT, Stage
from trivet.store import codec
from trivet.store.artifacts import Store
from trivet.store.inputs import with_copies
from trivet.workflow.tasks import Task


def run_task(task: Task, store: Store, registry: Registry) -> None:
    """Put a task's result into the store. It is safe to run a task twice, even at once.

    Raises:
        TrivetError: For any failure, naming the stage and shard if the stage is at fault.
    """
    if store.find(task.key):
        return
    stage = registry.installed_step(task.stage)
    started = time.perf_counter()
    notes: list[Note] = []
    try:
        with registry.active(), collecting(notes):
            result = stage(**arguments_of(task, stage, store, registry))
            if stage.mode == "scatter":
                outputs, facts = {}, {"parts": _publish_parts(task, stage, result, store)}
            else:
                outputs, facts = named_outputs(stage, result), {}
        seconds = round(time.perf_counter() - started, 6)
        store.publish(
            task.key, stage.name, outputs, **facts, notes=notes, run=task.run, seconds=seconds
        )
    except TrivetError:
        raise
    except MemoryError:
        raise TrivetError(f"{task} ran out of memory; lower --jobs or shard_size") from None
    except (Exception, SystemExit) as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):  # As Numba wraps what a signal handler raises.
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        code = inspect.unwrap(stage.function).__code__
        # With no line of its own, the stage returned, and what it gave was refused.
        place = place_in(error, code.co_filename) or f"{code.co_filename}:{code.co_firstlineno}"
        plugin = registry.owner("stages", stage.name).name
        raise TrivetError(
            f"{task} failed: {type(error).__name__}: {error}\n  in plugin {plugin}, at {place}"
        ) from error


def arguments_of(
    task: Task, stage: Stage[..., Any], store: Store, registry: Registry
) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for port, ((maker, output), refs) in task.inputs.items():
        kind = registry.output_type(maker, output)
        shards: Shards[Artifact] = Shards(store, kind, (maker, output), refs)
        arguments[port] = shards if stage.inputs[port].gathered else shards[0]
    if stage.takes_params:
        arguments["params"] = stage.params.model_validate(
            with_copies(json.loads(task.params), store)
        )
    return arguments


def named_outputs(stage: Stage[..., Any], result: Any) -> dict[str, Artifact]:
    values = result if isinstance(result, tuple) else (result,)
    kinds = list(stage.outputs.values())
    if len(values) != len(kinds) or not all(map(isinstance, values, kinds)):
        got = ", ".join(type(value).__name__ for value in values)
        raise TypeError(f"it gave {got}, and declares {', '.join(k.__name__ for k in kinds)}")
    return dict(zip(stage.outputs, values, strict=True))


def _publish_parts(
    task: Task, stage: Stage[..., Any], parts: Iterable[Any], store: Store
) -> list[str]:
    keys = []
    for part in parts:
        outputs = named_outputs(stage, part)
        key = _content_key(stage, outputs[SOLE_OUTPUT])
        try:
            store.verify(key)
        except DamagedArtifactError:
            store.publish(key, stage.name, outputs, run=task.run)
        keys.append(key)
    return keys


def _content_key(stage: Stage[..., Any], part: Artifact) -> str:
    arrays: list[tuple[str, Any]] = []
    tree = codec.encode(part, SOLE_OUTPUT, arrays)
    contents = [(each.dtype.str, each.shape, xxhash.xxh3_128_hexdigest(each)) for _, each in arrays]
    return digest_value([stage.name, stage.version, tree, contents])
