"""The fleet's commands. Each imports Celery only when it runs."""

import json
import os
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import trivet
from trivet.cli import (
    Assignments,
    Jobs,
    OutPath,
    PluginFiles,
    StorePath,
    WorkflowName,
    parse_assignments,
    say,
    say_rows,
    summarize,
    tell,
)

if TYPE_CHECKING:
    from trivet_workers.client import Run

BrokerUrl = Annotated[
    str | None,
    typer.Option(
        "--broker",
        metavar="URL",
        help="Redis or Valkey.  [default: $TRIVET_BROKER or this machine]",
    ),
]
RunId = Annotated[str, typer.Argument(metavar="RUN", help="The id that `submit` printed.")]
Wait = Annotated[bool, typer.Option("--wait", help="Show progress, then write the results.")]

_RESULTS = Path("results")
_MOST_RUNS = 20


def broker(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 6379,
) -> None:
    """Start a broker on this machine, and print its URL.

    It listens on loopback alone. Set TRIVET_BROKER_PASSWORD to require a password.
    """
    from trivet_workers import server

    program, port = server.server_program(), server.free_port(port)
    say(f"redis://{server.HOST}:{port}/0")
    sys.stdout.flush()
    server.become_server(program, port, os.environ.get("TRIVET_BROKER_PASSWORD"))


def worker(
    broker: BrokerUrl = None,
    store: StorePath = None,
    jobs: Jobs = None,
    queue: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A queue to serve; may be repeated.  [default: default]"),
    ] = None,
    lease: Annotated[
        float, typer.Option(min=1, metavar="SECONDS", help="Silence before its tasks go to others.")
    ] = 15,
    plugin: PluginFiles = None,
) -> None:
    """Start a Celery worker. Ctrl-C lets its running tasks finish."""
    from trivet.remote import Store, available_cores, registry_with
    from trivet_workers.address import Address
    from trivet_workers.broker import DEFAULT_QUEUE
    from trivet_workers.worker import serve

    queues = [name for given in queue or [DEFAULT_QUEUE] for name in given.split(",")]
    if not all(re.fullmatch(r"[\w-]+", name) for name in queues):
        raise trivet.InputError("--queue takes names of letters, digits, _ and -")
    address, registry = Address.parse(broker), registry_with(plugin or ())
    jobs = jobs or available_cores()
    raise typer.Exit(serve(address, Store(store), registry, jobs=jobs, queues=queues, lease=lease))


def submit(
    workflow: WorkflowName,
    assignments: Assignments = None,
    broker: BrokerUrl = None,
    store: StorePath = None,
    wait: Wait = False,
    out: OutPath = _RESULTS,
    plugin: PluginFiles = None,
) -> None:
    """Hand a workflow to the fleet, and print the run's id."""
    from trivet.remote import check_folder
    from trivet_workers.client import submit_with

    params = parse_assignments(assignments)
    run = submit_with(
        workflow,
        params,
        broker,
        store,
        plugin or (),
        lambda files: check_folder(out, files) if wait else None,
    )
    say(run.id)
    _follow(run, wait, out)


def _follow(run: "Run", wait: bool, out: Path) -> None:
    sys.stdout.flush()
    if not wait:
        if out != _RESULTS:
            tell(f"warning: --out needs --wait; later, run: trivet results {run.id} --out {out}")
        for warning in run.status()["warnings"]:
            tell(f"warning: {warning}")
        return
    try:
        run.wait()
    except KeyboardInterrupt:
        tell(f"Stopped waiting. The run goes on; to stop it: trivet cancel {run.id}")
        raise typer.Exit(130) from None
    with redirect_stdout(sys.stderr):  # Scripts take all of stdout for the run's id.
        _export(run, out)


def _export(run: "Run", out: Path) -> None:
    from trivet.remote import DamagedArtifactError

    result = run.result()
    try:
        result.export(out)
        summarize(result, out)
    except DamagedArtifactError as error:
        raise trivet.TrivetError(f"{error}; compute it again: trivet resume {run.id}") from None


def status(
    run: Annotated[
        str | None, typer.Argument(metavar="[RUN]", help="By default, all runs.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    broker: BrokerUrl = None,
    store: StorePath = None,
) -> None:
    """Show runs, or one run's stages, and the live workers."""
    from trivet_workers.client import Run
    from trivet_workers.status import describe_fleet

    about = Run(run, broker=broker, store=store).status() if run else describe_fleet(broker, store)
    if as_json:
        say(json.dumps(about, indent=2))
        return
    if run:
        _say_run(about)
    else:
        runs = about["runs"]
        say(f"Runs: {len(runs)}" + (f", the last {_MOST_RUNS}" if len(runs) > _MOST_RUNS else ""))
        say_rows([(r["id"], r["workflow"], r["state"]) for r in runs[:_MOST_RUNS]], indent="  ")
    say(f"Live workers: {len(about['workers'])}")
    rows = [(w["name"], f"--jobs {w['jobs']}", ", ".join(w["queues"])) for w in about["workers"]]
    say_rows(rows, indent="  ")
    for warning in about["warnings"]:
        tell(f"warning: {warning}")


def _say_run(about: dict[str, Any]) -> None:
    say(f"{about['id']}  {about['workflow']}  {about['state']}")
    stages = about["stages"].items()
    say_rows([(k, v["state"], f"{v['finished']}/{v['tasks']}") for k, v in stages], indent="  ")
    if about["error"]:
        say(about["error"])


def results(
    run: RunId, out: OutPath = _RESULTS, broker: BrokerUrl = None, store: StorePath = None
) -> None:
    """Write the results of a run that is done."""
    from trivet_workers.client import Run

    _export(Run(run, broker=broker, store=store), out)


def cancel(run: RunId, broker: BrokerUrl = None, store: StorePath = None) -> None:
    """Stop a run. Finished tasks are kept."""
    from trivet_workers.client import Run

    opened = Run(run, broker=broker, store=store)
    opened.cancel()
    tell(f"Run {run} is {opened.state}.")


def resume(
    run: RunId,
    broker: BrokerUrl = None,
    store: StorePath = None,
    wait: Wait = False,
    out: OutPath = _RESULTS,
) -> None:
    """Queue a failed or cancelled run again. Finished tasks are not redone."""
    from trivet_workers.client import Run

    opened = Run(run, broker=broker, store=store)
    opened.resume()
    _follow(opened, wait, out)
