"""`trivet run`."""

import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trivet.cli.options import Assignments, PluginFiles, StorePath, WorkflowName, parse_assignments
from trivet.cli.terminal import counted, say, say_rows, tell
from trivet.notes import Note, skip_reasons
from trivet.registry import registry_with

if TYPE_CHECKING:
    from trivet.execution.result import Result

_PREVIEW_ROWS = 10


def run(
    workflow: WorkflowName,
    assignments: Assignments = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results go.")] = Path("results"),
    store: StorePath = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use.  [default: all cores]")
    ] = None,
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
    loaded = load_workflow(workflow, registry)
    job = bind(loaded, parse_assignments(assignments), registry)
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
    for name, columns in loaded.preview.items():
        if name in result.outputs:
            _preview(result, name, columns)
    summarize(result, out)


def _preview(result: "Result", name: str, columns: list[str]) -> None:
    import numpy as np

    table = result.table(name)
    shown = [column for column in columns if column in table.columns]
    head = table.take(np.arange(min(len(table), _PREVIEW_ROWS)))
    say(
        f"{name}: {counted(len(table), 'row')}" + (", the first:" if len(head) < len(table) else "")
    )
    if len(head):
        say_rows([shown, *([row[column] for column in shown] for row in head)], indent="  ")
    say()


def summarize(result: "Result", out: Path) -> None:
    record = result.record
    for label, notes in (("warning", record["warnings"]), ("incomplete", record["incomplete"])):
        for note in notes:
            more = note["count"] - len(note["where"])
            places = ", ".join(note["where"]) + (f" and {more:,} more" if more > 0 else "")
            tell(f"{label}: {note['message']}" + (f" ({places})" if note["where"] else ""))
    if record["skipped"]:
        tell(f"warning: skipped {counted(record['skipped'], 'record')}; see {out / 'skipped.csv'}")
        rows = result.table("skipped.csv")
        for line in skip_reasons(
            Note("skipped", r["reason"], r["file"], r["record"]) for r in rows
        ):
            tell(f"  {line}")
    computed = sum(stage["computed"] for stage in record["stages"].values())
    reused = sum(stage["reused"] for stage in record["stages"].values())
    work = f"{counted(computed, 'task')} computed, {reused:,} reused"
    tell(f"Done in {record['seconds']:.1f} s: {work}.")
    say(f"Results are in {out}: {', '.join([*result.outputs, 'run.json'])}")
