"""Files, folders, archives and encodings."""

import bz2
import gzip
import json
import lzma
import os
import re
import shutil
import sys
import time
import zipfile

import pytest

import trivet
from support import CDK2, computed, write

RECORDS = [record + "$$$$\n" for record in CDK2.read_text().split("$$$$\n")[:-1]]
TEXT = "Café" + "".join(RECORDS[:3])
DATA = TEXT.encode()


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.sdf.gz", gzip.compress(DATA[:999]) + gzip.compress(DATA[999:])),
        ("A.SDF.BZ2", bz2.compress(DATA)),
        ("a.sdf.xz", lzma.compress(DATA)),
        ("unpacked.sdf.gz", DATA),
        ("packed.sdf", gzip.compress(DATA)),
        ("mes données [1].sdf", TEXT.encode("utf-8-sig")),
        ("a.sdf", TEXT.encode("utf-16")),
        ("a.sdf", TEXT.encode("utf-16-be")),
        ("a.sdf", TEXT.encode("cp1252")),
        ("a.sdf", DATA.replace(b"\n", b"\r\n")),
        ("a.sdf", DATA.replace(b"\n", b"\r")),
        ("doubled.sdf", DATA.replace(b"\n", b"\r\r\n")),
        ("german.sdf", re.sub(rb"\.(\d{4}) ", rb",\1 ", DATA)),
        ("joined.sdf", DATA.replace(b"$$$$\n", "$$$$\n\ufeff".encode())),
        ("a.sdf", DATA.removesuffix(b"\n$$$$\n")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_packing_and_encoding_reads_alike(read, name, data):
    assert read(write(name, data)).content() == read(write("clean.sdf", DATA)).content()


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "xztar"])
def test_archives_and_their_damage(read, kind):
    write("set/a.sdf", RECORDS[0])
    write("set/b/c.sdf.gz", gzip.compress(RECORDS[1].encode()))
    write("set/.hidden.sdf", RECORDS[2])
    archive = shutil.make_archive("packed", kind, "set")
    assert read(archive).content() == read("set").content()
    assert len(read(archive).ids) == 2
    data = write("copy", b"").with_name(archive.rpartition("/")[2]).read_bytes()
    cut = data.rindex(b"./b") // 512 * 512 if kind == "tar" else len(data) - 5
    with pytest.raises(trivet.InputError, match=r"packed\..* is cut short or damaged"):
        read(write(archive, data[:cut]))


def test_archives_that_yield_nothing_say_why(read):
    zipfile.ZipFile("empty.zip", "w").close()
    with pytest.raises(trivet.InputError, match=r"empty\.zip: the archive holds no files"):
        read("empty.zip")
    with zipfile.ZipFile("locked.zip", "w") as archive:
        archive.writestr("a.sdf", DATA)
        archive.getinfo("a.sdf").flag_bits |= 1
    with pytest.raises(trivet.InputError, match=r"locked\.zip needs a password"):
        read("locked.zip")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_name_that_is_not_utf8(read):
    write(os.fsdecode(b"d/caf\xe9.sdf"), DATA)
    with pytest.raises(trivet.InputError, match=r"caf\\xe9\.sdf, whose name is not UTF-8"):
        read("d")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.smi", "CCO,CO\n"),
        ("a.smi", "id smiles\nCO CCO\n"),
        ("a.smi", "smiles,name,mass\nCCO,CO,46\n"),
        ("a.txt", "Name\tSMILES\nCO\tCCO\n"),
    ],
)
def test_smiles_and_titles_are_not_confused(read, name, text):
    reading = read(write(name, text), coordinates="none")
    assert (reading.ids, reading.structures[0].labels) == (["CO"], ["C", "C", "O"])


def test_coincident_nodes_are_kept_with_a_warning(read):
    lines = RECORDS[1].split("\n")
    lines[9] = lines[4][:30] + lines[9][30:]
    reading = read(write("a.sdf", RECORDS[0] + "\n".join(lines) + RECORDS[0]))
    assert len(reading.ids) == 3
    assert [each["where"] for each in reading.record["warnings"]] == [[reading.ids[1]]]


def test_folders_and_globs_are_read_in_sorted_order(read):
    for name, record in zip(["d/b.sdf", "d/a/z.sdf", "d/c.mol"], RECORDS, strict=False):
        write(name, "\n" + record.partition("\n")[2])
    write("d/notes.txt", "hello")
    write("d/empty.sdf", "")
    reading = read("d")
    assert reading.ids == ["a/z.sdf:1", "b.sdf:1", "c.mol:1"]
    assert [row[0] for row in reading.skipped] == ["empty.sdf", "notes.txt"]
    assert read("d/**/*.sdf").ids == reading.ids[:2]
    assert read(["d/c.mol", "d/b.sdf"]).ids == reading.ids[1:]


def test_format_overrides_the_extension(read):
    with pytest.raises(trivet.InputError, match="format="):
        read(write("a.txt", DATA))
    assert len(read("a.txt", format="sdf").ids) == 3


def test_repeated_ids_stay_unique_across_shards(read):
    path = write("a.smi", "C a\nC a\nC a#2\nC a\n")
    assert read(path, shard_size=1, coordinates="none").ids == ["a", "a#3", "a#2", "a#4"]


def test_adding_or_removing_a_file_reads_only_the_shards_around_it(read):
    for number in range(300):
        write(f"d/{number:03}.smi", f"C n{number}")
    options = {"shard_size": 10, "coordinates": "none"}
    assert computed(read("d", **options).record)["graphs"] > 25
    write("d/010a.smi", "N new")
    assert 0 < computed(read("d", **options).record)["graphs"] <= 6
    write("d/150.smi", "").unlink()
    reading = read("d", **options)
    assert computed(reading.record)["graphs"] <= 6
    assert len(reading.ids) == 300


def test_node_link_json(read):
    nodes = [{"id": "x y", "label": 6, "pos": [0, 0, 0]}, {"id": 1, "label": "N", "pos": [1, 0, 2]}]
    graph = {"graph": {"name": "G"}, "nodes": nodes, "links": [{"source": 1, "target": "x y"}]}
    expected = [("G", ["6", "N"], ["x_y", "1"], [[0, 1]], [""], [[0, 0, 0], [1, 0, 2]])]
    assert read(write("a.json", json.dumps(graph, indent=2))).content() == expected
    faults = {
        "no node's id": graph | {"links": [{"source": 1, "target": 9}]},
        "two nodes": graph | {"nodes": nodes * 2},
        "needs `pos`": graph | {"nodes": [nodes[0], {"id": 1, "pos": [1, 2]}]},
        "not a number": graph | {"nodes": [nodes[0], {"id": 1, "pos": [1, 2, float("nan")]}]},
        "needs `nodes`": [1],
    }
    reading = read(write("a.jsonl", "\n".join(map(json.dumps, [graph, *faults.values()]))))
    assert reading.content() == expected
    assert all(cause in row[2] for cause, row in zip(faults, reading.skipped, strict=True))


@pytest.mark.parametrize("age", [0, 2.6])
def test_a_file_that_changes_under_a_run_is_noticed(age):
    path = write("a.smi", "CCO\n")
    time.sleep(age)
    source, before = trivet.Source.model_validate(path), path.stat()
    assert [file.name for file in source.open()] == ["a.smi"]
    path.write_text("CCN\n")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(trivet.InputError, match="changed while the run was reading it"):
        list(source.open())
