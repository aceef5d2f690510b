"""Submitting runs, and following them."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any

import trivet
from trivet.remote import Progress, Store, StoredRun, registry_with
from trivet_workers import status
from trivet_workers.address import Address
from trivet_workers.area import Area
from trivet_workers.broker import Broker, BrokerError
from trivet_workers.ledger import Ledger

PathLike = str | os.PathLike[str]

_PATIENCE_SECONDS = 2
_POLL_SECONDS = 0.05
_CHECK_SECONDS = 2.0


class Run:
    """A run in a store, from any host that sees that store.

    Args:
        run: Its id.
        broker: By default `$TRIVET_BROKER`, or else Redis's usual port on this machine.
        store: By default `$TRIVET_STORE`, or else `.trivet`.
        plugins: Python files whose types `Result.shards` may need.
    """

    def __init__(
        self,
        run: str,
        *,
        broker: str | None = None,
        store: PathLike | None = None,
        plugins: Iterable[PathLike] = (),
    ) -> None:
        opened = Store(store)
        StoredRun(opened, run).record()
        self.id = run
        self._area = Area(opened)
        self._ledger = Ledger(self._area, run)
        self._broker = Broker(Address.parse(broker), self._area.id)
        self._plugins = tuple(plugins)

    @property
    def state(self) -> str:
        """One of "queued", "running", "done", "failed" and "cancelled"."""
        return status.state_of(self._ledger)

    def status(self) -> dict[str, Any]:
        """What `trivet status RUN --json` prints."""
        return {
            **status.describe_run(self._ledger),
            "workers": status.describe_workers(self._area),
            "warnings": self._obstacles(),
        }

    def _obstacles(self) -> list[str]:
        if not self._ledger.is_active():
            return []
        return list(status.obstacles(self._area, self._broker, [self._ledger]))

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> trivet.Result:
        """Wait for the end, telling of anything that holds the run up.

        Raises:
            TrivetError: The run failed or was cancelled.
            TimeoutError: It has not ended after `timeout` seconds. It goes on.
        """
        with closing(Progress(enabled=progress)) as bars:
            self._follow(bars, timeout)
        return self.result()

    def _follow(self, bars: Progress, timeout: float | None) -> None:
        started = time.monotonic()
        checked = started - _CHECK_SECONDS
        while self._ledger.is_active() or self.state in ("queued", "running"):
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimeoutError(f"run {self.id} is still {self.state}")
            if time.monotonic() - checked >= _CHECK_SECONDS:
                checked = time.monotonic()
                for obstacle in self._obstacles():
                    bars.announce(f"warning: {obstacle}")
            if bars.is_due():
                bars.draw(
                    {k: (v["finished"], v["tasks"]) for k, v in self._ledger.progress().items()}
                )
            time.sleep(_POLL_SECONDS)

    def result(self) -> trivet.Result:
        """The results of a run that is done."""
        return self._ledger.run.result(registry_with(self._plugins))

    def cancel(self) -> None:
        """Stop the run and its running tasks. What has finished is kept for `resume`."""
        self._require_detached("press Ctrl-C where it runs")
        self._ledger.stop("cancelled")

    def resume(self) -> None:
        """Queue the run again, with fresh attempts. Finished tasks are not redone."""
        self._require_detached("repeat its `trivet run` command")
        self._broker.check(_PATIENCE_SECONDS)
        if not self._ledger.is_active():
            self._ledger.run.reopen()
            self._start()

    def _require_detached(self, remedy: str) -> None:
        if not self._ledger.run.is_detached:
            raise trivet.InputError(f"run {self.id} was not submitted to a fleet; {remedy}")

    def _start(self) -> None:
        self._ledger.activate()
        with suppress(BrokerError):  # Workers find the run in the store when the broker is back.
            self._broker.send_advance(self.id)

    def __repr__(self) -> str:
        return f"<Run {self.id}: {self.state}>"


def submit(
    workflow: PathLike,
    /,
    *,
    broker: str | None = None,
    store: PathLike | None = None,
    plugins: Iterable[PathLike] = (),
    **params: Any,
) -> Run:
    """Check a workflow, copy its inputs into the store, and leave it to the workers.

    The arguments are those of `trivet.run` and of `Run`.
    """
    listed = tuple(plugins) if isinstance(plugins, Iterator) else plugins
    return submit_with(workflow, params, broker, store, listed, lambda files: None)


def submit_with(
    workflow: PathLike,
    params: dict[str, Any],
    broker: str | None,
    store: PathLike | None,
    plugins: Iterable[PathLike],
    check_outputs: Callable[[Iterable[str]], object],
) -> Run:
    registry = registry_with(plugins)
    job = StoredRun.check(workflow, params, registry)
    check_outputs([*job.outputs, *registry.names("reporters")])
    Broker(Address.parse(broker), "").check(_PATIENCE_SECONDS)
    stored = StoredRun.create(job, Store(store), registry)
    run = Run(stored.id, broker=broker, store=store, plugins=plugins)
    run._start()
    return run


def execute(plan: trivet.Plan) -> None:
    """The executor: have the fleet compute a plan, and then find its tasks done."""
    run = Run(plan.run, store=plan.store.root, plugins=plan.registry.files)
    run._broker.check(_PATIENCE_SECONDS)
    run._ledger.run.detach(plan.job)
    run._start()
    try:
        run.wait()
    except KeyboardInterrupt:
        run.cancel()
        raise
    for task in plan.ready():  # Only if an artifact was lost in this very moment.
        raise trivet.TrivetError(f"the result of {task} has vanished; run again")
