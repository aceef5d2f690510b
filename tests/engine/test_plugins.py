"""The hooks, through installed distributions and single files."""

import os
from pathlib import Path

import pytest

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
