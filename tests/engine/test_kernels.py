"""The cache of compiled code."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import write

INNER = "import trivet\n@trivet.kernel\ndef inner(x):\n    return x + 1\n"
OUTER = """
import trivet
from inner import inner
from constants import SCALE

@trivet.kernel
def outer(x):
    return inner(x) * SCALE
"""


def start():
    command = [sys.executable, "-B", "-c", "import outer; print(outer.outer(1))"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def outcome(process):
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    return int(printed), "Compiling" in errors


def test_compiled_once_for_all_processes_and_never_stale():
    write("inner.py", INNER)
    write("outer.py", OUTER)
    write("constants.py", "SCALE = 10")
    assert sorted(map(outcome, [start(), start(), start()])) == [
        (20, False),
        (20, False),
        (20, True),
    ]
    write("inner.py", INNER.replace("x + 1", "x + 2"))
    assert outcome(start()) == (30, True)
    write("constants.py", "SCALE = 20")
    assert outcome(start()) == (60, True)
    for file in Path("__pycache__").glob("*.nb?"):
        file.write_bytes(b"damaged")
    assert outcome(start()) == (60, True)
    assert outcome(start()) == (60, False)


@pytest.mark.parametrize("body", ["np.zeros(len(x))", "x[1:]", "len([e for e in x])"])
def test_a_kernel_that_lacks_allocates_is_told_so(body):
    path = write("made.py", f"import numpy as np, trivet\n@trivet.kernel\ndef f(x): return {body}")
    with pytest.raises(TypeError, match=r"kernel f .*allocates=True"):
        runpy.run_path(str(path))["f"](np.ones(3))
