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
# Forking needs no `if __name__ == "__main__"` in the user's script, but is safe on Linux alone.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def execute(plan: Plan, jobs: int) -> None:
    """Run tasks on `jobs` processes, or with 1 in this one."""
    queue = deque(plan.ready())
    if jobs == 1:
        while queue:
            task = queue.popleft()
            run_task(task, plan.store, plan.registry)
            plan.finish(task)
            queue += plan.ready()
        return
    pool: list[_Process] = []
    try:
        while not plan.done:
            while len(pool) < jobs and len(queue) > sum(each.task is None for each in pool):
                pool.append(_Process(plan))
            for process in pool:
                if queue and process.task is None:
                    process.start(queue.popleft())
            answering = wait([each.pipe for each in pool if each.task], _TICK_SECONDS)
            for process in pool:
                if process.pipe in answering and (finished := process.receive()):
                    plan.finish(finished)
            queue += plan.ready()
    finally:
        for process in pool:
            process.stop()


class _Process:
    def __init__(self, plan: Plan) -> None:
        context: Any = multiprocessing.get_context(_START_METHOD)
        registry = plan.registry if _START_METHOD == "fork" else plan.registry.files
        self.pipe, theirs = context.Pipe()
        self.task: Task | None = None
        self._process = context.Process(
            target=_serve, args=(theirs, plan.store, registry, os.getpid())
        )
        # Ctrl-C reaches the whole process group. The child must not see it before it can ignore it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process.start()
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def start(self, task: Task) -> None:
        self.task = task
        with suppress(OSError):  # If the process is dead, `receive` says so.
            self.pipe.send(task)

    def receive(self) -> Task | None:
        """Take one message. Returns the task if that has finished."""
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            raise TrivetError(self._obituary()) from None
        if isinstance(message, TrivetError):
            raise message
        if message:
            announce(message)
            return None
        finished, self.task = self.task, None
        return finished

    def _obituary(self) -> str:
        self._process.join()
        code = self._process.exitcode
        cause = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
        hint = "if memory ran out, lower --jobs or shard_size; " if -code == signal.SIGKILL else ""
        return f"the process running {self.task} {cause}; {hint}run again to resume"

    def stop(self) -> None:
        # Nothing is half-published, so there is nothing to wait for.
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(
    pipe: Connection, store: Store, plugins: Registry | tuple[Path, ...], parent: int
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with announcing(pipe.send), suppress(EOFError, OSError):
        registry = plugins if isinstance(plugins, Registry) else Registry(plugins)
        while True:
            task = pipe.recv()
            try:
                run_task(task, store, registry)
                answer = None
            except TrivetError as error:
                answer = error
            sys.stdout.flush()
            pipe.send(answer)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_TICK_SECONDS)
    os._exit(1)
