"""Past each limit, the real command refuses clearly, within a cap on its memory."""

import bz2
import gzip
import io
import json
import resource
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from support import cli, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")

MB = 1 << 20
CAP = 700 * MB
WORKFLOW = """
params:
  input: {type: path}
stages:
  graphs: {use: read.structures, with: {path: $input}}
"""


def refusal(*arguments, status=2):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))

    write("read.yaml", WORKFLOW)
    return cli("run", *arguments, "--jobs=1", status=status, preexec_fn=cap).stderr


def repeated(text, megabytes, compress=gzip.compress):
    return compress(text * (MB // len(text))) * megabytes


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook_with(rows):
    openpyxl.Workbook().save(content := io.BytesIO())
    with zipfile.ZipFile(content) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    sheet = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    return zipped(
        parts
        | {"xl/worksheets/sheet1.xml": sheet + b"<sheetData>%s</sheetData></worksheet>" % rows}
    )


def test_records_and_structures_past_their_limits_are_skipped():
    v3000 = "\n\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\nM  V30 BEGIN CTAB\n"
    far_cell = b'<row><c r="XFD1"><v>1</v></c></row>'
    files = {
        "atoms.sdf": (v3000 + "M  V30 COUNTS 2000000000 0 0 0 0\nM  END\n", "10,000 atoms"),
        "atoms.smi": ("C" * 10_001, "10,000 atoms"),
        "atoms.xyz": ("10001\n\n" + "C 0 0 1\n" * 10_001, "10,000 atoms"),
        "built.smi": ("C" * 501, "at most 500 heavy atoms"),
        "long.smi": ("C" * 20 * MB, "200,000 characters"),
        "endless.sdf.gz": (repeated(b"0123456789", 2000, fast_gzip), "over 64 MB"),
        "endless.csv.gz": (repeated(b"0123456789", 2000, fast_gzip), "over 64 MB"),
        "endless.pdb.gz": (repeated(b"0123456789", 2000, fast_gzip), "over 64 MB"),
        "edges.edgelist": ("a b\n" * 5_100_000, "5,000,000 edges"),
        "nodes.jsonl": ('{"nodes": [' + "{}," * 8_000_000 + "{}]}", "1,000,000 nodes"),
        "deep.json": ("[" * 100_000, "nested too deeply"),
        "entities.graphml": ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        "tags.graphml": ("<graphml>" + "<a>" * 6_000_000, "5,000,000 tags"),
        "wide.xlsx": (workbook_with(far_cell * 10_000), "20,000,000 cells"),
        "tall.xlsx": (workbook_with(b'<row r="2000000000"/>'), "1,048,576 rows"),
    }
    for name, (content, _) in files.items():
        write(f"d/{name}", content)
    write("d/sound.smi", "CCO")
    refusal("read.yaml", "input=d", status=0)
    skipped = Path("results/skipped.csv").read_text().splitlines()[1:]
    reasons = dict(line.split(",", 1) for line in skipped)
    assert reasons.keys() == files.keys()
    for name, (_, limit) in files.items():
        assert limit in reasons[name]


def fast_gzip(data):
    return gzip.compress(data, 1)


def nested(content, layers):
    return nested(zipped({"a.zip": content}), layers - 1) if layers else content


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.smi.bz2", lambda: repeated(b" " * 999 + b"\n", 500, bz2.compress), "1000 times"),
        (
            "many.zip",  # Each member alone is within the limit.
            lambda: zipped(
                {f"{n}.smi.bz2": repeated(b" " * 999 + b"\n", 60, bz2.compress) for n in range(2)}
            ),
            "many.zip unpacks to more than 1000 times",
        ),
        ("a.zip", lambda: nested(zipped({"a.smi": "C"}), 4), "more than 4 layers deep"),
    ],
    ids=["expansion", "members", "nesting"],
)
def test_packing_past_its_limits_stops_the_run(name, content, message):
    assert message in refusal("read.yaml", f"input={write(name, content())}")


def test_an_array_that_promises_more_than_it_holds():
    with Path("v.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    assert "v.npy: it is no array of numbers (it is cut short)" in refusal("embed", "input=v.npy")


def test_a_workflow_whose_aliases_multiply():
    lines = [f"a{n}: &a{n} {json.dumps([f'*a{n - 1}'] * 9)}".replace('"', "") for n in range(1, 12)]
    assert "100,000 values" in refusal(write("w.yaml", "\n".join(["a0: &a0 x", *lines])))
