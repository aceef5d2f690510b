"""Running a workflow from start to end."""

import os
from collections.abc import Iterable
from contextlib import closing, suppress
from numbers import Integral
from pathlib import Path
from typing import Any

from trivet.errors import DamagedArtifactError, InputError, TrivetError
from trivet.execution.export import check_folder
from trivet.execution.progress import Progress
from trivet.execution.record import opening_record, outcome
from trivet.execution.result import Result
from trivet.notes import announce, announcing
from trivet.registry import PluginLike, Registry, registry_with
from trivet.store.artifacts import Store
from trivet.store.runs import RunFolder, now
from trivet.store.upkeep import discard_damaged
from trivet.workflow.job import Job, bind
from trivet.workflow.model import load_workflow
from trivet.workflow.plan import Plan

PathLike = str | os.PathLike[str]

# Each repair sweeps all that the run has used, so needing several means that the disk is failing.
_MOST_REPAIRS = 5


def run(
    workflow: PathLike,
    /,
    *,
    out: PathLike | None = None,
    store: PathLike | None = None,
    jobs: int | None = None,
    executor: str = "local",
    plugins: Iterable[PluginLike] = (),
    progress: bool | None = None,
    **params: Any,
) -> Result:
    """Run a workflow, computing only what the store lacks.

    Args:
        workflow: A YAML file, or the name of a bundled workflow.
        out: A folder for the result files. By default none are written.
        store: By default `$TRIVET_STORE`, or else `.trivet`.
        jobs: Processes to use; by default one for each core. With 1, tasks run in this process.
        executor: The name of an executor that a plugin offers.
        plugins: Python files to load as plugins, or modules that are imported already.
        progress: Whether to draw progress bars; by default, if stderr is a terminal.
        params: The workflow's parameters.

    Raises:
        InputError: The workflow, a parameter or an input is wrong.
        TrivetError: The run failed.
    """
    registry = registry_with(plugins)
    job = bind(load_workflow(workflow, registry), params, registry)
    return run_job(
        job, Store(store), registry, out=out, jobs=jobs, executor=executor, progress=progress
    )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_job(
    job: Job,
    store: Store,
    registry: Registry,
    *,
    out: PathLike | None,
    jobs: int | None,
    executor: str,
    progress: bool | None,
) -> Result:
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"`jobs` must be a whole number, at least 1, got {jobs!r}")
    execute = registry.get("executors", executor).execute
    if out is not None:
        check_folder(Path(out).expanduser(), [*job.outputs, *registry.names("reporters")])
    folder = RunFolder.create(store)
    record = opening_record(folder.id, job, registry)
    bars = Progress(enabled=progress)

    def attempt() -> Result:
        plan = Plan(job, store, registry, folder.id, folder.claim, bars.watch)
        execute(plan, jobs or available_cores())
        if not plan.done:
            raise TrivetError(f"the executor {executor!r} stopped with tasks left to run")
        finished = record | outcome(plan, record)
        result = Result(store, finished, registry)
        if out is not None:
            result.export(out)
        folder.write(finished)
        return result

    with folder.attended(), closing(bars), announcing(bars.announce):
        try:
            folder.write(record)
            for _ in range(_MOST_REPAIRS):
                try:
                    return attempt()
                except DamagedArtifactError as error:
                    announce(f"warning: {error}; computing it again")
                    discard_damaged(store, [error.key, *folder.claims()])
            raise TrivetError(f"artifacts in {store.root} keep being damaged; check its disk")
        except (TrivetError, KeyboardInterrupt) as error:
            state = "failed" if isinstance(error, TrivetError) else "cancelled"
            ending = {"error": str(error), "bad_input": isinstance(error, InputError)}
            with suppress(TrivetError):  # The disk may be full, and that error is the one to tell.
                folder.write(record | {"state": state, "finished": now(), **ending})
            raise
