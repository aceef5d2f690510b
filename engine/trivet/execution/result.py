"""A finished run."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from trivet.data import Artifact, Document, Table
from trivet.errors import InputError, unknown
from trivet.execution import export
from trivet.registry import Registry
from trivet.shards import Shards
from trivet.stages import SOLE_OUTPUT
from trivet.store.artifacts import Ref, Store
from trivet.store.runs import FORMAT

_PRIVATE = ("signatures", "contents")


class Result:
    """What `trivet.run` returns. It reads from the store, so it lasts until `gc` forgets the run.

    Attributes:
        record: The content of `run.json`.
    """

    def __init__(self, store: Store, record: dict[str, Any], registry: Registry) -> None:
        # Files and tables need the record alone, so they outlast the plugins that made them.
        self._store = store
        self._registry = registry
        self._contents = record["contents"]
        public = {key: value for key, value in record.items() if key not in _PRIVATE}
        self.record: dict[str, Any] = {"format": FORMAT, **public}

    @property
    def outputs(self) -> list[str]:
        """The names of the result files, other than `run.json`."""
        stages = self._contents["stages"]
        made = [name for name in self._contents["files"] if stages[name][SOLE_OUTPUT]["refs"]]
        return made + [export.SKIPPED] * bool(self.record["skipped"])

    def _port(self, name: str) -> dict[str, Any]:
        stages = self._contents["stages"]
        node, port = self._contents["files"].get(name) or name.partition(".")[::2]
        if node not in stages:
            raise InputError(unknown("output or stage", name, stages))
        if port and port not in stages[node]:
            raise InputError(unknown("output", port, stages[node]))
        return dict(stages[node][port or next(iter(stages[node]))])

    def _shards(self, port: dict[str, Any], kind: type[Artifact]) -> Shards[Any]:
        refs = (Ref(*ref) for ref in port["refs"])
        return Shards(self._store, kind, tuple(port["origin"]), refs)

    def shards(self, name: str) -> Shards[Any]:
        """What a stage gave, named as in the workflow (`stage`, `stage.port`, or a result file)."""
        port = self._port(name)
        return self._shards(port, self._registry.output_type(*port["origin"]))

    def table(self, name: str) -> Table:
        """The rows of a result file, such as "motifs.csv"."""
        if name == export.SKIPPED:
            rows = self._contents["skipped"]
            return Table.of(
                {
                    "file": [file for file, _, _ in rows],
                    "record": [str(record or "") for _, record, _ in rows],
                    "reason": [reason for _, _, reason in rows],
                }
            )
        port = self._port(name)
        if not port["table"]:
            raise InputError(f"{name} is not a table; use `shards`")
        return Table.concatenate(list(self._shards(port, Table)))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the result files and `run.json`, in place of those of any earlier run."""
        files = {name: self._content(name) for name in self.outputs}
        export.export(Path(folder).expanduser(), files, self.record)

    def _content(self, name: str) -> Iterable[bytes | memoryview]:
        if name == export.SKIPPED:
            return [self.table(name).render(".csv", first=True)]
        parts = self._shards(self._contents["stages"][name][SOLE_OUTPUT], Document)
        return (part.data.data for part in parts)

    def __repr__(self) -> str:
        return f"<Result of {self.record['workflow']}: {', '.join(self.outputs)}>"


def previews(result: Result) -> dict[str, list[str]]:
    """The columns to print for each result file, as the workflow asks."""
    return {k: v for k, v in result._contents["preview"].items() if k in result.outputs}
