"""What a plugin's author does: the guide, the scaffold and the testing kit."""

import itertools
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import toy_plugin
import trivet
from support import (
    ROOT,
    TOY_PLUGIN,
    TOY_WORKFLOW,
    cli,
    computed,
    install_scaffold,
    run_record,
    write,
)
from trivet.data import Artifact, Document, Fragments, Table, Texts, Vectors
from trivet.testing import check_stage, check_workflow, run_stage


def pytest_passes(*arguments, **options):
    command = [sys.executable, "-m", "pytest", "-q", "-W", "error::UserWarning", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert "2 passed" in done.stdout, done.stdout


def test_guide_runs_as_printed():
    guide = (ROOT / "docs/plugins.md").read_text()
    for name, code in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", guide, re.S):
        write(name, code)
    cli(*shlex.split(re.search(r"^trivet (run sizes.*)", guide, re.M)[1]))
    rows = [line.split(",") for line in Path("results/histogram.csv").read_text().split()[1:]]
    assert sum(int(structures) for _, structures in rows) == 47
    pytest_passes("test_sizes.py")


def test_scaffold_installs_runs_and_passes_its_tests():
    env = install_scaffold("my-shapes")
    listing = cli("list", env=env).stdout
    assert "my_shapes.gyration" in listing and listing.count("[my-shapes]") == 2
    cli("run", "my-shapes", "input=sample:cdk2", env=env)
    assert len(Path("results/radii.csv").read_text().splitlines()) == 48
    pytest_passes(cwd="my-shapes")
    pytest_passes(cwd="my-shapes", env=env)
    assert "not empty" in cli("new-plugin", "my-shapes", status=2).stderr
    for name in ("json", "find-motifs", "a b"):
        cli("new-plugin", name, status=2)


def test_editing_an_editable_plugin_recomputes():
    cli("new-plugin", "mine")
    info = "mine/src/mine-1.dist-info"
    write(f"{info}/METADATA", "Name: mine\nVersion: 1\n")
    write(f"{info}/entry_points.txt", "[trivet]\nmine = mine\n")
    write(f"{info}/direct_url.json", '{"dir_info": {"editable": true}}')
    env = os.environ | {"PYTHONPATH": os.pathsep.join(["mine/src", *sys.path])}
    cli("run", "mine", "input=sample:cdk2", env=env)
    stages = Path("mine/src/mine/stages.py")
    write(stages, stages.read_text().replace("np.sqrt", "abs"))
    cli("run", "mine", "input=sample:cdk2", env=env)
    assert computed(run_record()).keys() == {"radii", "radii.csv"}
    write("mine/src/mine/tables/weights.txt", "1")
    cli("run", "mine", "input=sample:cdk2", env=env)
    assert "radii" in computed(run_record())


def test_a_rebuilt_wheel_recomputes_and_another_installer_does_not():
    info = "site/toy-1.dist-info"
    write("site/toy_copy.py", TOY_PLUGIN.read_text())
    write(f"{info}/METADATA", "Name: toy\nVersion: 1\n")
    write(f"{info}/entry_points.txt", "[trivet]\ntoy = toy_copy\n")
    env = os.environ | {"PYTHONPATH": os.pathsep.join(["site", *sys.path])}

    def recomputes(*record):
        write(f"{info}/RECORD", "\n".join(record))
        cli("run", TOY_WORKFLOW, "--jobs", 1, env=env)
        return bool(computed(run_record()))

    assert recomputes("toy/weights.npy,sha256=a,1")
    extras = "../../bin/toy,sha256=b,1", "toy-1.dist-info/INSTALLER,,", "toy/__pycache__/a.pyc,,"
    assert not recomputes("toy/weights.npy,sha256=a,1", *extras)
    assert recomputes("toy/weights.npy,sha256=c,1")


NUMBERS = Table.of({"n": [3, 1, 2, 7]})
COUNTER = itertools.count()


@trivet.stage("bad.unsteady", version=1)
def unsteady(table: Table) -> Table:
    return Table.of({"n": table.columns["n"] + next(COUNTER)})


@trivet.stage("bad.centered", version=1)
def centered(table: Table) -> Table:
    return Table.of({"n": table.columns["n"] - table.columns["n"].min()})


class Note(Artifact):
    count: int


@trivet.stage("bad.smuggling", version=1)
def smuggling(table: Table) -> Note:
    note = Note(count=len(table))
    vars(note)["extra"] = 1
    return note


@pytest.mark.parametrize(
    ("stage", "complaint"),
    [
        (unsteady, "when it is run again"),
        (centered, "with 2 shard"),
        (smuggling, "the store gives back"),
    ],
)
def test_each_breach_of_the_contract_is_caught(stage, complaint):
    assert len(run_stage(stage, table=NUMBERS)) == 1
    with pytest.raises(AssertionError, match=f"{stage.name}.*{complaint}"):
        check_stage(stage, table=NUMBERS)


@trivet.stage("good.counts")
def counts(fragments: Fragments) -> Table:
    return Table.of({"n": np.bincount(fragments.structures, minlength=fragments.structure_count)})


@trivet.stage("good.doubled")
def doubled(vectors: Vectors) -> Vectors:
    return Vectors(ids=vectors.ids, values=2 * vectors.values)


@trivet.stage("good.shown")
def shown(note: Note) -> Document:
    return Document.of(str(note.count))


@pytest.mark.filterwarnings("error")
def test_sound_stages_pass_without_a_warning():
    write(
        "cut.yaml",
        """
        stages:
          graphs: {use: read.structures, with: {path: "sample:cdk2"}}
          fragments: {use: decompose.rigid, in: {graphs: graphs}}
        """,
    )
    fragments = trivet.run("cut.yaml", jobs=1).shards("fragments")
    assert sum(map(len, check_stage(counts, fragments=list(fragments)))) == 47
    check_stage(doubled, vectors=Vectors(ids=Texts.of("abc"), values=np.eye(3)))
    check_stage(shown, note=Note(count=1))


def test_rounds_run_on_shards_in_memory_and_what_is_unchecked_is_said():
    shards = [toy_plugin.Numbers(values=np.array([n])) for n in (40, 9)]
    with pytest.warns(UserWarning, match="sharding is unchecked"):
        (table,) = check_stage(toy_plugin.shrink, numbers=shards)
    assert table.to_dict() == {"total": [6]}


def test_workflow_that_depends_on_its_shards_is_caught():
    cli("new-plugin", "mine")
    source = (
        Path("mine/src/mine/stages.py")
        .read_text()
        .replace("np.round(radii", "np.round(np.cumsum(radii)")
    )
    with pytest.raises(AssertionError, match="another result with another shard_size"):
        check_workflow(
            "mine/src/mine/workflows/mine.yaml",
            plugins=[write("p.py", source)],
            input="sample:cdk2",
        )
