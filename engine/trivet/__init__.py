"""Trivet finds the 3D motifs that recur in structures, with workflows of plugin stages.

The names here and in `trivet.data` are the public interface. Each is imported when it is first
used, which keeps the command line quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

_HOMES = {
    "errors": ("InputError", "TrivetError"),
    "execution.result": ("Result",),
    "execution.run": ("run",),
    "execution.task": ("run_task",),
    "extensions": (
        "Command",
        "Coordinates",
        "Executor",
        "Metric",
        "ReadOptions",
        "Reader",
        "Reporter",
        "Sample",
    ),
    "hookspecs": ("hookimpl",),
    "inputs.source": ("Source",),
    "inputs.unpacking": ("InputFile",),
    "kernels": ("intrinsic", "kernel"),
    "notes": ("incomplete", "skip", "warn"),
    "registry": ("metric", "readers"),
    "shards": ("Shards",),
    "stages": ("Params", "Rounds", "Stage", "stage"),
    "workflow.plan": ("Plan",),
}
__all__ = [name for names in _HOMES.values() for name in names]

if TYPE_CHECKING:
    from trivet.errors import InputError as InputError
    from trivet.errors import TrivetError as TrivetError
    from trivet.execution.result import Result as Result
    from trivet.execution.run import run as run
    from trivet.execution.task import run_task as run_task
    from trivet.extensions import Command as Command
    from trivet.extensions import Coordinates as Coordinates
    from trivet.extensions import Executor as Executor
    from trivet.extensions import Metric as Metric
    from trivet.extensions import Reader as Reader
    from trivet.extensions import ReadOptions as ReadOptions
    from trivet.extensions import Reporter as Reporter
    from trivet.extensions import Sample as Sample
    from trivet.hookspecs import hookimpl as hookimpl
    from trivet.inputs.source import Source as Source
    from trivet.inputs.unpacking import InputFile as InputFile
    from trivet.kernels import intrinsic as intrinsic
    from trivet.kernels import kernel as kernel
    from trivet.notes import incomplete as incomplete
    from trivet.notes import skip as skip
    from trivet.notes import warn as warn
    from trivet.registry import metric as metric
    from trivet.registry import readers as readers
    from trivet.shards import Shards as Shards
    from trivet.stages import Params as Params
    from trivet.stages import Rounds as Rounds
    from trivet.stages import Stage as Stage
    from trivet.stages import stage as stage
    from trivet.workflow.plan import Plan as Plan
else:

    def __getattr__(name: str) -> Any:
        if name == "data":
            return importlib.import_module("trivet.data")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"trivet.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'trivet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "data"]
