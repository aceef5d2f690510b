"""Stages with no chemistry, which can be told to wait, fail or die. Load it with `--plugin`."""

import ctypes
import os
import signal
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trivet
from trivet.data import Artifact, Table


class Numbers(Artifact):
    values: np.ndarray


class CountParams(trivet.Params):
    shards: int = 4
    size: int = 3


class ScaleParams(trivet.Params):
    factor: int = 2
    """What to multiply by."""


@trivet.stage("toy.count", version=1)
def count(params: CountParams) -> Iterator[Numbers]:
    for shard in range(params.shards):
        yield Numbers(values=np.arange(params.size) + shard * params.size)


@trivet.stage("toy.scale", version=1)
def scale(numbers: Numbers, params: ScaleParams) -> Numbers:
    """Multiply. Files in the working folder make a shard misbehave, without changing its key."""
    shard = numbers.values[0] // len(numbers.values)
    with Path("calls").open("a") as log:
        log.write(f"{shard} {os.getpid()}\n")
    while Path(f"hold-{shard}").exists():
        time.sleep(0.02)
    if Path(f"block-{shard}").exists():
        ctypes.PyDLL(None).sleep(12)  # Keeps the interpreter's lock, as a long call into C does.
    if Path(f"die-{shard}").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if Path(f"fail-{shard}").exists():
        raise ZeroDivisionError("as asked")
    if shard == 0:
        trivet.warn("zero stays zero", where="shard 0")
    return Numbers(values=numbers.values * params.factor)


@trivet.stage("toy.total", version=1)
def total(numbers: trivet.Shards[Numbers]) -> Table:
    return Table.of({"total": [sum(int(shard.values.sum()) for shard in numbers)]})


@trivet.stage("toy.halve", version=1)
def halve(numbers: Numbers) -> Numbers:
    return Numbers(values=numbers.values // 2)


@trivet.stage("toy.shrink", version=1, steps=[halve, total])
def shrink(numbers: trivet.Shards[Numbers]) -> trivet.Rounds[Table]:
    """Halve everything, round after round, until the total is below 10."""
    while True:
        table = yield total.on(numbers=numbers)
        if table[0].columns["total"][0] < 10:
            return table
        numbers = yield halve.on(numbers=numbers)
