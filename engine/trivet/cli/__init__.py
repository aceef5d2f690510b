"""The `trivet` command. Its subcommands import what they need only when they run.

The names in `__all__` let a plugin's commands look like the built-in ones.
"""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from trivet.cli import store
from trivet.cli.options import (
    Assignments,
    Jobs,
    OutPath,
    PluginFiles,
    StorePath,
    WorkflowName,
    parse_assignments,
)
from trivet.cli.summary import summarize
from trivet.cli.terminal import say, say_rows, tell
from trivet.errors import TrivetError
from trivet.plugins import package_version
from trivet.registry import active_registry

__all__ = [
    "Assignments",
    "Jobs",
    "OutPath",
    "PluginFiles",
    "StorePath",
    "WorkflowName",
    "parse_assignments",
    "say",
    "say_rows",
    "summarize",
    "tell",
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"trivet {package_version('trivet')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Find the 3D motifs that recur in molecules and proteins.

    Try: trivet run find-motifs input=sample:egfr
    """


def main() -> None:
    # Parallelism comes from tasks. BLAS threads would only compete with them, and slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, and exiting needs no collection.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for command in active_registry().all("commands").values():
        app.command(command.name)(command.function)
    app.add_typer(store.app, name="store")
    try:
        app(prog_name="trivet")
    except TrivetError as error:
        if os.environ.get("TRIVET_TRACEBACK"):
            raise
        tell(f"error: {error}")
        sys.exit(error.exit_status)
