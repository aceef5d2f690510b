"""Running stages and workflows in a store that lasts for one call."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any

from trivet.data import Artifact
from trivet.errors import unknown
from trivet.execution.task import arguments_of, named_outputs, run_task
from trivet.notes import Note, collecting
from trivet.registry import PluginLike, Registry, registry_with
from trivet.stages import SOLE_OUTPUT, Params, Stage, stage
from trivet.store.artifacts import Ref, Store
from trivet.testing.comparing import differences, divided, is_divisible, joined, length
from trivet.workflow.job import Job, Node, bind
from trivet.workflow.model import load_workflow
from trivet.workflow.plan import Plan
from trivet.workflow.tasks import Task
from trivet.workflow.wiring import Link

Given = Artifact | Sequence[Artifact]
Outputs = dict[str, list[Any]]

_TESTED = "tested stage"
# The first of these that cuts the input anew is enough.
_SMALLER_SHARDS = (1000, 100, 10, 1)


def run_stage(
    tested: Stage[..., Any], params: Params | Mapping[str, Any] | None = None, **inputs: Given
) -> Any:
    """Run any kind of stage as a workflow would.

    Args:
        inputs: For each port, one artifact or a list of shards.

    Returns:
        The list of its output's shards, or a dict of such lists if it has several outputs.
    """
    outputs = _run_alone(tested, params, inputs, checking=False)
    return outputs.get(SOLE_OUTPUT, outputs)


def check_stage(
    tested: Stage[..., Any], params: Params | Mapping[str, Any] | None = None, **inputs: Given
) -> Any:
    """Like `run_stage`, and assert the contract.

    To check sharding, the first input that can be cut is cut in other ways, and so are any others
    with as many items. `Graphs`, `Ids` and any type with `__len__`, `take` and `concatenate` can.
    If the inputs cannot be cut or the outputs cannot be joined, this warns: use `check_workflow`.
    """
    outputs = _run_alone(tested, params, inputs, checking=True)
    shards = {
        port: [given] if isinstance(given, Artifact) else given for port, given in inputs.items()
    }
    wholes = {
        port: joined(each) for port, each in shards.items() if each and is_divisible(type(each[0]))
    }
    count = next(map(length, wholes.values()), 0)
    cut = {port: whole for port, whole in wholes.items() if length(whole) == count}
    stuck = any(port not in cut and not isinstance(inputs[port], Artifact) for port in inputs)
    if inputs and (count < 2 or stuck):
        warnings.warn(
            f"{tested.name}: its input cannot be cut, so sharding is unchecked", stacklevel=2
        )
        return outputs.get(SOLE_OUTPUT, outputs)
    for parts in sorted({1, 2, min(count, 5)}) if inputs else ():
        recut = {**inputs, **{port: divided(whole, parts) for port, whole in cut.items()}}
        for port, again in _run_alone(tested, params, recut, checking=False).items():
            ours, theirs = joined(outputs[port]), joined(again)
            if ours is None or theirs is None:
                message = f"{tested.name}: its output cannot be joined, so sharding is unchecked"
                warnings.warn(message, stacklevel=2)
            else:
                _require_same(
                    ours, theirs, port, f"{tested.name} gives another result with {parts} shard(s)"
                )
    return outputs.get(SOLE_OUTPUT, outputs)


def check_workflow(
    workflow: str | os.PathLike[str], /, *, plugins: Iterable[PluginLike] = (), **params: Any
) -> set[str]:
    """Run a workflow, asserting the contract for each task. Returns the stages that it checked.

    If it has the parameter `shard_size`, its result files must also be the same with another.
    """
    registry = registry_with(plugins)
    loaded = load_workflow(workflow, registry)
    job = bind(loaded, params, registry)
    with tempfile.TemporaryDirectory() as folder:
        plan, checked = _execute(job, Store(folder), registry, checking=True)
        for size in _SMALLER_SHARDS if "shard_size" in loaded.params else ():
            recut = bind(loaded, params | {"shard_size": size}, registry)
            other, _ = _execute(recut, plan.store, registry, checking=False)
            complaint = f"{job.workflow} gives another result with shard_size={size}"
            for file in job.outputs:
                ours, theirs = (joined(list(p.outputs[file][SOLE_OUTPUT])) for p in (plan, other))
                _require_same(ours, theirs, file, complaint)
            if _count_tasks(other) != _count_tasks(plan):
                break
    return checked | {node.stage.name for node in job.nodes.values()}


def _count_tasks(plan: Plan) -> int:
    return sum(tally.tasks for tally in plan.tallies.values())


def _require_same(first: Any, second: Any, name: str, complaint: str) -> None:
    if places := list(differences(first, second, name)):
        raise AssertionError(f"{complaint}: {', '.join(places[:3])} differs")


def _run_alone(
    tested: Stage[..., Any],
    params: Params | Mapping[str, Any] | None,
    inputs: Mapping[str, Given],
    *,
    checking: bool,
) -> Outputs:
    for port in inputs.keys() ^ tested.inputs.keys():
        cause = unknown("input", port, tested.inputs) if port in inputs else f"{port!r} is missing"
        raise TypeError(f"for {tested.name}, {cause}")
    sources = {port: _source(port, given, tested) for port, given in inputs.items()}
    module = ModuleType("the test")
    # An installed plugin may offer the stage already.
    known = registry_with(()).step(tested.name) is tested
    vars(module).update({each.name: each for each in (*sources.values(), *[tested][known:])})
    registry = registry_with([module])
    with registry.active():
        settings = tested.params.model_validate(params or {})
    nodes = {port: Node(source, {}, Params()) for port, source in sources.items()}
    nodes[_TESTED] = Node(tested, {port: Link(port, SOLE_OUTPUT) for port in inputs}, settings)
    with tempfile.TemporaryDirectory() as folder:
        plan, _ = _execute(
            Job("test", {}, nodes, (), {}), Store(folder), registry, checking=checking
        )
        for note in plan.tallies[_TESTED].notes:
            warnings.warn(str(note), stacklevel=3)
        return {port: list(shards) for port, shards in plan.outputs[_TESTED].items()}


def _source(port: str, given: Given, tested: Stage[..., Any]) -> Stage[..., Any]:
    """A stage that gives the test's data."""
    kind = tested.inputs[port].kind
    for shard in [given] if isinstance(given, Artifact) else given:
        if not isinstance(shard, kind):
            raise TypeError(f"`{port}` of {tested.name} takes {kind.__name__}, not {shard!r:.60}")
        kind = type(shard)

    def give() -> Any:
        return given

    give.__annotations__["return"] = kind if isinstance(given, Artifact) else Iterator[kind]  # type: ignore[valid-type]
    return stage(f"given.input_{port}", version=1)(give)


