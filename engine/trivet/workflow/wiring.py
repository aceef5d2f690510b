"""Which stages a workflow runs and how they connect, checked for every choice it offers."""

import graphlib
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from trivet.data import Artifact
from trivet.errors import InputError, unknown
from trivet.registry import Registry
from trivet.stages import Stage
from trivet.workflow.document import Value
from trivet.workflow.model import Use, Workflow


class Link(NamedTuple):
    """An output port of a named stage of the workflow."""

    node: str
    port: str


class Wired(NamedTuple):
    use: Use
    stage: Stage[..., Any]
    inputs: dict[str, Link]


class Wiring(NamedTuple):
    """The stages that run, each after those that it needs, and the files that they give."""

    stages: dict[str, Wired]
    outputs: dict[str, Link]


def scenarios(workflow: Workflow) -> Iterator[dict[str, str]]:
    """The switches' first choices, then each other choice in turn."""
    switches = {entry.switch for entry in workflow.stages.values() if entry.switch}
    firsts = {name: workflow.params[name].choices[0] for name in sorted(switches)}
    yield firsts
    for name in firsts:
        yield from (firsts | {name: choice} for choice in workflow.params[name].choices[1:])


def check_wiring(workflow: Workflow, registry: Registry) -> None:
    """Raise one error that lists every mistake in names, or else the first in types or order."""
    mistakes = [
        str(mistake)
        for use in _uses(workflow)
        for mistake in _name_mistakes(use, workflow, registry)
    ]
    mistakes += (str(each) for at in workflow.outputs.values() for each in _dangling(at, workflow))
    if mistakes:
        raise InputError("\n".join(dict.fromkeys(mistakes)))
    for chosen in scenarios(workflow):
        wire(workflow, chosen, registry)


def _uses(workflow: Workflow) -> Iterator[Use]:
    return (use for entry in workflow.stages.values() for use in entry.cases.values() if use)


def _node(at: Value) -> str:
    return at.text("an input").partition(".")[0]


def _dangling(at: Value, workflow: Workflow) -> Iterator[InputError]:
    if _node(at) not in workflow.stages:
        yield at.error(unknown("stage", _node(at), workflow.stages))


def _name_mistakes(use: Use, workflow: Workflow, registry: Registry) -> Iterator[InputError]:
    name = use.stage.text("`use`")
    try:
        stage = registry.get("stages", name)
    except InputError as error:
        yield use.stage.error(str(error))
        return
    fields = stage.params.model_fields
    required = [key for key, field in fields.items() if field.is_required()]
    for kind, section, given, known, needed in (
        ("input", "in", use.inputs, stage.inputs, stage.inputs),
        ("parameter", "with", use.settings, fields, required),
    ):
        strays = [key for key in given if key not in known]
        for key in strays:
            yield given[key].error(f"for {name}, {unknown(kind, key, known)}")
        for key in needed:
            if key not in given and not strays:
                yield use.stage.error(f"{name} needs the {kind} {key!r}; add it under `{section}`")
    for at in use.inputs.values():
        yield from _dangling(at, workflow)


def wire(workflow: Workflow, values: Mapping[str, Any], registry: Registry) -> Wiring:
    """Connect the stages that `values` choose, leaving out any that serve other choices alone."""
    uses = {
        name: entry.cases[str(values[entry.switch]) if entry.switch else ""]
        for name, entry in workflow.stages.items()
    }
    needs = {
        name: list(map(_node, use.inputs.values())) if use else [] for name, use in uses.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise uses[cycle[0]].stage.error(  # type: ignore[union-attr]
            f"the stages {' -> '.join(cycle)} form a cycle; remove one of these inputs"
        ) from None
    consumed = {_node(at) for use in _uses(workflow) for at in use.inputs.values()}
    wanted = (set(uses) - consumed) | set(map(_node, workflow.outputs.values()))
    for name in reversed(order):
        if name in wanted:
            wanted.update(needs[name])
    stages: dict[str, Wired] = {}
    for name in order:
        if (use := uses[name]) and name in wanted and all(need in stages for need in needs[name]):
            stages[name] = _connect(use, registry.get("stages", use.stage.text("`use`")), stages)
    outputs = {
        file: _output(file, at, stages)
        for file, at in workflow.outputs.items()
        if _node(at) in stages
    }
    return Wiring(stages, outputs)


def _link(at: Value, stages: dict[str, Wired]) -> tuple[Link, type[Artifact]]:
    node, _, port = at.text("an input").partition(".")
    outputs = stages[node].stage.outputs
    if port and port not in outputs:
        raise at.error(f"for {node}, {unknown('output', port, outputs)}")
    port = port or next(iter(outputs))
    return Link(node, port), outputs[port]


def _connect(use: Use, stage: Stage[..., Any], stages: dict[str, Wired]) -> Wired:
    inputs = {}
    for port, at in use.inputs.items():
        inputs[port], kind = _link(at, stages)
        needed = stage.inputs[port].kind
        if not issubclass(kind, needed):
            raise at.error(
                f"the input {port!r} of {stage.name} takes {needed.__name__}, but {at.content} "
                f"gives {kind.__name__}; connect a stage that gives {needed.__name__}"
            )
    return Wired(use, stage, inputs)


def _output(file: str, at: Value, stages: dict[str, Wired]) -> Link:
    link, kind = _link(at, stages)
    if not {"*", PurePath(file).suffix.lower()} & set(kind.suffixes):
        remedy = (
            f"end the name in {' or '.join(kind.suffixes)}"
            if kind.suffixes
            else "name a stage that gives a Table or a Document"
        )
        raise at.error(f"{at.content} gives {kind.__name__}, which cannot become {file}; {remedy}")
    return link
