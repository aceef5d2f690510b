"""Runs that are stopped, killed or fail; progress; and the folder of results."""

import os
import pty
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from support import (
    COMMAND,
    TOY,
    TOY_PLUGIN,
    TOY_WORKFLOW,
    cli,
    computed,
    is_running,
    run_record,
    start_cli,
    toy_calls,
    toy_total,
    wait_for,
    write,
)


def held_at_last_shard(jobs):
    write("hold-3", "")
    process = start_cli("run", *TOY, "--jobs", jobs)
    dry_run = ["run", *TOY, "--dry-run"]
    wait_for(
        lambda: len(toy_calls()) == 4 and (jobs == 1 or "tasks are stored" in cli(*dry_run).stdout)
    )
    return process


def test_killed_run_leaves_no_process_and_resumes():
    process = held_at_last_shard(2)
    process.kill()
    process.communicate()
    wait_for(lambda: not any(is_running(pid) for _, pid in toy_calls()))
    assert "the last run did not finish" in cli("run", *TOY, "--dry-run").stdout
    Path("hold-3").unlink()
    cli("run", *TOY)
    assert toy_total() == 132
    assert "numbers" not in computed(run_record())
    assert computed(run_record())["scaled"] < 4


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_is_clean(jobs):
    process = held_at_last_shard(jobs)
    os.killpg(process.pid, signal.SIGINT)
    _, errors = process.communicate()
    assert process.returncode == 130
    assert errors == "Stopped. Finished tasks are kept: run the same command to resume.\n"
    assert not any(is_running(pid) for _, pid in toy_calls())


@pytest.mark.parametrize(
    ("fault", "cause"), [("die", "was killed by SIGKILL"), ("fail", "ZeroDivisionError: as asked")]
)
def test_failure_names_stage_shard_and_cause(fault, cause):
    write(f"{fault}-37", "")
    errors = cli("run", *TOY, "shards=60", "--jobs", 2, status=1).stderr
    assert "stage 'scaled' (toy.scale), shard 38" in errors and cause in errors
    assert not Path("results").exists()


def test_progress_bars_are_for_terminals_alone():
    assert "\x1b" not in cli("run", *TOY).stderr
    ours, theirs = pty.openpty()
    command = [*COMMAND, "run", *TOY, "factor=3"]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    assert b"scaled" in shown and b"0/4" in shown


def test_dry_run_says_what_changed_and_writes_nothing():
    def why(*arguments):
        lines = cli("run", *arguments, "--dry-run").stdout.splitlines()
        return {line.split()[1]: line.split(maxsplit=3)[3] for line in lines if line[:3] == "run"}

    assert why(*TOY)["numbers"] == "it has not run in this store"
    assert not list(Path().iterdir())
    plugin = write("toy.py", TOY_PLUGIN.read_text())
    copy = [TOY_WORKFLOW, "--plugin", plugin]
    cli("run", *copy)
    assert why(*copy) == {}
    assert why(*copy, "factor=3") == {
        "scaled": "parameter factor changed from 2 to 3",
        "total": "it follows scaled",
        "total.csv": "it follows total",
    }
    write(plugin, plugin.read_text().replace('count", version=1', 'count", version=2'))
    assert "version of stage toy.count changed from 1 to 2" in why(*copy)["numbers"]
    reading = write(
        "r.yaml", "stages: {g: {use: read.structures, with: {path: d, coordinates: none}}}"
    )
    write("d/a.smi", "C")
    cli("run", reading)
    write("d/a.smi", "N")
    write("d/b.smi", "O")
    assert why(reading) == {"g": "input b.smi added; input a.smi changed"}


def test_export_replaces_only_its_own_files():
    write("results/notes.txt", "mine")
    cli("run", *TOY)
    renamed = write("w.yaml", TOY_WORKFLOW.read_text().replace("total.csv", "sum.csv"))
    cli("run", renamed, "--plugin", TOY_PLUGIN)
    assert sorted(path.name for path in Path("results").iterdir()) == [
        "notes.txt",
        "report.html",
        "run.json",
        "sum.csv",
    ]
    write("results/total.csv", "mine too")
    assert "not from an earlier run" in cli("run", *TOY, status=2).stderr
    assert Path("results/total.csv").read_text() == "mine too"
