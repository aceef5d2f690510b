"""Workflows for other tools: a Mermaid diagram, and a JSON Schema for editors."""

from typing import Any

from trivet.registry import Registry
from trivet.stages import Stage
from trivet.workflow.model import FORMAT, OUTPUT_NAME, TYPES, Workflow


def mermaid(workflow: Workflow) -> str:
    """Every stage and file. A link that only some choices make is dotted."""
    ids = {name: f"n{number}" for number, name in enumerate([*workflow.stages, *workflow.outputs])}
    lines = ["flowchart TD"]
    for name, entry in workflow.stages.items():
        uses = [use for use in entry.cases.values() if use]
        stages = " or ".join(dict.fromkeys(str(use.stage.content) for use in uses))
        lines.append(f'    {ids[name]}["{name}<br/>{stages}"]')
        sources = [
            dict.fromkeys(str(at.content).partition(".")[0] for at in use.inputs.values())
            for use in uses
        ]
        for source in dict.fromkeys(each for group in sources for each in group):
            arrow = "-->" if all(source in group for group in sources) else "-.->"
            lines.append(f"    {ids[source]} {arrow} {ids[name]}")
    for file, at in workflow.outputs.items():
        lines.append(f'    {ids[str(at.content).partition(".")[0]]} --> {ids[file]}[/"{file}"/]')
    return "\n".join(lines)


def json_schema(registry: Registry) -> dict[str, Any]:
    """The form of a workflow file, with the inputs and parameters of every installed stage."""
    text = {"type": "string"}
    parameter = {"type": "string", "pattern": r"^\$"}
    stages = registry.all("stages")
    use = _closed(
        {
            "use": {"anyOf": [{"enum": sorted(stages)}, parameter]},
            "in": _mapping(text),
            "with": {"type": "object"},
            "queue": text,
            "time_limit": {"type": "number", "exclusiveMinimum": 0},
            "retries": {"type": "integer", "minimum": 0},
        },
        required=["use"],
        allOf=[_stage_rule(stage) for stage in stages.values()],
    )
    case = {"anyOf": [{"$ref": "#/$defs/use"}, {"type": "null"}]}
    switch = _closed({"switch": parameter, "cases": _mapping(case)}, required=["switch", "cases"])
    declaration = _closed(
        {"type": {"enum": list(TYPES)}, "default": {}, "choices": {"type": "array"}, "help": text}
    )
    return _closed(
        {
            "format": {"const": FORMAT},
            "name": text,
            "help": text,
            "example": text,
            "params": _mapping({"anyOf": [declaration, {"type": "null"}]}),
            "stages": _mapping(
                {"if": {"required": ["switch"]}, "then": switch, "else": {"$ref": "#/$defs/use"}}
            ),
            "outputs": _mapping(text) | {"propertyNames": {"pattern": f"^{OUTPUT_NAME.pattern}$"}},
            "preview": _mapping({"type": "array", "items": text}),
        },
        required=["stages"],
        title="Trivet workflow",
        **{"$schema": "https://json-schema.org/draft/2020-12/schema", "$defs": {"use": use}},
    )


def _closed(properties: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {**more, "type": "object", "properties": properties, "additionalProperties": False}


def _mapping(values: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": values}


def _stage_rule(stage: Stage[..., Any]) -> dict[str, Any]:
    # Any value may be `$name`, or text that the stage converts, so values are left to `validate`.
    settings = {name: {"description": about} for name, about in stage.params_help().items()}
    ports = {name: {"description": port.kind.__name__} for name, port in stage.inputs.items()}
    return {
        "if": {"properties": {"use": {"const": stage.name}}},
        "then": {
            "properties": {"in": _closed(ports, required=list(ports)), "with": _closed(settings)}
        },
    }
