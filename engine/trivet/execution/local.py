"""The local executor: a pool of processes that knows which task each one holds."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from trivet.errors import TrivetError
from trivet.execution.task import run_task
from trivet.notes import announce, announcing
from trivet.registry import Registry
from trivet.store.artifacts import Store
from trivet.workflow.plan import Plan
from trivet.workflow.tasks import Task

_TICK_SECONDS = 0.2
_BATCH_SECONDS = 0.05
# Forking needs no `if __name__ == "__main__"` in the user's script, but is safe on Linux alone.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


class _Queue:
    """Hands out tasks singly, but very short ones in batches, which share a flush to disk."""

    def __init__(self, plan: Plan, jobs: int) -> None:
        self.tasks = deque(plan.ready())
        self._plan = plan
        self._jobs = jobs
        self._seconds: dict[str, float] = {}

    def take(self) -> list[Task]:
        batch = [self.tasks.popleft()]
        stage = batch[0].stage
        fitting = _BATCH_SECONDS / self._seconds.get(stage, _BATCH_SECONDS)
        count = min(fitting, len(self.tasks) / self._jobs)
        while len(batch) + 1 <= count and self.tasks[0].stage == stage:
            batch.append(self.tasks.popleft())
        return batch

    def finish(self, batch: list[Task], started: float) -> None:
        self._seconds[batch[0].stage] = max(time.perf_counter() - started, 1e-6) / len(batch)
        for task in batch:
            self._plan.finish(task)
        self.tasks += self._plan.ready()


def execute(plan: Plan, jobs: int) -> None:
    """Run tasks on `jobs` processes, or with 1 in this one."""
    queue = _Queue(plan, jobs)
    while jobs == 1 and queue.tasks:
        batch, started = queue.take(), time.perf_counter()
        with plan.store.batch() as store:
            for task in batch:
                run_task(task, store, plan.registry)
        queue.finish(batch, started)
    pool: list[_Process] = []
    try:
        while not plan.done:
            while len(pool) < jobs and len(queue.tasks) > sum(not each.batch for each in pool):
                pool.append(_Process(plan))
            for process in pool:
                if queue.tasks and not process.batch:
                    process.start(queue.take())
            answering = wait([each.pipe for each in pool if each.batch], _TICK_SECONDS)
            for process in pool:
                if process.pipe in answering and (finished := process.receive()):
                    queue.finish(finished, process.started)
            plan.tick()
    finally:
        for process in pool:
            process.stop()


class _Process:
    def __init__(self, plan: Plan) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        registry = plan.registry if _START_METHOD == "fork" else plan.registry.files
        self.pipe, theirs = context.Pipe()
        self.batch: list[Task] = []
        self.started = 0.0
        self._current = context.RawValue("i")
        self._process = context.Process(
            target=_serve, args=(theirs, self._current, plan.store, registry, os.getpid())
        )
        # Ctrl-C reaches the whole process group. The child must not see it before it can ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process.start()
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def start(self, batch: list[Task]) -> None:
        self.batch, self.started, self._current.value = batch, time.perf_counter(), 0
        with suppress(OSError):  # If the process is dead, `receive` says so.
            self.pipe.send(batch)

    def receive(self) -> list[Task]:
        """Take one message. Returns the batch if that has finished."""
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            raise TrivetError(self._obituary()) from None
        if isinstance(message, TrivetError):
            raise message
        if message:
            announce(message)
            return []
        finished, self.batch = self.batch, []
        return finished

    def _obituary(self) -> str:
        self._process.join()
        code = self._process.exitcode
        cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        hint = "if memory ran out, lower --jobs or shard_size; " if -code == signal.SIGKILL else ""
        task = self.batch[self._current.value]
        return f"the process running {task} {cause}; {hint}run again to resume"

    def stop(self) -> None:
        # Nothing is half-published, so there is nothing to wait for.
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(
    pipe: Connection, current: Any, store: Store, plugins: Registry | tuple[Path, ...], parent: int
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with announcing(pipe.send), suppress(EOFError, OSError):
        registry = plugins if isinstance(plugins, Registry) else Registry(plugins)
        while True:
            batch = pipe.recv()
            try:
                with store.batch() as view:
                    for current.value, task in enumerate(batch):
                        run_task(task, view, registry)
                answer = None
            except TrivetError as error:
                answer = error
            sys.stdout.flush()
            pipe.send(answer)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_TICK_SECONDS)
    os._exit(1)
