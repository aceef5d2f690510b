"""A workflow with values for its parameters: all that a run needs, and nothing left to check."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import pydantic

from trivet.errors import InputError, unknown
from trivet.inputs.source import Source
from trivet.registry import Registry
from trivet.stages import Params, Stage
from trivet.workflow.document import Value
from trivet.workflow.model import Parameter, Workflow, reference
from trivet.workflow.rendering import FileParams, render_file
from trivet.workflow.wiring import Link, Wired, check_wiring, scenarios, wire

_CONVERTERS = {"int": int, "float": float, "str": str, "bool": bool}


@dataclasses.dataclass(frozen=True)
class Node:
    stage: Stage[..., Any]
    inputs: dict[str, Link]
    params: Params
    policy: dict[str, Any] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class Job:
    """Each node comes after those that it needs. Every output file has a node of its own name."""

    workflow: str
    parameters: dict[str, Any]
    nodes: dict[str, Node]
    outputs: tuple[str, ...]
    preview: dict[str, list[str]]


def check_workflow(workflow: Workflow, given: Mapping[str, Any], registry: Registry) -> None:
    """Check every choice at the defaults, and the values that are given, however few."""
    check_wiring(workflow, registry)
    defaults = _values(workflow, {}, complete=False)
    for chosen in scenarios(workflow):
        for wired in wire(workflow, chosen, registry).stages.values():
            with registry.active():
                _params(wired, workflow, defaults | chosen, given={})
    if given:
        values = _values(workflow, given, complete=False)
        for wired in wire(workflow, values, registry).stages.values():
            with registry.active():
                _params(wired, workflow, values, given)


def bind(workflow: Workflow, given: Mapping[str, Any], registry: Registry) -> Job:
    check_wiring(workflow, registry)
    values = _values(workflow, given, complete=True)
    wiring = wire(workflow, values, registry)
    nodes = {}
    shown = dict(values)
    for name, wired in wiring.stages.items():
        with registry.active():
            params = _params(wired, workflow, values, given)
        assert params is not None
        nodes[name] = Node(wired.stage, wired.inputs, params, wired.use.policy)
        # The record holds each parameter as the stage understood it, not as it was typed.
        for field, at in wired.use.settings.items():
            understood = getattr(params, field)
            if (key := reference(at)) and isinstance(understood, int | float | str):
                shown[key] = understood
    for file, link in wiring.outputs.items():
        nodes[file] = Node(render_file, {"shards": link}, FileParams(name=file))
    parameters = {name: _jsonable(value) for name, value in shown.items()}
    return Job(workflow.name, parameters, nodes, tuple(wiring.outputs), workflow.preview)


def _jsonable(value: Any) -> Any:
    if isinstance(value, Source):
        return [file.path for file in value.files]
    if isinstance(value, list | tuple):
        return list(map(_jsonable, value))
    if isinstance(value, dict):
        return {str(key): _jsonable(each) for key, each in value.items()}
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _values(workflow: Workflow, given: Mapping[str, Any], *, complete: bool) -> dict[str, Any]:
    for name in given:
        if name not in workflow.params:
            raise InputError(f"for {workflow.name}, {unknown('parameter', name, workflow.params)}")
    values = {}
    for name, parameter in workflow.params.items():
        if given.get(name) is not None:
            values[name] = _convert(name, parameter, given[name], "")
        elif default := parameter.default:
            place = f"{default.file}:{default.line}: "
            values[name] = _convert(name, parameter, default.plain(), place)
        elif complete:
            about = f" ({parameter.help.rstrip('.')})" if parameter.help else ""
            raise InputError(f"{workflow.name} needs the parameter {name!r}{about}; add {name}=...")
    return values


def _convert(name: str, parameter: Parameter, value: Any, place: str) -> Any:
    if parameter.choices:
        value = str(value).lower() if isinstance(value, bool) else str(value)
        if value not in parameter.choices:
            raise InputError(f"{place}for `{name}`, {unknown('choice', value, parameter.choices)}")
    elif value is not None and parameter.type in _CONVERTERS:
        try:
            return pydantic.TypeAdapter(_CONVERTERS[parameter.type]).validate_python(value)
        except pydantic.ValidationError as error:
            raise InputError(f"{place}`{name}` {_complaint(error.errors()[0])}") from None
    return value


def _params(
    wired: Wired, workflow: Workflow, values: Mapping[str, Any], given: Mapping[str, Any]
) -> Params | None:
    """A stage's parameters; None if nothing is wrong but that some have no value yet."""

    def substitute(at: Value) -> Any:
        if name := reference(at):
            return values.get(name)
        return str(at.content).removeprefix("$") if str(at.content)[:2] == "$$" else at.content

    settings = wired.use.settings
    pending = {
        field
        for field, at in settings.items()
        if any((name := reference(each)) and name not in values for each in at.scalars())
    }
    known = {field: at.plain(substitute) for field, at in settings.items() if field not in pending}
    try:
        return wired.stage.params.model_validate({k: v for k, v in known.items() if v is not None})
    except pydantic.ValidationError as error:
        # A union gives one error for each of its members; the first says enough.
        details = {each["loc"][:1]: each for each in reversed(error.errors())}
    mistakes = []
    for location, detail in reversed(details.items()):
        field = str(location[0]) if location else ""
        if field in pending:
            continue
        at = settings.get(field, wired.use.stage)
        name = reference(at) or field
        subject = f"`{name}`" if name else f"for {wired.stage.name}:"
        message = f"{subject} {_complaint(detail)}"
        if reference(at) and name in given:
            declared = workflow.params[name].at
            mistakes.append(f"{message} (declared at {declared.file}:{declared.line})")
        else:
            origin = workflow.params[name].default if reference(at) else None
            mistakes.append(str((origin or at).error(message)))
    if mistakes:
        raise InputError("\n".join(mistakes))
    return None


def _complaint(detail: Any) -> str:
    if detail["type"] == "missing":
        return "needs a value"
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    rule = detail["msg"].partition(", unable to")[0].partition(", got ")[0]
    rule = rule.replace("Input should", "must").replace("a valid integer", "a whole number")
    rule = rule.replace("a valid boolean", "true or false").replace("a valid ", "a ")
    return f"{rule.replace('greater than or equal to', 'at least')}, got {detail['input']}"
