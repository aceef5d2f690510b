"""examples/trivet-imaging, installed as an outside plugin is."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import trivet
from support import ROOT, cli

EXAMPLE = ROOT / "examples/trivet-imaging"


def test_installed_example_passes_its_tests_and_its_readme_runs():
    install = ["install", "--no-deps", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, EXAMPLE], check=True)
    paths = [str(Path("site").absolute()), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    options = ["-W", "error::UserWarning", "-p", "no:cacheprovider", "--basetemp", "inner"]
    subprocess.run([sys.executable, "-m", "pytest", *options, EXAMPLE], check=True, env=env)
    for command in re.findall(r"^trivet (run .*)", (EXAMPLE / "README.md").read_text(), re.M):
        cli(*shlex.split(command), "--jobs", 1, env=env)
    assert {path.name for path in Path().glob("*/*.png")} >= {"texture.png", "colorized.png"}


def test_example_uses_public_names_alone():
    source = "\n".join(path.read_text() for path in EXAMPLE.glob("src/**/*.py"))
    modules = set(re.findall(r"^\s*(?:from|import) (trivet(?!_imaging)[\w.]*)", source, re.M))
    assert modules == {"trivet", "trivet.data", "trivet_plugins.estimators"}
    assert set(re.findall(r"\btrivet\.(\w+)", source)) <= set(dir(trivet))
    assert not re.findall(r"(?<!self)\._[a-z]\w*", source)
