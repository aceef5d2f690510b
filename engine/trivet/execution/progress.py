"""Progress bars, on a terminal alone."""

import sys
import time
from collections.abc import Mapping
from typing import Any

from trivet.workflow.plan import Plan

_REDRAW_SECONDS = 0.1


class Progress:
    """Draws only when it is called: a drawing thread would be unsafe to fork beside."""

    def __init__(self, *, enabled: bool | None) -> None:
        self._enabled = sys.stderr.isatty() if enabled is None else enabled
        self._bars: Any = None
        self._rows: dict[str, Any] = {}
        self._drawn = 0.0
        self._said: set[str] = set()

    def watch(self, plan: Plan) -> None:
        if self.is_due() and not plan.done:
            self.draw({name: (t.tasks - t.waiting, t.tasks) for name, t in plan.tallies.items()})

    def is_due(self) -> bool:
        return self._enabled and time.monotonic() - self._drawn >= _REDRAW_SECONDS

    def draw(self, stages: Mapping[str, tuple[int, int]]) -> None:
        """Show, for each stage, the tasks that have finished and all its tasks."""
        bars = self._bars or self._start()
        for name, (finished, tasks) in stages.items():
            if name not in self._rows:
                self._rows[name] = bars.add_task(name, total=None)
            bars.update(self._rows[name], total=tasks, completed=finished)
        bars.refresh()
        self._drawn = time.monotonic()

    def _start(self) -> Any:
        from rich import progress
        from rich.console import Console

        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._bars.start()
        return self._bars

    def announce(self, message: str) -> None:
        """Print a message above the bars, once however many processes send it."""
        if message in self._said:
            return
        self._said.add(message)
        if self._bars:
            self._bars.console.print(message, markup=False, highlight=False)
        else:
            print(message, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bars:
            self._bars.stop()
