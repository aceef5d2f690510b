"""Exporting spares the user's files, and the user's text stays text."""

import os
import resource
import signal
from pathlib import Path

import pytest

import trivet
from support import cli, result_bytes, write
from trivet.data import Table


def embed(source="v.csv", out="results", **params):
    return trivet.run("embed", input=source, dimensions=1, jobs=1, out=out, **params)


@pytest.fixture(autouse=True)
def vectors():
    write("v.csv", "id,x,y\na,0,0\nb,3,4\nc,6,9\n")


def test_a_result_that_was_edited_is_the_users():
    embed()
    edited = write("results/vectors.csv", "my notes")
    with pytest.raises(trivet.InputError, match=r"vectors\.csv was changed after the run"):
        embed()
    trivet.run("search-metric", database="v.csv", query="0,0", k=1, jobs=1, out="results")
    assert edited.read_text() == "my notes"


def test_a_result_that_is_an_input_is_not_removed():
    embed()
    before = result_bytes("results")
    with pytest.raises(trivet.InputError, match="is an input"):
        embed("results/vectors.csv")
    assert result_bytes("results") == before


def test_results_within_the_input_folder_are_not_read_again():
    assert [len(embed(".").record["inputs"]) for _ in range(2)] == [1, 1]


def test_a_failed_export_leaves_the_earlier_results_and_no_drafts():
    embed()
    write("w.csv", "".join(f"{n}.5,0\n" for n in range(20_000)))
    larger = embed("w.csv", out=None)
    before = result_bytes("results"), Path("results/run.json").read_bytes()
    write("results/.vectors.csv.0123abcd.part", "left by a run that was killed")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(trivet.TrivetError, match="earlier results are untouched"):
            larger.export("results")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result_bytes("results"), Path("results/run.json").read_bytes()) == before


def test_no_cell_becomes_a_formula():
    table = Table.of({"id": [" =1+1", "a;=1+1", "a\t=1+1", "-1.5"]})
    assert table.render(".csv", first=False) == b'\' =1+1\n"a;=1+1"\n"a\t=1+1"\n-1.5\n'


def test_ids_and_file_names_cannot_drive_the_terminal():
    write("d/\x1b[2J.smi", "")
    write("d/g.edgelist", "\x1b]0;x\x07 \u202eb\n苯 c\n")
    arguments = ["run", "cluster-network", "input=d", "radius=1", "--jobs=1"]
    done = cli(*arguments, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    shown = done.stdout + done.stderr
    assert shown.replace("\n", "").isprintable()
    assert all(text in shown for text in (r"\x1b[2J.smi", r"\x1b]0;x\x07", r"\u202eb", r"\u82ef"))
