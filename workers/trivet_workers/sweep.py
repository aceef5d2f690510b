"""Finding the work that has been dropped. Every worker does this, so no scheduler has to."""

import logging
import os
from contextlib import suppress

import trivet
from trivet_workers.area import Area, changed_at
from trivet_workers.broker import DEFAULT_QUEUE, Broker
from trivet_workers.leases import Lease
from trivet_workers.ledger import RETRY, Ledger
from trivet_workers.work import is_key, ledger_named

log = logging.getLogger("trivet")

# Time for a message to get from its sender to the queue, or from there to its lease.
_GRACE_SECONDS = 3.0


def break_dead_leases(area: Area) -> None:
    # Leases are listed first: a worker beats before it takes any, so none can be missed.
    leases = list(Lease.all(area))
    live = area.live_workers()
    for lease in leases:
        if lease.worker not in live:
            log.warning("the worker %s has stopped; its task goes to another", lease.worker)
            cause = f"its worker ({lease.worker}) died or stopped answering"
            Ledger(area, lease.run).count_failure(lease, cause)


def resend_lost_work(area: Area, broker: Broker) -> None:
    horizons: dict[str, float] = {}

    def horizon(queue: str) -> float:
        if queue not in horizons:
            horizons[queue] = _horizon(area, broker, queue)
        return horizons[queue]

    for ledger in Ledger.all_active(area):
        try:
            if ledger.run.record()["state"] != "queued":
                ledger.deactivate()  # Its last worker died between the two steps of ending it.
                continue
            policies = ledger.policies
        except trivet.TrivetError as error:
            log.error("%s", error)
            ledger.deactivate()
            with suppress(trivet.TrivetError):
                ledger.run.stop("failed", str(error))
            continue
        # While a plan is being sent, its tasks are open but not yet in the queue.
        if Lease.on(area, ledger.id):
            continue
        idle = True
        for path in ledger.open_tasks():
            idle = False
            sent, policy = changed_at(path), policies[path.parent.name]
            if sent is None or sent >= horizon(policy.get("queue", DEFAULT_QUEUE)):
                continue
            if not Lease.on(area, path.name):
                with suppress(FileNotFoundError):
                    os.utime(path)
                    broker.send_task(ledger.id, path.name, policy, urgent=sent == RETRY)
        marked = changed_at(ledger.stale)
        if marked is None and idle and ledger.is_active():
            ledger.stale.touch()
        elif marked is not None and marked < _advance_horizon(area, broker):
            ledger.stale.touch()
            broker.send_advance(ledger.id)


def _horizon(area: Area, broker: Broker, queue: str) -> float:
    """Queues keep their order, so a task that was sent before this time is no longer in one."""
    times = [area.now() - _GRACE_SECONDS]
    for arguments in broker.oldest(queue):
        ledger = ledger_named(area, arguments[0]) if arguments else None
        path = ledger and is_key(arguments[-1]) and ledger.path_of(arguments[-1])
        # Behind a message that is no longer wanted, nothing can be told until it has gone.
        times.append((path and changed_at(path)) or RETRY)
    return max(min(times), RETRY + 1)


def _advance_horizon(area: Area, broker: Broker) -> float:
    waiting = any(len(arguments) == 1 for arguments in broker.oldest(DEFAULT_QUEUE))
    return RETRY + 1 if waiting else area.now() - _GRACE_SECONDS
