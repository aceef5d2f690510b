"""A Celery worker for one store."""

import json
import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import billiard.pool
import celery.signals
from celery.exceptions import SecurityWarning, TimeLimitExceeded
from celery.worker.request import Request

import trivet
from trivet.remote import Registry, Store
from trivet_workers.address import Address
from trivet_workers.area import Area
from trivet_workers.broker import ADVANCE, TASK, Broker
from trivet_workers.keeper import LOG_FORMAT
from trivet_workers.leases import Lease
from trivet_workers.ledger import Ledger
from trivet_workers.work import Hands

log = logging.getLogger("trivet")

_PATIENCE_SECONDS = 5
_RESTART_SECONDS = 0.5


def serve(
    address: Address,
    store: Store,
    registry: Registry,
    *,
    jobs: int,
    queues: Sequence[str],
    lease: float,
) -> int:
    """Work until told to stop. Returns the exit status."""
    area = Area(store)
    broker = Broker(address, area.id)
    broker.check(_PATIENCE_SECONDS)
    host = re.sub(r"[^\w.-]", "_", socket.gethostname())
    worker = f"{host}-{os.getpid()}-{secrets.token_hex(2)}"
    name = f"trivet-{worker.removeprefix(host + '-')}@{host}"
    about = {
        "name": name,
        "pid": os.getpid(),
        "store": str(store.root),
        "store_id": area.id,
        "jobs": jobs,
        "queues": list(queues),
        "lease": lease,
    }
    # Loaded once, here, the code is shared by the pool and cannot change under it.
    for stage in registry.all("stages").values():
        registry.identity(stage)
    _define_tasks(broker, Hands(area, broker, registry, worker, name), area, worker)
    _set_up_logging()
    # A stopping worker reads no more from its pool, whose processes would wait 30 s for it to.
    billiard.pool.GUARANTEE_MESSAGE_CONSUMPTION_RETRY_LIMIT = 5
    with store.writing():
        area.beat(worker, about)
    leaving = threading.Event()
    settings = json.dumps({"id": worker, "about": about, "broker": address.given})
    keeper = _start_keeper(settings)  # Before Celery forks, which would copy the start's pipes.
    threading.Thread(target=_keep_keeper, args=(keeper, settings, leaving), daemon=True).start()

    def ready(**_: Any) -> None:
        log.info("%s is ready: store %s, broker %s", name, store.root, address.shown)

    celery.signals.worker_ready.connect(ready, weak=False)
    app: Any = broker.app
    consumer = app.Worker(
        hostname=name,
        concurrency=jobs,
        queues=list(map(broker.queue, queues)),
        pool_cls="prefork",
        without_mingle=True,
        without_gossip=True,
        redirect_stdouts=False,
        quiet=True,
    )
    try:
        consumer.start()
    finally:
        leaving.set()
        broker.withdraw(worker)
        with suppress(OSError):
            area.leave(worker)
    return int(consumer.exitcode or 0)


def _start_keeper(settings: str) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", "-m", "trivet_workers.keeper"]
    # Without a copy, exec fails whenever another thread sets a variable at that moment.
    keeper = subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ.copy())
    assert keeper.stdin
    with suppress(BrokenPipeError), keeper.stdin:
        keeper.stdin.write(f"{settings}\n".encode())
    return keeper


def _keep_keeper(keeper: subprocess.Popen[bytes], settings: str, leaving: threading.Event) -> None:
    while True:
        keeper.wait()
        if leaving.wait(_RESTART_SECONDS):
            return
        try:
            keeper = _start_keeper(settings)
        except OSError as error:
            log.warning("cannot restart the heartbeat, and will try again: %s", error)


def _set_up_logging() -> None:
    logging.basicConfig(level=logging.WARNING, format=LOG_FORMAT)
    log.setLevel(logging.INFO)
    celery.signals.setup_logging.connect(lambda **_: None, weak=False)
    # Celery warns of running as root because of pickled messages, and takes none here.
    warnings.simplefilter("ignore", SecurityWarning)


def _define_tasks(broker: Broker, hands: Hands, area: Area, worker: str) -> None:
    def mourn(pid: object, cause: str) -> None:
        with suppress(trivet.TrivetError, OSError):  # The keeper tries again.
            for lease in Lease.all(area):
                if (lease.worker, lease.pid) == (worker, pid):
                    Ledger(area, lease.run).count_failure(lease, cause)

    class Watched(Request):
        """Runs in the worker's main process, which outlives a task that kills its own."""

        def on_timeout(self, soft: bool, timeout: float) -> None:
            mourn(self.worker_pid, f"it ran past its time_limit of {timeout:g} s")
            super().on_timeout(soft, timeout)

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> None:
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            if isinstance(error, TimeLimitExceeded):
                mourn(self.worker_pid, f"it ran past its time_limit of {error.args[0]:g} s")
            elif death := re.search(r"exited prematurely: (signal (\d+)|exitcode \d+)", str(error)):
                how = (
                    f"was killed by {signal.Signals(int(death[2])).name}" if death[2] else "exited"
                )
                mourn(self.worker_pid, f"its process {how}")
            super().on_failure(exc_info, *args, **kwargs)

    app: Any = broker.app
    app.finalize()
    for name in list(app.tasks):  # Celery's own tasks would let a message call others in turn.
        app.tasks.unregister(name)
    options = {"Request": Watched, "throws": (trivet.TrivetError,), "shared": False}

    @app.task(name=TASK, **options)  # type: ignore[untyped-decorator]
    def perform(run: object, key: object) -> None:
        hands.perform(run, key)

    @app.task(name=ADVANCE, **options)  # type: ignore[untyped-decorator]
    def advance(run: object) -> None:
        hands.advance(run)
