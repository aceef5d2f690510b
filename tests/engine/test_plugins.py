"""The hooks, through installed distributions and single files."""

import importlib
import os
from pathlib import Path

import pytest
import yaml

import trivet
from support import TOY, TOY_PLUGIN, TOY_WORKFLOW, cli, computed, run_record, toy_total, write

EVERY_HOOK = """
from pathlib import Path
import trivet

def parse(record, options):
    from trivet.data import Structure
    return Structure(title=record.decode(), labels=list(record.decode()))

def one_by_one(plan, jobs):
    print("one by one")
    while not plan.done:
        for task in plan.ready():
            trivet.run_task(task, plan.store, plan.registry)
            plan.finish(task)

words = trivet.Reader(
    name="words", suffixes=[".words"], split=lambda file: iter(file.stream.read().split()), parse=parse
)
longer = trivet.Metric(name="longer", distance=lambda a, b: len(b) - len(a), triangle_inequality=False)

@trivet.stage("words.gaps", version=1, uses=["metrics"])
def gaps(graphs: trivet.data.Graphs) -> trivet.data.Table:
    distance = trivet.metric("longer").distance
    return trivet.data.Table.of({"gap": [distance(graphs.titles[0], t) for t in graphs.titles]})

@trivet.hookimpl
def trivet_executors():
    yield trivet.Executor(name="plodding", execute=one_by_one)

@trivet.hookimpl
def trivet_commands():
    yield trivet.Command(name="greet", function=lambda: print("hello"))

@trivet.hookimpl
def trivet_workflows():
    yield Path(__file__).with_name("gaps.yaml")

@trivet.hookimpl
def trivet_samples():
    yield trivet.Sample(name="few", path=Path(__file__).with_name("few.words"))
"""


def install(name, source, version="1.0"):
    """Lay out a distribution as pip would. Returns the environment that sees it."""
    write(f"site/{name}.py", source)
    write(f"site/{name}.dist-info/METADATA", f"Name: {name}\nVersion: {version}\n")
    write(f"site/{name}.dist-info/entry_points.txt", f"[trivet]\n{name} = {name}\n")
    return os.environ | {"PYTHONPATH": str(Path("site").absolute())}


def test_every_hook_works_from_an_entry_point_and_an_upgrade_recomputes():
    env = install("outside", EVERY_HOOK)
    write("site/few.words", "a abc ab")
    write(
        "site/gaps.yaml",
        """
        stages:
          graphs: {use: read.structures, with: {path: "sample:few", coordinates: none}}
          gaps: {use: words.gaps, in: {graphs: graphs}}
        outputs: {gaps.csv: gaps}
        """,
    )
    assert cli("greet", env=env).stdout == "hello\n"
    assert cli("list", env=env).stdout.count("[outside]") == 6
    assert "one by one" in cli("run", "gaps", "--executor", "plodding", env=env).stdout
    assert Path("results/gaps.csv").read_text() == "gap\n0\n2\n1\n"
    cli("run", "gaps", env=env)
    assert computed(run_record()) == {}
    cli("run", "gaps", env=install("outside", EVERY_HOOK, "1.1"))
    assert computed(run_record()).keys() >= {"graphs", "gaps"}


HOOK = "import trivet\n@trivet.hookimpl\n"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_library", "No module named 'absent_library'"),
        ("def f(:", "SyntaxError"),
        ("TRIVET_API = 99", "built for plugin API 99"),
        (HOOK + "def trivet_stages(): return 1 / 0", "ZeroDivisionError"),
        (HOOK + "def trivet_stages(): return [len]", "not a Stage"),
        (HOOK + "def trivet_stage(): return []", "unknown hook 'trivet_stage'"),
        ("import trivet\n@trivet.stage('a.b', version=1)\ndef f(x): pass", "annotate `x`"),
    ],
)
def test_broken_plugin_is_named_and_the_rest_work(source, cause):
    errors = cli("run", *TOY, env=install("broken", source)).stderr
    assert errors.count("plugin broken failed to load") == 1 and cause in errors
    assert toy_total() == 132


def test_two_plugins_that_claim_one_name(capsys):
    rival = write("rival.py", TOY_PLUGIN.read_text().replace("toy.count", "read.structures"))
    with pytest.raises(trivet.InputError, match="unknown stage"):
        trivet.run(TOY_WORKFLOW, plugins=[rival])
    assert "trivet and rival.py both offer the stage 'read.structures'" in capsys.readouterr().err


