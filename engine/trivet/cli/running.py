"""`trivet run`."""

import signal
from pathlib import Path
from typing import Annotated

import typer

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
from trivet.cli.terminal import say_rows, tell
from trivet.registry import registry_with


def run(
    workflow: WorkflowName,
    assignments: Assignments = None,
    out: OutPath = Path("results"),
    store: StorePath = None,
    jobs: Jobs = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say which stages would run, and why.")
    ] = False,
    plugin: PluginFiles = None,
    executor: Annotated[str, typer.Option(metavar="NAME", help="What runs the tasks.")] = "local",
) -> None:
    """Run a workflow, computing only what the store lacks."""
    from trivet.execution.run import run_job
    from trivet.store.artifacts import Store
    from trivet.workflow.explain import forecast
    from trivet.workflow.job import bind
    from trivet.workflow.model import load_workflow

    registry = registry_with(plugin or ())
    job = bind(load_workflow(workflow, registry), parse_assignments(assignments), registry)
    if dry_run:
        stages = forecast(job, Store(store), registry)
        say_rows([("run" if s.runs else "reuse", s.node, s.stage, s.why) for s in stages])
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result = run_job(
            job, Store(store), registry, out=out, jobs=jobs, executor=executor, progress=None
        )
    except KeyboardInterrupt:
        tell("Stopped. Finished tasks are kept: run the same command to resume.")
        raise typer.Exit(130) from None
    summarize(result, out)
