"""What `trivet status` says of runs and workers."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import trivet
from trivet.remote import Store, StoredRun
from trivet_workers.address import Address
from trivet_workers.area import Area
from trivet_workers.broker import DEFAULT_QUEUE, Broker, BrokerError
from trivet_workers.ledger import Ledger

_LITTLE_SPACE = 1 << 20


def state_of(ledger: Ledger) -> str:
    state = ledger.run.state()
    return "running" if state == "queued" and ledger.is_planned() else state


def describe_run(ledger: Ledger) -> dict[str, Any]:
    state, record, progress = state_of(ledger), ledger.run.record(), ledger.progress()
    stages = {}
    for name, signature in record["signatures"].items():
        if state == "done":
            tasks = record["stages"][name]["computed"] + record["stages"][name]["reused"]
            progress[name] = {"tasks": tasks, "finished": tasks, "done": True}
        stage = progress.get(name, {"tasks": 0, "finished": 0, "done": False})
        stages[name] = {
            "use": signature["use"],
            "state": "done" if stage["done"] else state if name in progress else "queued",
            "tasks": stage["tasks"],
            "finished": stage["finished"],
        }
    about = {key: record.get(key) for key in ("id", "workflow", "started", "finished", "error")}
    return {**about, "state": state, "stages": stages}


def describe_workers(area: Area) -> list[dict[str, Any]]:
    keys = ("name", "pid", "jobs", "queues")
    return [{key: about[key] for key in keys} for about in area.live_workers().values()]


def describe_fleet(broker: str | None, root: Path | None) -> dict[str, Any]:
    store = Store(root)
    if not store.exists():
        raise trivet.InputError(f"there is no store at {store.root}; name one with --store")
    area = Area(store)
    ledgers = [Ledger(area, run.id) for run in StoredRun.all(store)]
    return {
        "runs": list(map(describe_run, ledgers)),
        "workers": describe_workers(area),
        "warnings": list(obstacles(area, Broker(Address.parse(broker), area.id), ledgers)),
    }


def obstacles(area: Area, broker: Broker, ledgers: list[Ledger]) -> Iterator[str]:
    """Whatever keeps active runs from going on."""
    try:
        present = broker.present()
    except BrokerError as error:
        present = {}
        yield str(error)
    live = area.live_workers()
    for worker, about in present.items():
        # A worker of this store that has died lingers at the broker for a moment.
        same = (about["store_id"], about["store"]) == (area.id, str(area.store.root))
        if worker not in live and not same:
            yield (
                f"the worker {about['name']} sees another store ({about['store']} on its host), so "
                f"it takes no tasks from {area.store.root}; give it the same --store"
            )
    if shutil.disk_usage(area.root).free < _LITTLE_SPACE:
        yield f"the disk of {area.store.root} is full; free some space (trivet store gc)"
    served = {queue for about in live.values() for queue in about["queues"]}
    active = [ledger for ledger in ledgers if ledger.is_active()]
    if active and not live:
        yield f"no worker is live, so runs wait; start one: trivet worker --store {area.store.root}"
        return
    needed = {DEFAULT_QUEUE for _ in active}
    needed |= {each["queue"] for run in active for each in run.policies.values() if "queue" in each}
    for queue in sorted(needed - served):
        yield f"no live worker serves the queue {queue!r}; start one: trivet worker --queue {queue}"