def test_editing_a_plugin_file_recomputes():
    for operator, expected in (("*", 132), ("+", 90)):
        plugin = write("p.py", TOY_PLUGIN.read_text().replace("* params.f", f"{operator} params.f"))
        trivet.run(TOY_WORKFLOW, plugins=[plugin], jobs=1, out="results")
        assert toy_total() == expected


def test_wrong_result_type_names_the_plugin():
    plugin = write("p.py", TOY_PLUGIN.read_text().replace("return Table.of(", "return dict("))
    with pytest.raises(
        trivet.TrivetError, match=r"gave dict, and declares Table\s+in plugin p\.py"
    ):
        trivet.run(TOY_WORKFLOW, plugins=[plugin], jobs=1)


TOTAL = '{"total": [sum(int(shard.values.sum()) for shard in numbers)]}'


def test_a_fault_is_placed_in_the_plugin_and_not_in_a_library(capsys):
    source = TOY_PLUGIN.read_text()
    line = source[: source.index(TOTAL)].count("\n") + 1
    for columns in ('{"a": np.stack([])}', '{"a": np.ones((2, 3))}', '{"a": [1, None]}'):
        plugin = write("p.py", source.replace(TOTAL, columns))
        with pytest.raises(trivet.TrivetError, match=rf"(?s)ValueError.*p\.py:{line}$"):
            trivet.run(TOY_WORKFLOW, plugins=[plugin], jobs=1)
    trivet.run(TOY_WORKFLOW, plugins=[TOY_PLUGIN, write("q.py", "\n\nnonsense")], jobs=1)
    assert "q.py:3" in capsys.readouterr().err


def test_shards_with_other_columns_are_not_written_under_one_header():
    source = """
import trivet
from collections.abc import Iterator
@trivet.stage("odd.columns")
def columns() -> Iterator[trivet.data.Table]:
    yield from map(trivet.data.Table.of, [{"C": [1], "N": [2]}, {}, {"N": [3], "C": [4]}])
"""
    workflow = write("w.yaml", "stages: {a: {use: odd.columns}}\noutputs: {a.csv: a}")
    with pytest.raises(trivet.TrivetError, match=r"odd.columns gives .* \['N', 'C'\] for shard 3"):
        trivet.run(workflow, plugins=[write("p.py", source)], jobs=1)


def test_a_string_is_not_taken_for_a_list():
    with pytest.raises(trivet.InputError, match="takes a list"):
        trivet.run(TOY_WORKFLOW, plugins=str(TOY_PLUGIN))
    with pytest.raises(TypeError, match="takes a list"):
        trivet.stage("a.b", uses="rdkit")
    with pytest.raises(TypeError, match="takes a list"):
        trivet.Reader(name="a", suffixes=".abc", parse=max)


def test_uses_takes_the_name_that_is_imported():
    source = TOY_PLUGIN.read_text().replace('"toy.total",', '"toy.total", uses=["yaml"],')
    record = trivet.run(TOY_WORKFLOW, plugins=[write("p.py", source)], jobs=1).record
    assert record["versions"]["yaml"] == yaml.__version__


def test_editing_a_plugin_in_its_source_folder_recomputes():
    for operator, expected in (("*", 132), ("+ 0 +", 90)):
        source = TOY_PLUGIN.read_text().replace("* params.f", f"{operator} params.f")
        cli("run", TOY_WORKFLOW, "--jobs", 1, env=install("toys", source))
        assert toy_total() == expected


def test_a_module_that_was_edited_but_not_reloaded_leaves_nothing_stale(monkeypatch):
    path = write("edited_toys.py", TOY_PLUGIN.read_text())
    monkeypatch.syspath_prepend(".")
    module = importlib.import_module("edited_toys")
    options = {"plugins": [module], "jobs": 1, "out": "results"}
    trivet.run(TOY_WORKFLOW, **options)
    write(path, path.read_text().replace("* params.f", "+ 0 + params.f"))
    trivet.run(TOY_WORKFLOW, **options)
    importlib.reload(module)
    trivet.run(TOY_WORKFLOW, **options)
    assert toy_total() == 90
