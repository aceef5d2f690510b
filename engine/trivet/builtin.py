"""The engine's own plugin. It goes through the same hooks as any other."""

from typing import TYPE_CHECKING, Any

from trivet.extensions import Command, Executor
from trivet.hookspecs import hookimpl

if TYPE_CHECKING:
    from trivet.stages import Stage


@hookimpl
def trivet_stages() -> "list[Stage[..., Any]]":
    from trivet.workflow.rendering import render_file

    return [render_file]


@hookimpl
def trivet_executors() -> list[Executor]:
    from trivet.execution.local import execute

    return [Executor(name="local", help="Processes on this machine.", execute=execute)]


@hookimpl
def trivet_commands() -> list[Command]:
    from trivet.cli import catalog, running, scaffold, workflows

    return [
        Command(name="run", function=running.run),
        Command(name="list", function=catalog.list_all),
        Command(name="describe", function=catalog.describe),
        Command(name="validate", function=workflows.validate),
        Command(name="graph", function=workflows.graph),
        Command(name="schema", function=workflows.schema),
        Command(name="new-plugin", function=scaffold.new_plugin),
    ]
