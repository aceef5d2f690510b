"""Whatever dies, the results are those of a local run, and finished tasks are not redone."""

import os
import signal
import sys
from collections import Counter
from pathlib import Path

import psutil
import pytest

import trivet
from support import (
    TOY_PLUGIN,
    TOY_WORKFLOW,
    cli,
    is_running,
    result_bytes,
    toy_calls,
    wait_for,
    write,
)
from trivet.remote import Store
from trivet_workers.address import Address
from trivet_workers.area import Area
from trivet_workers.broker import Broker


def calls_of(shard):
    return [pid for each, pid in toy_calls() if each == shard]


def assert_done(run, repeated=None, shards=4):
    """`repeated` gives the calls of the shards that a fault may make run again."""
    run.wait(timeout=120).export("fleet")
    calls = Counter(shard for shard, _ in toy_calls())
    assert calls == dict.fromkeys(range(shards), 1) | (repeated or {})
    for path in Path().glob("block-*"):
        path.unlink()
    trivet.run(TOY_WORKFLOW, plugins=[TOY_PLUGIN], shards=shards, store="own", out="local", jobs=1)
    assert result_bytes("fleet") == result_bytes("local")


def held_run(fleet, shard=2, **params):
    """A run whose task for one shard is under way, and the process that has it."""
    write(f"hold-{shard}", "")
    run = fleet.submit(**params)
    return run, wait_for(lambda: calls_of(shard))[0]


def holder(workers, pid):
    return next(worker for worker in workers if worker.pid == os.getpgid(pid))


def test_pool_process_killed(fleet):
    fleet.worker(lease=60)
    run, pid = held_run(fleet)
    os.kill(pid, signal.SIGKILL)
    Path("hold-2").unlink()
    assert_done(run, {2: 2})


def test_worker_killed(fleet):
    workers = fleet.workers(2)
    run, pid = held_run(fleet)
    fleet.kill(holder(workers, pid))
    Path("hold-2").unlink()
    assert_done(run, {2: 2})
    assert len(fleet.status()["workers"]) == 1


def test_heartbeat_killed_while_no_process_can_start(fleet):
    python = write("python", f'#!/bin/sh\nexec {sys.executable} "$@"').absolute()
    python.chmod(0o755)
    plugin = write("other_python.py", f"import sys\nsys.executable = {str(python)!r}\n")
    worker = fleet.worker("--plugin", plugin)

    def keepers():
        children = psutil.Process(worker.pid).children()
        return [child for child in children if "trivet_workers.keeper" in child.cmdline()]

    (keeper,) = wait_for(keepers)
    python.chmod(0o644)
    keeper.kill()
    wait_for(lambda: "cannot restart the heartbeat" in worker.log.read_text())
    wait_for(lambda: not fleet.status()["workers"])
    python.chmod(0o755)
    wait_for(lambda: fleet.status()["workers"])
    assert_done(fleet.submit())


def test_all_workers_killed_and_one_started_later(fleet):
    worker = fleet.worker()
    run, _ = held_run(fleet)
    fleet.kill(worker)
    Path("hold-2").unlink()
    assert "no worker is live" in wait_for(lambda: run.status()["warnings"])[0]
    fleet.worker()
    assert_done(run, {2: 2})


def test_frozen_worker_wakes_and_publishes_late(fleet):
    workers = fleet.workers(2)
    run, pid = held_run(fleet)
    frozen = holder(workers, pid)
    fleet.kill(frozen, signal.SIGSTOP)
    Path("hold-2").unlink()
    first = run.wait(timeout=120).record
    fleet.kill(next(worker for worker in workers if worker is not frozen))
    fleet.kill(frozen, signal.SIGCONT)
    # Its one process is free for another run only once it has published the old task.
    assert fleet.submit(shards=1).wait(timeout=120).table("total.csv").to_dict() == {"total": [6]}
    assert run.result().record == first
    assert_done(run, {2: 2})
    cli("store", "verify")


def test_task_delivered_twice(fleet):
    fleet.worker(jobs=2, lease=60)
    run, _ = held_run(fleet, shard=0)
    wait_for(lambda: run.status()["stages"]["scaled"]["finished"] == 3)
    area = Area(Store())
    broker = Broker(Address.parse(None), area.id)
    keys = (area.store.root / "runs" / run.id / "keys").read_text().split()
    for key in keys:
        broker.send_task(run.id, key, {})
    wait_for(lambda: not broker.oldest("default"))
    Path("hold-0").unlink()
    assert_done(run)


def test_task_much_longer_than_a_lease_runs_once(fleet):
    fleet.workers(2, lease=3)
    write("block-1", "")
    assert_done(fleet.submit())


def test_broker_restarted_empty(fleet):
    fleet.worker(lease=60)
    run, _ = held_run(fleet, shards=8)
    fleet.kill(fleet.broker)
    assert "cannot use the broker" in run.status()["warnings"][0]
    Path("hold-2").unlink()
    fleet.start_broker()
    assert_done(run, shards=8)


def test_two_runs_that_need_the_same_artifacts_and_gc_meanwhile(fleet):
    fleet.worker(jobs=2, lease=60)
    first, _ = held_run(fleet)
    second = fleet.submit()
    wait_for(lambda: second.status()["stages"]["scaled"]["finished"] == 3)
    assert "0 runs and 0 artifacts" in cli("store", "gc", "--days", 0).stdout
    Path("hold-2").unlink()
    second.wait(timeout=120)
    assert_done(first)


def test_damaged_artifact_is_computed_again(fleet):
    fleet.worker(lease=60)
    run, _ = held_run(fleet, shard=3)
    wait_for(lambda: run.status()["stages"]["scaled"]["finished"] == 3)
    for manifest in Path(".trivet/artifacts").glob("*/*/manifest.json"):
        if "zero stays zero" in manifest.read_text():
            next(manifest.parent.glob("*.npy")).write_bytes(b"damaged")
    Path("hold-3").unlink()
    assert_done(run, {0: 2})


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("fail", "ZeroDivisionError: as asked"), ("die", "its process was killed by SIGKILL")],
)
def test_task_that_always_fails_stops_after_three_attempts(fleet, fault, cause):
    fleet.worker(lease=60)
    write(f"{fault}-3", "")
    run, other = fleet.submit(), fleet.submit(shards=2)
    with pytest.raises(
        trivet.TrivetError, match=rf"'scaled' \(toy.scale\), shard 4 failed 3 times: {cause}"
    ):
        run.wait(timeout=120)
    assert other.wait(timeout=120).table("total.csv").to_dict() == {"total": [30]}
    assert (fleet.status(run.id)["state"], len(calls_of(3))) == ("failed", 3)
    Path(f"{fault}-3").unlink()
    cli("resume", run.id)
    assert_done(run, {3: 4})


def test_cancel_stops_running_tasks_and_resume_goes_on(fleet):
    fleet.worker(lease=60)
    run, pid = held_run(fleet)
    cli("cancel", run.id)
    wait_for(lambda: not is_running(pid))
    assert "cancelled" in cli("results", run.id, status=1).stderr
    assert not calls_of(3)
    Path("hold-2").unlink()
    run.resume()
    assert_done(run, {2: 2})
