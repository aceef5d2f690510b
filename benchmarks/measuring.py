"""What the benchmarks share: their options, timing a command, and printing a comparison."""

import argparse
import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

TRIVET = [sys.executable, "-m", "trivet"]


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def options(about: str, *, data: bool = True) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about)
    if data:
        parser.add_argument(
            "data", type=Path, help="the folder of data sets; see docs/benchmarks.md"
        )
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    return parser


def prepare() -> None:
    """Name the machine, and compile Trivet's bytecode as installing a wheel does for the peers."""
    for package in ("engine", "plugins", "workers"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    name = platform.processor()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        name = next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    print(f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}", flush=True)


def run_command(*command: object, cwd: Path | None = None) -> Cost:
    """Wall time, and the most memory that the process and its children held together."""
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = psutil.Popen(list(map(str, command)), cwd=cwd, stdout=log, stderr=log)
        peak, sampled = 0, started
        while process.poll() is None:
            time.sleep(0.005)
            if time.perf_counter() - sampled > 0.1:
                sampled = time.perf_counter()
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
        seconds = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            raise subprocess.SubprocessError(f"{command} failed:\n{log.read()[-3000:]}")
    return Cost(seconds, peak)


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(repeats: int, **contenders: Callable[[], float]) -> dict[str, float]:
    """Take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [{name: run() for name, run in contenders.items()} for _ in range(repeats)]
    return {name: statistics.median(each[name] for each in rounds) for name in contenders}


def verdict(what: str, value: float, *, at_most: float | None = None, at_least: float = 0) -> None:
    met = value >= at_least and (at_most is None or value <= at_most)
    target = f"at least {at_least:.3g}" if at_most is None else f"at most {at_most:.3g}"
    print(f"  {what}: {value:.3g} (target {target}: {'met' if met else 'MISSED'})", flush=True)
