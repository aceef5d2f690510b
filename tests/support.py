"""Helpers that the tests share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
import rdkit
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parents[1]
EGFR = Path(rdkit.__file__).parent / "Contrib/PBF/testData/egfr.sdf"
CDK2 = Path(rdkit.__file__).parent / "Contrib/Fastcluster/testdata/cdk2.sdf"
COMMAND = [sys.executable, "-m", "trivet"]


def data_file(name):
    """A file of the public data sets; skips the test where they are absent."""
    path = Path(os.environ.get("TRIVET_TEST_DATA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        pytest.skip(f"needs {name}; set TRIVET_TEST_DATA to the folder of data sets")
    return path


def cli(*arguments, status=0, **options):
    """Run the real command. Whatever happens, the user must not see a traceback."""
    command = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def start_cli(*arguments, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def run_record(folder="results"):
    return json.loads(Path(folder, "run.json").read_text())


def computed(record):
    """The tasks computed, for each stage that computed any."""
    return {name: each["computed"] for name, each in record["stages"].items() if each["computed"]}


def result_bytes(folder):
    """All but the two files that say when a run happened and how long it took."""
    paths = Path(folder).iterdir()
    return {p.name: p.read_bytes() for p in paths if p.name not in ("run.json", "report.html")}


def moved(points, rng):
    return Rotation.random(random_state=rng).apply(points) + rng.uniform(-50, 50, 3)


def write_graphs(name, graphs):
    """NetworkX graphs as JSON Lines."""
    documents = (nx.node_link_data(graph, edges="edges") for graph in graphs)
    return write(name, "\n".join(json.dumps(each, default=np.ndarray.tolist) for each in documents))


TOY_PLUGIN = ROOT / "tests" / "toy_plugin.py"
TOY_WORKFLOW = ROOT / "tests" / "toy.yaml"
TOY = [TOY_WORKFLOW, "--plugin", TOY_PLUGIN]


def toy_calls():
    """The shard and process of each call of `toy.scale` so far."""
    lines = Path("calls").read_text().splitlines() if Path("calls").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def toy_total(folder="results"):
    return int(Path(folder, "total.csv").read_text().split()[1])


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def install_scaffold(name):
    """Write a new plugin and pip-install it beside the tests. Returns the environment that sees it."""
    cli("new-plugin", name)
    install = [
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        "site",
        f"./{name}",
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    paths = [str(Path("site").absolute()), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
