"""A workflow file, as written: its parameters, stages and outputs."""

import dataclasses
import os
import re
from collections.abc import Callable
from pathlib import Path

from trivet.errors import InputError, unknown
from trivet.formats import check_format
from trivet.inputs.text import decode
from trivet.registry import Registry
from trivet.workflow.document import MAX_BYTES, Value, parse_yaml

FORMAT = 1
TYPES = ("path", "int", "float", "str", "bool")
RESERVED_OUTPUTS = ("run.json", "skipped.csv")
OUTPUT_NAME = re.compile(r"\w[\w.-]*\.\w+")
POLICIES: dict[str, tuple[str, Callable[[str], str | float], str]] = {
    "queue": (r"[\w-]{1,64}", str, "a name of letters, digits, _ and -"),
    "time_limit": (r"(?=.*[1-9])\d{1,9}(\.\d+)?", float, "a positive number of seconds"),
    "retries": (r"\d{1,2}", int, "a whole number from 0 to 99"),
}
_NAME = re.compile(r"[A-Za-z_][\w-]*", re.ASCII)
# These are the keyword arguments of `trivet.run`, which takes parameters beside them.
_RESERVED_PARAMS = ("out", "store", "jobs", "executor", "plugins", "progress", "broker")


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A parameter without a default is required. A default of null leaves it to the stage."""

    at: Value
    type: str | None
    default: Value | None
    choices: tuple[str, ...]
    help: str


@dataclasses.dataclass(frozen=True)
class Use:
    """A stage with its wiring, and how a fleet is to run it."""

    stage: Value
    inputs: dict[str, Value]
    settings: dict[str, Value]
    policy: dict[str, str | float]


@dataclasses.dataclass(frozen=True)
class Entry:
    """One name under `stages`: what to use for each value of the parameter `switch`.

    With no switch, its one case is named "". A case of None turns it off, with all that needs it.
    """

    switch: str | None
    cases: dict[str, Use | None]


@dataclasses.dataclass(frozen=True)
class Workflow:
    file: str
    name: str
    help: str
    example: str
    params: dict[str, Parameter]
    stages: dict[str, Entry]
    outputs: dict[str, Value]
    preview: dict[str, list[str]]


def reference(value: Value) -> str | None:
    """The parameter that `$name` stands for. `$$` starts a text with a dollar sign."""
    text = value.content
    return text[1:] if isinstance(text, str) and re.match(r"\$[^$]", text) else None


def load_workflow(name: str | os.PathLike[str], registry: Registry) -> Workflow:
    """Read a YAML file, or else the bundled workflow of that name."""
    path = Path(name)
    if not path.is_file():
        if path.suffix.lower() in (".yaml", ".yml") or len(path.parts) > 1:
            raise InputError(f"there is no workflow file {path}; check the path")
        path = registry.get("workflows", str(name))
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MB; is it a workflow?")
    return _workflow(parse_yaml(decode(data), str(path)), path.stem)


def _workflow(root: Value, default_name: str) -> Workflow:
    # The format comes first, since a later one may have other keys.
    if stated := root.mapping("the workflow").get("format"):
        text = stated.text("`format`")
        found = int(text) if re.fullmatch("[0-9]{1,9}", text) else text
        check_format(found, FORMAT, f"{stated.file}:{stated.line}: the workflow")
    keys = ("format", "name", "help", "example", "params", "stages", "outputs", "preview")
    top = root.mapping("the workflow", keys)
    params = {name: _parameter(name, at) for name, at in _section(top, "params").items()}
    stages = {name: _entry(name, at, params) for name, at in _section(top, "stages").items()}
    if not stages:
        raise root.error("the workflow has no stages; add `stages:` with at least one")
    outputs = _section(top, "outputs")
    for name, at in outputs.items():
        if not OUTPUT_NAME.fullmatch(name) or name.lower() in RESERVED_OUTPUTS:
            raise at.error(
                f"{name!r} cannot be an output; use a plain file name such as hits.csv, "
                f"other than {' and '.join(RESERVED_OUTPUTS)}"
            )
    preview = {}
    for name, at in _section(top, "preview").items():
        if name not in outputs:
            raise at.error(unknown("output", name, outputs))
        preview[name] = [column.text("a column") for column in at.items("a preview")]
    return Workflow(
        file=root.file,
        name=_text(top, "name") or default_name,
        help=_text(top, "help"),
        example=_text(top, "example"),
        params=params,
        stages=stages,
        outputs=outputs,
        preview=preview,
    )


def _section(fields: dict[str, Value], key: str) -> dict[str, Value]:
    return fields[key].mapping(f"`{key}`") if key in fields else {}


def _text(fields: dict[str, Value], key: str) -> str:
    return fields[key].text(f"`{key}`").strip() if key in fields else ""


def _check_name(name: str, at: Value) -> None:
    if not _NAME.fullmatch(name):
        raise at.error(f"{name!r} cannot be a name; use letters, digits, _ and -")


def _parameter(name: str, at: Value) -> Parameter:
    _check_name(name, at)
    if name in _RESERVED_PARAMS:
        raise at.error(f"{name!r} is an option of every run; give the parameter another name")
    if isinstance(at.content, str):
        raise at.error(f"write the parameter as `{name}: {{default: {at.content}}}`")
    fields = at.mapping(f"parameter {name!r}", ("type", "default", "choices", "help"))
    kind = _text(fields, "type") or None
    if kind not in (*TYPES, None):
        raise fields["type"].error(unknown("type", str(kind), TYPES))
    listed = fields["choices"].items("`choices`") if "choices" in fields else []
    default = fields.get("default", listed[0] if listed else None)
    choices = tuple(choice.text("a choice") for choice in listed)
    return Parameter(at, kind, default, choices, _text(fields, "help"))


def _entry(name: str, at: Value, params: dict[str, Parameter]) -> Entry:
    _check_name(name, at)
    what = f"stage {name!r}"
    if "switch" not in at.mapping(what):
        use = _use(what, at, params)
        if (switch := reference(use.stage)) is None:
            return Entry(None, {"": use})
        # `use: $name` is short for a switch whose cases differ only in their stage.
        named = (
            dataclasses.replace(use.stage, content=each) for each in _choices(use.stage, params)
        )
        return Entry(switch, {str(s.content): dataclasses.replace(use, stage=s) for s in named})
    fields = at.mapping(what, ("switch", "cases"))
    choices = _choices(fields["switch"], params)
    cases = _section(fields, "cases")
    for case, value in cases.items():
        if case not in choices:
            raise value.error(unknown("choice", case, choices))
    if missing := [choice for choice in choices if choice not in cases]:
        raise at.error(f"{what} has no case for {missing[0]!r}; add one, or null to turn it off")
    return Entry(
        reference(fields["switch"]),
        {
            case: _use(what, value, params) if value.content else None
            for case, value in cases.items()
        },
    )


def _choices(at: Value, params: dict[str, Parameter]) -> tuple[str, ...]:
    if (name := reference(at)) is None:
        raise at.error("`switch` must name a parameter, such as $method")
    _check_references(at, params)
    if not params[name].choices:
        raise at.error(f"${name} chooses a stage, so list its `choices` under `params`")
    return params[name].choices


def _use(what: str, at: Value, params: dict[str, Parameter]) -> Use:
    fields = at.mapping(what, ("use", "in", "with", *POLICIES))
    if not _text(fields, "use"):
        raise at.error(f"{what} does not say what it runs; add `use:` (see trivet list)")
    if "with" in fields:
        _check_references(fields["with"], params)
    policy = {key: _policy(key, fields[key]) for key in POLICIES if key in fields}
    return Use(fields["use"], _section(fields, "in"), _section(fields, "with"), policy)


def _policy(key: str, at: Value) -> str | float:
    pattern, convert, form = POLICIES[key]
    if not re.fullmatch(pattern, text := at.text(f"`{key}`"), re.ASCII):
        raise at.error(f"`{key}` must be {form}, got {text}")
    return convert(text)


def _check_references(at: Value, params: dict[str, Parameter]) -> None:
    for scalar in at.scalars():
        if (name := reference(scalar)) is not None and name not in params:
            raise scalar.error(unknown("parameter", name, params))
