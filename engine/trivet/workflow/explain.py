"""What a run would compute, and why."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from trivet.errors import DamagedArtifactError
from trivet.inputs.source import sources_in
from trivet.registry import Registry
from trivet.stages import Stage
from trivet.store.artifacts import Store
from trivet.store.runs import run_records
from trivet.workflow.job import Job, Node
from trivet.workflow.plan import Plan

_MOST_NAMED = 3


class Forecast(NamedTuple):
    node: str
    stage: str
    runs: bool
    why: str


def signatures(job: Job, registry: Registry) -> dict[str, dict[str, Any]]:
    """All that decides each stage's result, in a form that a later run can compare with its own."""
    return {name: _signature(node, registry) for name, node in job.nodes.items()}


def _signature(node: Node, registry: Registry) -> dict[str, Any]:
    files = {field: list(sources_in(value)) for field, value in vars(node.params).items()}
    return {
        "use": node.stage.name,
        "versions": stage_versions(node.stage, registry),
        "parameters": node.params.model_dump(mode="json", exclude={k for k in files if files[k]}),
        "files": {f.name: f.digest for each in sources_in(node.params) for f in each.files},
        "inputs": {port: ".".join(link) for port, link in node.inputs.items()},
    }


def stage_versions(stage: Stage[..., Any], registry: Registry) -> dict[str, Any]:
    versions = dict(registry.identity(stage))
    for step in stage.steps:
        versions |= stage_versions(step, registry)
    return versions


def forecast(job: Job, store: Store, registry: Registry) -> Iterator[Forecast]:
    """Look at the store without changing it."""
    plan = Plan(job, store, registry)
    damage = ""
    try:
        plan.ready()
    except DamagedArtifactError as error:
        damage = str(error)
    last = next((each for each in run_records(store) if each["workflow"] == job.workflow), None)
    for name, signature in signatures(job, registry).items():
        node = job.nodes[name]
        if name in plan.outputs:
            yield Forecast(name, node.stage.name, False, "its results are in the store")
            continue
        before = last["signatures"].get(name) if last else None
        reasons = list(_changes(before, signature)) if before else []
        if needs := sorted({n for n, _ in node.inputs.values() if n not in plan.outputs}):
            reasons.append(f"it follows {', '.join(needs)}")
        elif not reasons and not before:
            reasons.append("it has not run in this store")
        elif not reasons and last and last["state"] != "done":
            reasons.append("the last run did not finish")
        elif not reasons:
            reasons.append(damage or "its results for these inputs are not in the store")
        tally = plan.tallies.get(name)
        if tally and 0 < tally.waiting < tally.tasks:
            reasons.append(
                f"{tally.tasks - tally.waiting} of its first {tally.tasks} tasks are stored"
            )
        yield Forecast(name, node.stage.name, True, "; ".join(reasons))


def _changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    if before["use"] != now["use"]:
        yield f"it used {before['use']} before"
        return
    for section, prefix in (
        ("parameters", "parameter"),
        ("versions", "version of"),
        ("inputs", "input"),
    ):
        for key in before[section] | now[section]:
            if (old := before[section].get(key)) != (new := now[section].get(key)):
                yield f"{prefix} {key} changed from {old} to {new}"
    old, new = before["files"], now["files"]
    for verb, names in (
        ("added", [name for name in new if name not in old]),
        ("removed", [name for name in old if name not in new]),
        ("changed", [name for name in new if old.get(name, new[name]) != new[name]]),
    ):
        if names:
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            yield f"input {', '.join(names[:_MOST_NAMED])}{more} {verb}"
