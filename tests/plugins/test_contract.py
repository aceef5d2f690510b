"""Every built-in stage passes the check that plugin authors get."""

import shlex

import pytest
import yaml

from support import ROOT
from trivet.cli import parse_assignments
from trivet.testing import check_workflow

WORKFLOWS = {
    path.stem: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "workflows").glob("*.yaml"))
}


@pytest.mark.parametrize("name", WORKFLOWS)
def test_example_keeps_the_contract(name):
    assert check_workflow(name, **parse_assignments(shlex.split(WORKFLOWS[name]["example"])))
