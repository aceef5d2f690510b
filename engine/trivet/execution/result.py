"""A finished run."""

import html
import io
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from trivet.data import Artifact, Document, Table, Vectors
from trivet.errors import InputError, TrivetError, unknown
from trivet.execution import export
from trivet.notes import announce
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
        reports = self._registry.names("reporters")
        made = [name for name in self._made() if name not in reports]
        return made + [export.SKIPPED] * bool(self.record["skipped"]) + reports

    def _made(self) -> list[str]:
        stages = self._contents["stages"]
        return [name for name in self._contents["files"] if stages[name][SOLE_OUTPUT]["refs"]]

    def _port(self, name: str) -> dict[str, Any]:
        stages = self._contents["stages"]
        node, port = self._contents["files"].get(name) or name.partition(".")[::2]
        if node not in stages or (port and port not in stages[node]):
            ports = [f"{stage}.{each}" for stage in stages for each in stages[stage]]
            known = [*stages, *(each for each in ports if not each.endswith(f".{SOLE_OUTPUT}"))]
            raise InputError(unknown("output or stage", name, known))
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
        if port["table"]:
            return Table.concatenate(list(self._shards(port, Table)))
        if issubclass((shards := self.shards(name)).kind, Vectors):
            return Vectors.concatenate(shards).to_table()
        raise InputError(f"{name} is not a table; use `open` or `shards`")

    def open(self, name: str) -> BinaryIO:
        """A result file, as `export` would write it, streamed from the store."""
        if name not in self.outputs:
            raise InputError(unknown("output", name, self.outputs))
        return io.BufferedReader(_Joined(self._content(name)))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the result files and `run.json`, in place of those of any earlier run."""
        files = {}
        for name in self.outputs:
            try:
                files[name] = self._content(name)
            except _ReporterError as error:
                announce(f"warning: {error}")
        export.export(Path(folder).expanduser(), files, self.record)

    def _content(self, name: str) -> Iterable[bytes | memoryview]:
        if name == export.SKIPPED:
            return [self.table(name).render(".csv", first=True)]
        if name not in self._registry.names("reporters"):
            return self._stored(name)
        made = b"".join(self._stored(name)) if name in self._contents["files"] else b""
        try:
            return [memoryview(self._registry.get("reporters", name).write(self, made))]
        except TrivetError:
            raise
        except Exception as error:
            plugin = self._registry.owner("reporters", name).name
            raise _ReporterError(
                f"plugin {plugin} failed to write {name} ({type(error).__name__}: {error}); "
                "mend or remove it"
            ) from error

    def _stored(self, name: str) -> Iterable[memoryview]:
        parts = self._shards(self._contents["stages"][name][SOLE_OUTPUT], Document)
        return (part.data.data for part in parts)

    def __repr__(self) -> str:
        return f"<Result of {self.record['workflow']}: {', '.join(self.outputs)}>"

    def _repr_html_(self) -> str:
        """For notebooks: the run's warnings, and the first rows of each table."""
        notes = [*self.record["incomplete"], *self.record["warnings"]]
        parts = [f"<p>{html.escape(repr(self)[1:-1])}</p>"]
        parts += (f"<p><em>{html.escape(note['message'])}</em></p>" for note in notes)
        for name in self.outputs:
            with suppress(InputError):  # It is no table.
                parts.append(f"<h4>{html.escape(name)}</h4>{self.table(name)._repr_html_()}")
        return "".join(parts)


class _ReporterError(TrivetError):
    """Costs the run that one file alone."""


class _Joined(io.RawIOBase):
    """Chunks of bytes as one stream."""

    def __init__(self, chunks: Iterable[bytes | memoryview]) -> None:
        self._chunks = (memoryview(chunk) for chunk in chunks if len(chunk))
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or next(self._chunks, self._left)
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        return size


def previews(result: Result) -> dict[str, list[str]]:
    """The columns to print for each result file, as the workflow asks."""
    return {k: v for k, v in result._contents["preview"].items() if k in result.outputs}
