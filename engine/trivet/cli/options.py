"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from trivet.errors import InputError

WorkflowName = Annotated[
    str, typer.Argument(metavar="WORKFLOW", help="A YAML file, or a name from `trivet list`.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Argument(metavar="[NAME=VALUE]...", help="Parameters; see `trivet describe WORKFLOW`."),
]
StorePath = Annotated[
    Path | None,
    typer.Option("--store", metavar="DIR", help="The store.  [default: $TRIVET_STORE or .trivet]"),
]
OutPath = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where results go.")]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", min=1, help="Processes to use.  [default: all cores]"),
]
PluginFiles = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE", help="Load a Python file as a plugin."),
]


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """A name that is given more than once gets a list."""
    values: dict[str, list[str]] = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not (name and equals):
            raise InputError(
                f"{assignment!r} is not of the form name=value; write input={assignment} for a "
                "file, and put a glob or a value with spaces in quotes"
            )
        values.setdefault(name, []).append(value)
    return {name: given[0] if len(given) == 1 else given for name, given in values.items()}
