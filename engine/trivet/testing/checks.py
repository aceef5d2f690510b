"""Running stages and workflows in a store that lasts for one call."""

import dataclasses
import os
import tempfile
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence, Sized
from pathlib import Path
from types import ModuleType
from typing import Any

from trivet.data import Artifact
from trivet.errors import unknown
from trivet.execution.task import arguments_of, named_outputs, run_task
from trivet.notes import Note, collecting
from trivet.registry import PluginLike, Registry, registry_with
from trivet.shards import Shards
from trivet.stages import SOLE_OUTPUT, Call, Params, Stage, stage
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
_SMALLER_SHARDS = (1000, 100, 10, 3, 1)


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
    with as many items. `Graphs`, `Ids`, `Fragments`, `Vectors`, `Table` and any type with
    `__len__`, `take` and `concatenate` can. A lone artifact with no `__len__` is one thing, and has
    no sharding. Otherwise, if the inputs cannot be cut or the outputs cannot be joined, this warns:
    use `check_workflow`.
    """
    outputs = _run_alone(tested, params, inputs, checking=True)
    if any(isinstance(given, Sized) or is_divisible(type(given)) for given in inputs.values()):
        obstacle = _check_sharding(tested, params, inputs, outputs)
        if obstacle:
            warnings.warn(f"{tested.name}: {obstacle}, so sharding is unchecked", stacklevel=2)
    return outputs.get(SOLE_OUTPUT, outputs)


def _check_sharding(
    tested: Stage[..., Any],
    params: Params | Mapping[str, Any] | None,
    inputs: Mapping[str, Given],
    outputs: Outputs,
) -> str | None:
    """Returns what stood in the way, if anything did."""
    shards = {
        port: [given] if isinstance(given, Artifact) else given for port, given in inputs.items()
    }
    wholes = {
        port: joined(each) for port, each in shards.items() if each and is_divisible(type(each[0]))
    }
    count = next(map(length, wholes.values()), 0)
    cut = {port: whole for port, whole in wholes.items() if length(whole) == count}
    left = (port for port in inputs if port not in cut and not tested.inputs[port].gathered)
    if count < 2 or any(not isinstance(inputs[port], Artifact) for port in left):
        return "its input cannot be cut"
    obstacle = None
    for parts in sorted({1, 2, min(count, 5)}):
        recut = {**inputs, **{port: divided(whole, parts) for port, whole in cut.items()}}
        for port, again in _run_alone(tested, params, recut, checking=False).items():
            ours, theirs = joined(outputs[port]), joined(again)
            if (ours is None and outputs[port]) or (theirs is None and again):
                obstacle = f"its output {port!r} cannot be joined"
            else:
                complaint = f"{tested.name} gives another result with {parts} shard(s)"
                _require_same(ours, theirs, port, complaint)
    return obstacle


def check_workflow(
    workflow: str | os.PathLike[str], /, *, plugins: Iterable[PluginLike] = (), **params: Any
) -> set[str]:
    """Run a workflow, asserting the contract for each task. Returns the stages that it checked.

    To check sharding, it runs again with a smaller `shard_size` for each stage that has this
    parameter, as those that read do. The result files must be the same.
    """
    registry = registry_with(plugins)
    job = bind(load_workflow(workflow, registry), params, registry)
    with tempfile.TemporaryDirectory() as folder:
        plan, checked = _execute(job, _FleetingStore(folder), registry, checking=True)
        # One stage at a time, so that a few queries are cut as surely as a large database.
        for name, node in job.nodes.items():
            if "shard_size" in node.stage.params.model_fields:
                job = _recut(job, name, plan)
        other, _ = _execute(job, plan.store, registry, checking=False)
        for file in job.outputs:
            ours, theirs = (joined(list(p.outputs[file][SOLE_OUTPUT])) for p in (plan, other))
            complaint = f"{job.workflow} gives another result with another shard_size"
            _require_same(ours, theirs, file, complaint)
    return checked


def _recut(job: Job, name: str, first: Plan) -> Job:
    """The job with the largest `shard_size` at which one of its stages has more tasks."""
    node, earlier = job.nodes[name], list(job.nodes)[: list(job.nodes).index(name)]
    needed = {each: job.nodes[each] for each in earlier if node.inputs}
    for size in _SMALLER_SHARDS:
        params = node.params.model_copy(update={"shard_size": size})
        changed = {name: dataclasses.replace(node, params=params)}
        part = dataclasses.replace(job, nodes=needed | changed, outputs=())
        plan, _ = _execute(part, first.store, first.registry, checking=False)
        if plan.tallies[name].tasks > first.tallies[name].tasks:
            break
    return dataclasses.replace(job, nodes=job.nodes | changed)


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
            Job("test", {}, nodes, (), {}), _FleetingStore(folder), registry, checking=checking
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


class _FleetingStore(Store):
    """It need not survive a crash, so it never waits for the disk."""

    def _release(self, drafts: list[tuple[Path, str]]) -> None:
        for draft, key in drafts:
            self._move_in(draft, key)


class _WatchedPlan(Plan):
    """A stage in rounds has no task of its own by which to tell that it ran."""

    ran: set[str]

    def _rounds(self, name: str, call: Call) -> Generator[list[Task], None, dict[str, Shards[Any]]]:
        self.ran.add(call.stage.name)
        return super()._rounds(name, call)


def _execute(
    job: Job, store: Store, registry: Registry, *, checking: bool
) -> tuple[Plan, set[str]]:
    store.create()
    plan = _WatchedPlan(job, store, registry)
    plan.ran = ran = set()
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
