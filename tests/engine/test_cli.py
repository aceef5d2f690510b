"""The commands that only look, and the package as it is shipped."""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support import ROOT, TOY, TOY_PLUGIN, TOY_WORKFLOW, cli, run_record, write

WORKFLOWS = sorted(path.stem for path in (ROOT / "workflows").glob("*.yaml"))


def imported(*arguments):
    errors = cli(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return set(re.findall(r"\| +(\w+)", errors))


def test_help_imports_no_numeric_library():
    modules = imported("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "scipy", "numba", "rdkit", "gemmi", "celery"}


def test_cached_run_imports_no_slow_library():
    cli("run", "find-motifs", "input=sample:cdk2")
    assert not imported("run", "find-motifs", "input=sample:cdk2") & {"scipy", "numba", "rdkit"}


@pytest.mark.parametrize("name", WORKFLOWS)
def test_bundled_workflow_is_valid_and_its_example_runs(name):
    assert "is valid" in cli("validate", name).stdout
    example = shlex.split(cli("describe", name).stdout.splitlines()[-1])
    assert example[:3] == ["trivet", "run", name]
    cli(*example[1:])
    assert run_record()["state"] == "done"
    assert all(Path("results", file).stat().st_size for file in run_record()["outputs"])


def test_list_loads_every_builtin():
    listing = cli("list")
    assert listing.stderr == ""
    assert all(name in listing.stdout for name in [*WORKFLOWS, "hash.triplets", "sdf", "egfr"])


def test_describe_a_stage():
    described = cli("describe", "toy.scale", "--plugin", TOY_PLUGIN).stdout
    assert re.search(r"factor +\(2\) +What to multiply by\.", described)
    assert "did you mean 'hash.triplets'" in cli("describe", "hash.triplet", status=2).stderr


def test_graph():
    diagram = cli("graph", *TOY).stdout
    assert diagram.startswith('flowchart TD\n    n0["numbers<br/>toy.count"]')
    assert re.findall(r"(n\d) --> (n\d)", diagram) == [("n0", "n1"), ("n1", "n2"), ("n2", "n3")]


def test_validate_checks_values_though_required_ones_are_missing():
    text = TOY_WORKFLOW.read_text().replace("int, default: 4", "int")
    cli("validate", write("w.yaml", text), "size=5", "--plugin", TOY_PLUGIN)
    wrong = cli("validate", "w.yaml", "factor=x", "--plugin", TOY_PLUGIN, status=2)
    assert "`factor` must be a whole number" in wrong.stderr
    write("w.yaml", text.replace("$size", "big"))
    assert "w.yaml:6: `size`" in cli("validate", "w.yaml", "--plugin", TOY_PLUGIN, status=2).stderr


def test_wheel_carries_the_workflows(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert cli("validate", "find-motifs", env=env).stdout.startswith(str(tmp_path / "site"))
    assert Path("site/trivet/py.typed").exists()


def test_lock_file_names_no_address():
    assert "://" not in (ROOT / "requirements.lock").read_text()
