"""`trivet list` and `describe`."""

import inspect
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from trivet.cli.options import PluginFiles
from trivet.cli.terminal import say, say_rows
from trivet.errors import InputError, unknown
from trivet.registry import Kind, Registry, registry_with

if TYPE_CHECKING:
    from trivet.stages import Stage
    from trivet.workflow.model import Parameter, Workflow

_KINDS: tuple[Kind, ...] = (
    "workflows",
    "stages",
    "readers",
    "metrics",
    "reporters",
    "executors",
    "samples",
)


def list_all(plugin: PluginFiles = None) -> None:
    """List the workflows, stages, file formats and samples that are installed."""
    registry = registry_with(plugin or ())
    for kind in _KINDS:
        rows = []
        for name, item in sorted(registry.all(kind).items()):
            owner = registry.owner(kind, name).name
            summary = _about(kind, item, registry).partition("\n")[0]
            rows.append((name, summary + (f" [{owner}]" if owner != "trivet" else "")))
        if rows:
            say(f"{kind.capitalize()}:")
            say_rows(rows, indent="  ")
            say()
    say("For more on any of these: trivet describe NAME")


def _about(kind: Kind, item: Any, registry: Registry) -> str:
    from trivet.workflow.model import load_workflow

    if kind == "workflows":
        try:
            return load_workflow(item, registry).help
        except InputError as error:
            return f"(broken: {error})"
    if kind == "stages":
        return inspect.getdoc(item.function) or ""
    return f"{item.help} ({' '.join(item.suffixes)})" if kind == "readers" else str(item.help)


def describe(
    name: Annotated[str, typer.Argument(help="A name from `trivet list`, or a workflow file.")],
    plugin: PluginFiles = None,
) -> None:
    """Show the parameters, inputs and results of a workflow or stage."""
    from trivet.workflow.model import load_workflow

    registry = registry_with(plugin or ())
    if (
        Path(name).is_file()
        or name.endswith((".yaml", ".yml"))
        or name in registry.all("workflows")
    ):
        _describe_workflow(load_workflow(name, registry), name, registry.names("reporters"))
        return
    for kind in _KINDS:
        if item := registry.all(kind).get(name.removeprefix("sample:")):
            say(f"{name}: {_about(kind, item, registry)}")
            if kind == "stages":
                _describe_stage(item)
            return
    raise InputError(unknown("name", name, (each for k in _KINDS for each in registry.all(k))))


def _section(title: str, rows: list[tuple[str, ...]]) -> None:
    if rows:
        say(f"\n{title}:")
        say_rows(rows, indent="  ")


def _describe_workflow(workflow: "Workflow", name: str, reports: list[str]) -> None:
    say(f"{workflow.name}: {workflow.help}")
    _section("Parameters", [(key, *_parameter_row(each)) for key, each in workflow.params.items()])
    _section("Results", [(", ".join(dict.fromkeys([*workflow.outputs, *reports, "run.json"])),)])
    required = " ".join(f"{key}=..." for key, each in workflow.params.items() if not each.default)
    _section("Example", [(f"trivet run {name} {workflow.example or required}",)])


def _parameter_row(parameter: "Parameter") -> tuple[str, str]:
    default = parameter.default.plain() if parameter.default else "required"
    choices = f" One of: {', '.join(parameter.choices)}." if parameter.choices else ""
    return "" if default is None else f"({default})", parameter.help + choices


def _describe_stage(stage: "Stage[..., Any]") -> None:
    fields = stage.params.model_fields
    inputs: list[tuple[str, ...]] = [
        (name, port.kind.__name__, "all shards at once" if port.gathered else "shard by shard")
        for name, port in stage.inputs.items()
    ]
    _section("Inputs", inputs)
    _section("Outputs", [(name, kind.__name__) for name, kind in stage.outputs.items()])
    defaults = {
        name: "required" if field.is_required() else json.dumps(field.default, default=str)
        for name, field in fields.items()
    }
    _section("Parameters", [(k, f"({defaults[k]})", v) for k, v in stage.params_help().items()])
    parts = [f"use: {stage.name}"]
    if stage.inputs:
        parts.append(f"in: {{{', '.join(f'{port}: {port}' for port in stage.inputs)}}}")
    if required := [f"{name}: ${name}" for name, field in fields.items() if field.is_required()]:
        parts.append(f"with: {{{', '.join(required)}}}")
    _section("Example, under `stages`", [(f"{stage.name.split('.')[-1]}: {{{', '.join(parts)}}}",)])
