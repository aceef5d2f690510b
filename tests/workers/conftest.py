"""A real broker and real workers, on loopback, for one test."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import redis

import trivet_workers
from support import COMMAND, TOY_PLUGIN, TOY_WORKFLOW, cli, wait_for

PASSWORD = "s3cret-w0rd"


class Fleet:
    password = PASSWORD

    def __init__(self):
        self.processes = []
        self.port = 0
        self.start_broker()

    def start(self, *arguments, **options):
        log = Path(f"log-{len(self.processes)}")
        with log.open("w") as file:
            command = [*COMMAND, *map(str, arguments)]
            process = subprocess.Popen(
                command, stdout=file, stderr=file, start_new_session=True, **options
            )
        process.log = log
        self.processes.append(process)
        return process

    def start_broker(self):
        env = os.environ | {"TRIVET_BROKER_PASSWORD": PASSWORD}
        self.broker = self.start("broker", "--port", self.port, env=env)
        line = wait_for(lambda: self.broker.log.read_text().partition("/0\n")[0])
        self.port = int(line.rpartition(":")[2])
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

        def answers():
            with suppress(redis.ConnectionError):
                return self.client.ping()

        wait_for(answers)

    def worker(self, *options, jobs=1, lease=4, plugin=TOY_PLUGIN, wait=True):
        options += ("--plugin", plugin) if plugin else ()
        process = self.start("worker", "--jobs", jobs, "--lease", lease, *options)
        if wait:
            self.ready(process)
        return process

    def workers(self, count, **options):
        return [
            self.ready(each) for each in [self.worker(wait=False, **options) for _ in range(count)]
        ]

    def ready(self, worker):
        wait_for(lambda: "is ready" in worker.log.read_text() or worker.poll() is not None)
        assert worker.poll() is None, worker.log.read_text()
        return worker

    def submit(self, workflow=TOY_WORKFLOW, **params):
        return trivet_workers.submit(workflow, plugins=[TOY_PLUGIN], **params)

    def status(self, *arguments):
        return json.loads(cli("status", *arguments, "--json").stdout)

    def kill(self, process, number=signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number)
        if number == signal.SIGKILL:
            process.wait()


@pytest.fixture
def fleet(monkeypatch):
    fleet = Fleet()
    monkeypatch.setenv("TRIVET_BROKER", fleet.url)
    yield fleet
    for process in fleet.processes:
        fleet.kill(process)
        print(process.args[3:], process.log.read_text())
    written = [
        *Path().glob("log-*"),
        *Path().rglob("*.json"),
        *Path().glob(".trivet/fleet/workers/*"),
    ]
    assert not [path for path in written if PASSWORD in path.read_text()]
