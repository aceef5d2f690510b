"""The fleet as its users drive it."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import trivet
import trivet_workers
from support import (
    CDK2,
    ROOT,
    TOY,
    TOY_PLUGIN,
    TOY_WORKFLOW,
    cli,
    computed,
    install_scaffold,
    result_bytes,
    run_record,
    toy_calls,
    toy_total,
    wait_for,
    write,
)
from trivet.cli import parse_assignments
from trivet.remote import Store
from trivet_workers.address import Address
from trivet_workers.area import Area
from trivet_workers.broker import ADVANCE, TASK, Broker


def test_find_motifs_with_submitter_and_input_gone_and_the_store_moved(fleet):
    shutil.copy(CDK2, "in.sdf")
    job = ["find-motifs", "input=in.sdf", "mutations=1", "shard_size=9"]
    cli("run", *job, "--store", "own", "--out", "local")
    submitted = cli("submit", *job)
    assert "no worker is live" in submitted.stderr
    (run,) = submitted.stdout.split()
    assert fleet.status(run)["state"] == "queued"
    Path("in.sdf").unlink()
    Path(".trivet").rename("mounted")  # Another host sees the store at another path.
    worker = fleet.worker("--store", "mounted", jobs=2, plugin=None, lease=60)
    wait_for(lambda: fleet.status(run, "--store", "mounted")["state"] == "done")
    assert f"{run}  find-motifs  done" in cli("status", "--store", "mounted").stdout
    cli("results", run, "--store", "mounted", "--out", "fleet")
    assert result_bytes("fleet") == result_bytes("local")
    assert computed(run_record("fleet")) == computed(run_record("local"))
    worker.terminate()
    assert worker.wait() == 0
    assert fleet.status("--store", "mounted")["workers"] == []


def test_waiting_the_executor_and_rounds(fleet):
    fleet.worker(lease=60)
    waited = cli("submit", *TOY, "--wait", "--out", "a")
    assert waited.stdout == run_record("a")["id"] + "\n"
    assert "zero stays zero" in waited.stderr and toy_total("a") == 132
    rounds = write("w.yaml", TOY_WORKFLOW.read_text().replace("toy.total", "toy.shrink"))
    cli("run", rounds, "--plugin", TOY_PLUGIN, "factor=9", "--executor", "fleet")
    assert toy_total() == 4
    assert len({pid for _, pid in toy_calls()}) == 1


def test_queue_time_limit_and_retries(fleet):
    policy = "toy.scale, queue: big, time_limit: 1, retries: 1,"
    workflow = write("w.yaml", TOY_WORKFLOW.read_text().replace("toy.scale,", policy))
    fleet.worker(lease=60)
    write("hold-0", "")
    run = fleet.submit(workflow, shards=1)
    wait_for(lambda: run.status()["stages"]["numbers"]["state"] == "done")
    assert "--queue big" in run.status()["warnings"][0] and not toy_calls()
    fleet.worker("--queue", "big", lease=60)
    with pytest.raises(
        trivet.TrivetError, match="failed 2 times: it ran past its time_limit of 1 s"
    ):
        run.wait(timeout=120)


def test_celery_sees_our_tasks_and_no_password(fleet):
    def celery(*arguments):
        command = [sys.executable, "-u", "-m", "celery", "-b", fleet.url, *arguments]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    fleet.worker(lease=60)
    with celery("events", "--dump") as events:
        try:
            assert any("heartbeat" in line for line in events.stdout)
            write("hold-0", "")
            run = fleet.submit()
            assert any(TASK in line for line in events.stdout)
        finally:
            events.kill()
    wait_for(toy_calls)
    ((active,),) = json.loads(
        celery("inspect", "active", "--json", "-t", "3").communicate()[0]
    ).values()
    assert (active["name"], active["args"][0]) == (TASK, run.id)
    settings = celery("inspect", "conf", "-t", "3").communicate()[0]
    assert "accept_content" in settings and fleet.password not in settings
    (queue,) = fleet.client.keys("trivet.*")
    assert json.loads(fleet.client.lindex(queue, 0))["content-type"] == "application/json"


def test_worker_on_another_store_is_pointed_out(fleet):
    fleet.worker("--store", "elsewhere")
    run = fleet.submit()
    wait_for(lambda: any("sees another store" in each for each in run.status()["warnings"]))
    assert run.state == "queued"


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (None, "toy.count of plugin toy_plugin.py is missing"),
        ("# edited", "toy_plugin.py has version"),
    ],
)
def test_worker_with_other_code_fails_the_run_clearly(fleet, edit, message):
    fleet.worker(plugin=edit and write("toy_plugin.py", TOY_PLUGIN.read_text() + edit))
    assert message in cli("submit", *TOY, "--wait", status=1).stderr
    assert not toy_calls()


def test_bad_input_fails_at_once(fleet):
    fleet.worker(plugin=None)
    errors = cli(
        "submit", "find-motifs", f"input={write('a.sdf', 'junk')}", "--wait", status=2
    ).stderr
    assert "a.sdf:1" in errors and "times" not in errors


def test_jobs_and_tasks_of_another_format_fail_their_runs(fleet):
    submitted = cli("submit", *TOY, "--out", "later")
    assert "--out needs --wait" in submitted.stderr
    first = trivet_workers.Run(submitted.stdout.strip())
    with pytest.raises(trivet.TrivetError, match="has not finished"):
        first.result()
    job = Path(".trivet/runs", first.id, "job.json")
    job.write_text(json.dumps(json.loads(job.read_text()) | {"format": 2}))
    write("hold-0", "")
    second = fleet.submit()
    fleet.worker(lease=60)
    wait_for(toy_calls)
    for task in Path(".trivet/runs", second.id).glob("fleet/tasks/scaled/*"):
        task.write_text('{"format": 2}')
    Path("hold-0").unlink()
    for run in (first, second):
        with pytest.raises(trivet.TrivetError, match="is from a newer Trivet"):
            run.wait(timeout=120)
        assert run.state == "failed"


def test_no_broker_and_wrong_password(fleet):
    wrong = cli("submit", *TOY, "--broker", fleet.url.replace("w0rd", "guess"), status=1).stderr
    assert "refuses the user or password" in wrong and "s3cret" not in wrong
    assert "choose another --port" in cli("broker", "--port", fleet.port, status=1).stderr
    fleet.kill(fleet.broker)
    for command in (["submit", *TOY], ["worker"]):
        errors = cli(*command, status=1).stderr
        assert f"redis://127.0.0.1:{fleet.port}/0" in errors and "trivet broker" in errors
        assert fleet.password not in errors


def test_messages_that_name_anything_else_are_ignored(fleet):
    worker = fleet.worker(lease=60)
    write("hold-0", "")
    run = fleet.submit()
    wait_for(toy_calls)
    broker = Broker(Address.parse(None), Area(Store()).id)
    queue = broker.queue("default")
    for arguments in ([run.id, "../../record.json"], ["../x", "0" * 40], [{"a": 1}, 2]):
        broker.app.send_task(TASK, arguments, queue=queue)
    broker.app.send_task(ADVANCE, [str(Path("made").absolute())], queue=queue)
    broker.app.send_task("celery.accumulate", [1], queue=queue)
    broker.app.send_task(ADVANCE, [run.id], queue=queue, serializer="pickle")
    Path("hold-0").unlink()
    assert run.wait(timeout=120).table("total.csv").to_dict() == {"total": [132]}
    log = worker.log.read_text()
    assert log.count("ignored a message") == 4
    assert "unregistered task" in log and "untrusted content of type pickle" in log
    assert not Path("made").exists()


def test_ctrl_c_lets_the_running_task_finish(fleet):
    worker = fleet.worker(lease=60)
    write("hold-0", "")
    run = fleet.submit()
    wait_for(toy_calls)
    os.killpg(worker.pid, signal.SIGINT)
    Path("hold-0").unlink()
    worker.wait(timeout=60)
    assert run.status()["stages"]["scaled"]["finished"] >= 1


def test_installed_plugin_runs_on_the_fleet(fleet):
    env = install_scaffold("my-shapes")
    fleet.ready(fleet.start("worker", "--jobs", 1, env=env))
    cli("submit", "my-shapes", "input=sample:cdk2", "--wait", "--out", "fleet", env=env)
    cli("run", "my-shapes", "input=sample:cdk2", "--store", "own", env=env)
    assert result_bytes("fleet") == result_bytes("results")


def test_every_bundled_workflow_gives_on_the_fleet_what_it_gives_here(fleet):
    fleet.worker(jobs=2, plugin=None, lease=60)
    for path in sorted(ROOT.glob("workflows/*.yaml")):
        params = parse_assignments(shlex.split(yaml.safe_load(path.read_text())["example"]))
        trivet.run(path.stem, store="own", out="local", jobs=1, **params)
        trivet_workers.submit(path.stem, **params).wait(300).export("fleet")
        assert result_bytes("fleet") == result_bytes("local"), path.stem
