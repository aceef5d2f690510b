"""The hooks that a plugin may implement.

A plugin is a module named by an entry point in the group "trivet", or a file given to `--plugin`.
It marks its functions with `@trivet.hookimpl`. If it lacks the hook for stages, readers or metrics,
those that stand at the top level of the module are taken. It may set `TRIVET_API = 1` to be
refused, with a message, by an engine that does not offer that version of the interface.

Each hook is called at most once a process, when something of its kind is first needed. If one
raises, or offers a name that is taken, the user is told which plugin it was and the rest work.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from trivet.extensions import Command, Executor, Metric, Reader, Reporter, Sample
    from trivet.stages import Stage

API = 1

hookspec = pluggy.HookspecMarker("trivet")
hookimpl = pluggy.HookimplMarker("trivet")

# mypy: disable-error-code="empty-body"


@hookspec
def trivet_stages() -> "Iterable[Stage[..., Any]] | Mapping[str, str]":
    """The stages that workflows may `use`.

    Every run calls this, even one that computes nothing. To keep that quick, return a mapping from
    each stage's name to "module:attribute": a module is then imported only if its stage is used.
    """


@hookspec
def trivet_readers() -> "Iterable[Reader]":
    """File formats. Where two of structures claim an extension, the later plugin's wins."""


@hookspec
def trivet_metrics() -> "Iterable[Metric]":
    """Distances. A stage that looks one up declares `uses=["metrics"]`."""


@hookspec
def trivet_reporters() -> "Iterable[Reporter]":
    """Files that describe a finished run, written beside the results of every workflow."""


@hookspec
def trivet_executors() -> "Iterable[Executor]":
    """Ways to run a plan's tasks."""


@hookspec
def trivet_commands() -> "Iterable[Command]":
    """Subcommands. `trivet --help` calls this, so neither it nor the plugin's module should import
    a numeric library."""


@hookspec
def trivet_workflows() -> Iterable[Path]:
    """YAML files that users may run by the file's name without its extension.

    A package that lacks this hook offers the `*.yaml` in its folder `workflows`.
    """


@hookspec
def trivet_samples() -> "Iterable[Sample]":
    """Data for examples. The file need not exist until it is used."""
