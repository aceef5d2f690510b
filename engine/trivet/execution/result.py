"""A finished run."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from trivet.data import Table
from trivet.errors import InputError, unknown
from trivet.execution import export
from trivet.execution.record import skipped
from trivet.shards import Shards
from trivet.stages import SOLE_OUTPUT
from trivet.store.runs import FORMAT
from trivet.workflow.plan import Plan


class Result:
    """What `trivet.run` returns. It reads from the store, so it lasts until `gc` forgets the run.

    Attributes:
        record: The content of `run.json`.
    """

    def __init__(self, plan: Plan, record: dict[str, Any]) -> None:
        self._plan = plan
        self.record = {"format": FORMAT, **record}
        del self.record["signatures"]

    @property
    def outputs(self) -> list[str]:
        """The names of the result files, other than `run.json`."""
        made = [name for name in self._plan.job.outputs if self._plan.outputs[name][SOLE_OUTPUT]]
        return made + [export.SKIPPED] * bool(self.record["skipped"])

    def shards(self, name: str) -> Shards[Any]:
        """What a stage gave, named as in the workflow (`stage`, `stage.port`, or a result file)."""
        job, outputs = self._plan.job, self._plan.outputs
        if name in job.outputs:
            ((node, port),) = job.nodes[name].inputs.values()
        else:
            node, _, port = name.partition(".")
        if node not in outputs:
            raise InputError(unknown("output or stage", name, outputs))
        if port and port not in outputs[node]:
            raise InputError(unknown("output", port, outputs[node]))
        return outputs[node][port or next(iter(outputs[node]))]

    def table(self, name: str) -> Table:
        """The rows of a result file, such as "motifs.csv"."""
        if name == export.SKIPPED:
            notes = skipped(self._plan)
            return Table.of(
                {
                    "file": [note.where for note in notes],
                    "record": [str(note.record or "") for note in notes],
                    "reason": [note.message for note in notes],
                }
            )
        shards = self.shards(name)
        if not issubclass(shards.kind, Table):
            raise InputError(f"{name} is a {shards.kind.__name__}, not a table; use `shards`")
        return Table.concatenate(list(shards))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the result files and `run.json`, in place of those of any earlier run."""
        files = {name: self._content(name) for name in self.outputs}
        export.export(Path(folder).expanduser(), files, self.record)

    def _content(self, name: str) -> Iterable[bytes | memoryview]:
        if name == export.SKIPPED:
            return [self.table(name).render(".csv", first=True)]
        return (part.data.data for part in self._plan.outputs[name][SOLE_OUTPUT])

    def __repr__(self) -> str:
        return f"<Result of {self.record['workflow']}: {', '.join(self.outputs)}>"
