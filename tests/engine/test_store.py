"""Reuse, damage, a full disk and garbage collection."""

import json
import resource
from pathlib import Path

import numpy as np
import pytest
import xxhash

import trivet
from support import (
    TOY,
    TOY_PLUGIN,
    TOY_WORKFLOW,
    cli,
    computed,
    result_bytes,
    run_record,
    start_cli,
    toy_calls,
    toy_total,
    wait_for,
    write,
)


def run(**params):
    return trivet.run(TOY_WORKFLOW, plugins=[TOY_PLUGIN], jobs=1, out="results", **params)


def artifacts(stage):
    manifests = Path(".trivet/artifacts").glob("*/*/manifest.json")
    return [path.parent for path in manifests if json.loads(path.read_text())["stage"] == stage]


def test_second_run_computes_nothing_and_repeats_its_warnings():
    first, second = run().record, run().record
    assert computed(first) == {"numbers": 1, "scaled": 4, "total": 1, "total.csv": 1}
    assert computed(second) == {}
    assert second["stages"]["scaled"]["reused"] == len(toy_calls()) == 4
    assert second["warnings"] == first["warnings"] != []


def test_scattered_shards_are_reused_by_content():
    run()
    assert computed(run(shards=5).record)["scaled"] == 1


def test_artifacts_are_plain_npy_files_mapped_read_only():
    values = run(size=10_000).shards("scaled")[0].values
    assert not values.flags.writeable and not values.flags.owndata
    stored = [np.load(file) for folder in artifacts("toy.scale") for file in folder.glob("*.npy")]
    assert sum(np.array_equal(values, each) for each in stored) == 1


def flip(path):
    data = bytearray(path.read_bytes())
    data[-9] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize("harm", [flip, Path.unlink, lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize("file", ["*.npy", "manifest.json"])
@pytest.mark.parametrize("stage", ["toy.count", "output.part"])
def test_damage_is_computed_again(stage, file, harm):
    run()
    for folder in artifacts(stage):
        for path in folder.glob(file):
            harm(path)
    for factor in (2, 3):
        run(factor=factor)
        assert toy_total() == 66 * factor


def test_damage_seen_by_a_pool_process_and_by_verify():
    cli("run", *TOY)
    assert "0 damaged" in cli("store", "verify").stdout
    files = [path for folder in artifacts("toy.count") for path in folder.glob("*.npy")]
    flip(files[0])
    assert files[0].parent.name in cli("store", "verify", status=1).stdout
    assert "computing it again" in cli("run", *TOY, "factor=3", "--jobs", 2).stderr
    assert toy_total() == 198
    flip(files[1])
    cli("store", "verify", "--repair")
    assert "0 damaged" in cli("store", "verify").stdout


@pytest.mark.parametrize("jobs", [1, 2])
def test_full_disk_is_a_clear_error_that_harms_nothing(jobs):
    cli("run", *TOY)
    before = result_bytes("results"), run_record()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    failed = cli("run", *TOY, "size=100000", "--jobs", jobs, status=1, preexec_fn=limit)
    assert "cannot write to" in failed.stderr and "trivet store gc" in failed.stderr
    assert (result_bytes("results"), run_record()) == before
    assert not list(Path(".trivet/drafts").iterdir())
    cli("store", "verify")
    assert computed(run().record) == {}


def test_two_runs_share_a_store_at_once():
    write("hold-0", "")
    runs = [start_cli("run", *TOY, "shards=40", "--out", out, "--jobs", 2) for out in "ab"]
    wait_for(lambda: [shard for shard, _ in toy_calls()].count(0) == 2)
    Path("hold-0").unlink()
    assert [process.communicate() and process.returncode for process in runs] == [0, 0]
    assert toy_total("a") == toy_total("b") == 119 * 120
    cli("store", "verify")


def test_gc_keeps_recent_and_live_runs():
    run(factor=5)
    assert "0 artifacts" in cli("store", "gc").stdout
    write("hold-3", "")
    live = start_cli("run", *TOY, "--jobs", 1)
    wait_for(lambda: len(toy_calls()) == 8)
    assert "Removed 1 run and 6 artifacts" in cli("store", "gc", "--days", 0).stdout
    Path("hold-3").unlink()
    assert "again" not in live.communicate()[1]
    assert (toy_total(), len(toy_calls())) == (132, 8)
    assert "toy.scale" in cli("store", "usage").stdout
    cli("store", "gc", "--days", 0)
    assert not list(Path(".trivet").glob("artifacts/*/*"))


def test_only_a_store_is_used_as_one():
    write("mine/thesis.txt", "precious")
    assert "is no store" in cli("run", *TOY, "--store", "mine", status=2).stderr
    write("future/store.json", '{"format": 99}')
    assert "newer Trivet" in cli("run", *TOY, "--store", "future", status=2).stderr


@pytest.mark.parametrize("found", [2, 0, "2.0"])
@pytest.mark.parametrize(
    "pattern", [".trivet/store.json", ".trivet/artifacts/*/*/manifest.json", "results/run.json"]
)
def test_another_format_is_refused_and_left_alone(pattern, found):
    run()
    path = next(Path().glob(pattern))
    content = json.loads(path.read_text()) | {"format": found}
    if content.pop("checksum", None):
        content = {"checksum": xxhash.xxh3_64_hexdigest(json.dumps(content).encode()), **content}
    path.write_text(json.dumps(content))
    with pytest.raises(trivet.InputError, match=f"has format {found!r}, and this Trivet reads"):
        run()
    assert json.loads(path.read_text()) == content


def test_gc_removes_nothing_beside_a_run_of_an_unknown_format():
    record = Path(".trivet/runs", run().record["id"], "record.json")
    record.write_text('{"format": "2.0"}')
    assert "has format '2.0'" in cli("store", "gc", "--days", 0, status=2).stderr
    assert computed(run().record) == {}


def test_workflow_may_state_its_format():
    text = TOY_WORKFLOW.read_text()
    trivet.run(write("w.yaml", f"format: 1\n{text}"), plugins=[TOY_PLUGIN], jobs=1)
    with pytest.raises(trivet.InputError, match=r"w\.yaml:2: the workflow is from a newer Trivet"):
        trivet.run(write("w.yaml", f"novelty: 1\nformat: 2\n{text}"), plugins=[TOY_PLUGIN])