def _execute(
    job: Job, store: Store, registry: Registry, *, checking: bool
) -> tuple[Plan, set[str]]:
    store.create()
    plan = Plan(job, store, registry)
    ran = set()
    while not plan.done:
        for task in plan.ready():
            run_task(task, store, registry)
            if checking:
                _check_task(task, store, registry)
            ran.add(task.stage)
            plan.finish(task)
    return plan, ran


def _check_task(task: Task, store: Store, registry: Registry) -> None:
    """Compute a stored task again, and compare what it gives in memory with what the store has."""
    tested = registry.installed_step(task.stage)
    manifest = store.manifest(task.key)
    keys = manifest.get("parts", [task.key])
    stored = [
        {p: store.load(Ref(key, p), kind) for p, kind in tested.outputs.items()} for key in keys
    ]

    def compute() -> tuple[list[dict[str, Artifact]], list[Note]]:
        notes: list[Note] = []
        with registry.active(), collecting(notes):
            result = tested(**arguments_of(task, tested, store, registry))
            return [
                named_outputs(tested, e) for e in (result if tested.mode == "scatter" else [result])
            ], notes

    fresh, notes = compute()
    if any(differences([stored, manifest["notes"]], [fresh, notes], "")):
        twice = f"{tested.name} gives another result when it is run again"
        _require_same(compute(), (fresh, notes), "result", twice)
        _require_same(
            stored, fresh, "result", f"{tested.name}'s result is not what the store gives back"
        )
        raise AssertionError(f"{twice}: its warnings differ")
