"""The record of each run, and the list of the artifacts that it uses."""

import fcntl
import json
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from trivet.digests import KEY
from trivet.errors import InputError
from trivet.files import locked, replace_text
from trivet.formats import check_format
from trivet.store.artifacts import Store

FORMAT = 1
JOB = "job.json"
UNFINISHED = ("queued", "running")
RUN_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{10}")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class RunFolder:
    """`runs/ID` in a store. Ids sort in the order in which their runs began."""

    def __init__(self, store: Store, run: str) -> None:
        if not RUN_ID.fullmatch(run):
            raise InputError(f"{run!r} is not the id of a run")
        self.store = store
        self.id = run
        self.path = store.root / "runs" / run
        self._claimed: set[str] = set()

    @classmethod
    def create(cls, store: Store) -> "RunFolder":
        moment = datetime.now(UTC)
        fraction = f"{moment.microsecond // 16:04x}"
        folder = cls(store, f"{moment:%Y%m%d-%H%M%S}-{fraction}{secrets.token_hex(3)}")
        store.create()
        with store.writing():
            folder.path.mkdir()
        return folder

    def read(self) -> dict[str, Any] | None:
        """The record; None if it was never written or is damaged."""
        try:
            record: dict[str, Any] = json.loads((self.path / "record.json").read_bytes())
            check_format(record["format"], FORMAT, self.path)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None
        return record

    def write(self, record: dict[str, Any]) -> None:
        with self.store.writing(), self.store.lock(shared=True):
            replace_text(self.path / "record.json", json.dumps({"format": FORMAT, **record}))

    def claim(self, keys: Iterable[str]) -> None:
        """Keep `gc` from these artifacts, whether or not they exist yet."""
        if fresh := set(keys) - self._claimed:
            path = self.path / "keys"
            with self.store.writing(), self.store.lock(shared=True), path.open("a") as file:
                file.write("\n" + "\n".join(fresh))
            self._claimed |= fresh

    def recall_claims(self) -> None:
        """Take note of what other processes have claimed for this run."""
        self._claimed = self.claims()

    def claims(self) -> set[str]:
        try:
            return set(KEY.findall((self.path / "keys").read_text(errors="replace")))
        except FileNotFoundError:
            return set()

    @contextmanager
    def attended(self) -> Iterator[None]:
        """Mark the run as live for as long as this process works on it."""
        with locked(self.path / "lock", shared=True):
            yield

    def is_detached(self) -> bool:
        """Whether the run goes on without the process that began it."""
        return (self.path / JOB).exists()

    def is_attended(self) -> bool:
        try:
            with (self.path / "lock").open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except FileNotFoundError:
            pass
        return False


def run_folders(store: Store) -> list[RunFolder]:
    """The newest first."""
    names = sorted((path.name for path in Path(store.root, "runs").glob("*")), reverse=True)
    return [RunFolder(store, name) for name in names if RUN_ID.fullmatch(name)]


def run_records(store: Store) -> Iterator[dict[str, Any]]:
    return (record for folder in run_folders(store) if (record := folder.read()))
