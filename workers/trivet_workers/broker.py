"""The Celery app, and all that is said over the broker.

A message names a run and a task's key, and only tells a worker where to look in the store. So it
may be lost, doubled or late, and it can point at nothing else.
"""

import base64
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import celery
import kombu.exceptions
import redis

import trivet
from trivet_workers.address import Address

TASK = "trivet.task"
ADVANCE = "trivet.advance"
DEFAULT_QUEUE = "default"

# Redis keeps a list for each priority, and 0 is served first.
_URGENT, _NORMAL = 0, 3
_PRESENT = "trivet:workers"
_SOCKET_SECONDS = 5


class BrokerError(trivet.TrivetError):
    """The broker cannot be reached."""


def create_app(address: Address) -> celery.Celery:
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]  # These belong to other projects, and would override what follows.
    app = celery.Celery("trivet", set_as_current=False)
    app.conf.update(
        broker_url=address.url,
        broker_use_ssl=address.tls,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_connect_timeout": _SOCKET_SECONDS,
            "socket_timeout": _SOCKET_SECONDS * 6,
            "socket_keepalive": True,
        },
        accept_content=["json"],
        task_ignore_result=True,
        task_publish_retry=False,
        # Late acknowledgement is not for recovery. It keeps a busy worker from hoarding messages.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_lost_wait=1,
        worker_proc_alive_timeout=60,
        worker_send_task_events=True,
    )
    return app


class Broker:
    """One process's connection. Queues carry the store's id, so fleets can share a broker."""

    def __init__(self, address: Address, store_id: str, app: celery.Celery | None = None) -> None:
        self.address = address
        self.app = app or create_app(address)
        self._store_id = store_id
        self._connection: Any = None
        self._pid = 0

    def queue(self, name: str) -> str:
        return f"trivet.{self._store_id}.{name}"

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        try:
            if self._connection is None or self._pid != os.getpid():
                self._connection, self._pid = self.app.connection_for_write(), os.getpid()
                self._connection.ensure_connection(max_retries=0)
            yield self._connection.default_channel
        except (kombu.exceptions.OperationalError, redis.RedisError, OSError) as error:
            self._connection = None
            refused = any(word in str(error).lower() for word in ("auth", "password"))
            cause = "it refuses the user or password" if refused else str(error).rstrip(".")
            remedy = "" if refused else "start one with `trivet broker`, or "
            raise BrokerError(
                f"cannot use the broker at {self.address.shown}: {cause}; "
                f"{remedy}check --broker or TRIVET_BROKER"
            ) from None

    def check(self, patience: float = 0) -> None:
        """Raise `BrokerError` unless the broker answers within so many seconds."""
        deadline = time.monotonic() + patience
        while True:
            try:
                with self._channel() as channel:
                    channel.client.ping()
                return
            except BrokerError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.1)

    def send_task(
        self, run: str, key: str, policy: dict[str, Any], *, urgent: bool = False
    ) -> None:
        queue, limit = policy.get("queue", DEFAULT_QUEUE), policy.get("time_limit")
        self._send(TASK, (run, key), queue, _URGENT if urgent else _NORMAL, time_limit=limit)

    def send_advance(self, run: str) -> None:
        self._send(ADVANCE, (run,), DEFAULT_QUEUE, _URGENT)

    def _send(
        self, name: str, args: tuple[str, ...], queue: str, priority: int, **more: Any
    ) -> None:
        with self._channel():
            self.app.send_task(
                name,
                args,
                queue=self.queue(queue),
                priority=priority,
                connection=self._connection,
                ignore_result=True,
                **more,
            )

    def oldest(self, queue: str) -> list[tuple[str, ...]]:
        """The arguments of the message at the head of each of a queue's lists."""
        name = self.queue(queue)
        with self._channel() as channel:
            lists = (name, f"{name}{channel.sep}{_NORMAL}")
            heads = [head for each in lists if (head := channel.client.lindex(each, -1))]
        found = []
        for head in heads:
            try:
                found.append(tuple(json.loads(base64.b64decode(json.loads(head)["body"]))[0]))
            except (ValueError, LookupError, TypeError):
                found.append(())
        return found

    def announce(self, worker: str, about: dict[str, Any], seconds: float) -> None:
        """Say that a worker is here, for the sake of those who cannot see its store."""
        with self._channel() as channel:
            until = channel.client.time()[0] + seconds
            channel.client.hset(_PRESENT, worker, json.dumps({**about, "until": until}))

    def withdraw(self, worker: str) -> None:
        with suppress(BrokerError), self._channel() as channel:
            channel.client.hdel(_PRESENT, worker)

    def present(self) -> dict[str, dict[str, Any]]:
        with self._channel() as channel:
            now = channel.client.time()[0]
            listed = {
                k.decode(): json.loads(v) for k, v in channel.client.hgetall(_PRESENT).items()
            }
            if gone := [worker for worker, about in listed.items() if about["until"] < now]:
                channel.client.hdel(_PRESENT, *gone)
        return {worker: about for worker, about in listed.items() if worker not in gone}
