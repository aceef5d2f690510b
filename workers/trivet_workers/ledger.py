"""One run's open tasks and failed attempts, in its folder in the store.

fleet/tasks/STAGE/KEY    a task that has been sent, last changed when it was
fleet/attempts/KEY/...   the cause of each failed attempt
fleet/stale              the plan needs another look
fleet/progress.json      the stages, as the last plan saw them
"""

import functools
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import trivet
from trivet.remote import StoredRun, Task
from trivet_workers.area import Area, changed_at, names_in, put
from trivet_workers.leases import Lease

DEFAULT_RETRIES = 2
RETRY = 0.0
"""As a file's time of change: to be sent again at once."""


class Ledger:
    def __init__(self, area: Area, run: str) -> None:
        self.area = area
        self.run = StoredRun(area.store, run)
        self.id = run
        self._root = self.run.path / "fleet"
        self._tasks = self._root / "tasks"
        self.stale = self._root / "stale"

    @classmethod
    def all_active(cls, area: Area) -> "list[Ledger]":
        return [cls(area, run) for run in sorted(names_in(area.active))]

    @functools.cached_property
    def policies(self) -> dict[str, dict[str, Any]]:
        return self.run.policies()

    def is_active(self) -> bool:
        return (self.area.active / self.id).exists()

    def activate(self) -> None:
        """Start afresh. Only the artifacts carry over from earlier attempts at the run."""
        with self.area.store.writing():
            shutil.rmtree(self._root, ignore_errors=True)
            self._tasks.mkdir(parents=True, exist_ok=True)
            self.stale.touch()
            (self.area.active / self.id).touch()

    def deactivate(self) -> None:
        (self.area.active / self.id).unlink(missing_ok=True)

    def stop(self, state: str, error: str = "", *, bad_input: bool = False) -> None:
        self.run.stop(state, error, bad_input=bad_input)
        self.deactivate()

    def add(self, task: Task) -> bool:
        """Open a task. Returns False if it is open already."""
        path = self._tasks / task.node / task.key
        if path.exists():
            return False
        while True:
            path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):  # The stage's last task took the folder with it.
                put(path, task.to_json())
                return True

    def path_of(self, key: str) -> Path | None:
        paths = (self._tasks / node / key for node in names_in(self._tasks))
        return next(filter(Path.exists, paths), None)

    def task(self, key: str) -> Task | None:
        if path := self.path_of(key):
            try:
                return Task.from_json(path.read_text())
            except ValueError:  # A power cut emptied it. The next plan writes it again.
                self.close(key, replan=True)
            except trivet.InputError as error:  # It is in another format.
                self.stop("failed", str(error))
            except FileNotFoundError:
                pass
        return None

    def open_tasks(self) -> Iterator[Path]:
        for node in names_in(self._tasks):
            yield from (self._tasks / node / key for key in names_in(self._tasks / node))

    def close(self, key: str, *, replan: bool = False) -> None:
        """Forget a task. The last of its stage's round leaves the plan stale."""
        if path := self.path_of(key):
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()
                replan = True
        if replan:
            self.stale.touch()

    def count_failure(self, lease: Lease, cause: str, *, bad_input: bool = False) -> None:
        """End a lease whose work did not finish: have that sent again, or fail the run."""
        if lease.taken_at() is None:
            return  # Whoever broke the lease has counted this attempt.
        try:
            planning = lease.key == self.id
            task = None if planning else self.task(lease.key)
            if self.is_active() and (planning or task):
                self._count(lease, task, cause, bad_input)
        finally:
            lease.release()

    def _count(self, lease: Lease, task: Task | None, cause: str, bad_input: bool) -> None:
        # Named by the lease, so that all who notice one failure count it once.
        folder = self._root / "attempts" / lease.key
        folder.mkdir(parents=True, exist_ok=True)
        put(folder / lease.name, cause)
        attempts = len(names_in(folder))
        retries = self.policies[task.node].get("retries") if task else None
        if bad_input:  # It stays bad, so it gets no second attempt.
            self.stop("failed", cause, bad_input=True)
        elif attempts > (DEFAULT_RETRIES if retries is None else retries):
            what = str(task) if task else "planning"
            cause = cause.removeprefix(f"{what} ").removeprefix("failed: ")
            self.stop("failed", f"{what} failed {attempts} time{'s' * (attempts > 1)}: {cause}")
        else:
            if not task:
                self.stale.touch()
            with suppress(FileNotFoundError):
                os.utime(self.path_of(lease.key) or self.stale, (RETRY, RETRY))

    def note_progress(self, plan: trivet.Plan) -> None:
        stages = {
            name: {"tasks": tally.tasks, "done": name in plan.outputs}
            for name, tally in plan.tallies.items()
        }
        put(self._root / "progress.json", json.dumps(stages))
        shutil.rmtree(self._root / "attempts" / self.id, ignore_errors=True)

    def is_planned(self) -> bool:
        return changed_at(self._root / "progress.json") is not None

    def progress(self) -> dict[str, dict[str, Any]]:
        """For each stage begun: its `tasks` so far, those `finished`, and if it is `done`."""
        try:
            stages: dict[str, Any] = json.loads((self._root / "progress.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        for name, stage in stages.items():
            waiting = 0 if stage["done"] else len(names_in(self._tasks / name))
            stage["finished"] = max(stage["tasks"] - waiting, 0)
        return stages
