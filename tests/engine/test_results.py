"""A finished run from Python, and the files that reporters add to it."""

import os
import re
from pathlib import Path

import pandas
import pytest

import trivet
from support import TOY, TOY_PLUGIN, TOY_WORKFLOW, cli, run_record, write
from trivet.data import Table

REPORTER = """
import trivet

def count(result, made):
    return b"%d stages" % len(result.record["stages"])

@trivet.hookimpl
def trivet_reporters():
    return [trivet.Reporter(name="count.txt", write=count), trivet.Reporter(name="bad.txt", write=len)]
"""


def test_results_show_in_a_notebook_and_load_into_pandas():
    result = trivet.run(TOY_WORKFLOW, plugins=[TOY_PLUGIN], out="results", jobs=1)
    frame = result.table("total.csv").to_pandas()
    assert frame.equals(pandas.read_csv("results/total.csv"))
    assert frame.equals(pandas.read_csv(result.open("total.csv")))
    assert f"<td>{frame.iloc[0, 0]}</td>" in result._repr_html_()
    assert "<td>&lt;b&gt;</td>" in Table.of({"id": ["<b>"]})._repr_html_()
    for read in (result.table, result.open):
        with pytest.raises(trivet.InputError, match=re.escape("did you mean 'total.csv'")):
            read("totals.csv")


def test_any_workflow_gets_a_report_of_its_run():
    for _ in range(2):
        cli("run", *TOY)
    page = Path("results/report.html").read_text()
    for name, stage in run_record()["stages"].items():
        assert f"<td>{name}</td><td>{stage['use']}</td><td>0</td><td>{stage['reused']}</td>" in page


def test_a_plugin_adds_a_report_and_a_faulty_one_costs_nothing_else():
    done = cli("run", *TOY, "--plugin", write("more.py", REPORTER))
    assert "plugin more.py failed to write bad.txt (TypeError" in done.stderr
    assert Path("results/count.txt").read_text() == f"{len(run_record()['stages'])} stages"
    assert Path("results/total.csv").exists()


def test_a_users_own_report_is_left_alone():
    write("results/report.html", "mine")
    assert "report.html is not from an earlier run" in cli("run", *TOY, status=2).stderr
    assert Path("results/report.html").read_text() == "mine"


def test_an_edit_that_keeps_the_files_time_is_not_overwritten():
    options = {"plugins": [TOY_PLUGIN], "out": "results", "jobs": 1}
    trivet.run(TOY_WORKFLOW, **options)
    os.utime(write("results/total.csv", "mine"), (0, 0))
    with pytest.raises(trivet.InputError, match="was changed after the run"):
        trivet.run(TOY_WORKFLOW, **options)
    assert Path("results/total.csv").read_text() == "mine"
