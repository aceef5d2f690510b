"""Who is working on a key.

A lease is a folder named by the key, with one file in it named by the holder. Renaming a folder
onto another succeeds only while that is empty, and of all who try to end a lease,
none can end a later one. So taking and breaking need no lock that a frozen process could keep.
"""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from trivet_workers.area import Area, changed_at, names_in


class Lease(NamedTuple):
    """It lasts as long as its worker's heartbeat, however long the task takes."""

    folder: Path
    run: str
    worker: str
    pid: int
    token: str

    @classmethod
    def take(cls, area: Area, key: str, run: str, worker: str) -> "Lease | None":
        lease = cls(area.leases / key, run, worker, os.getpid(), secrets.token_hex(4))
        draft = area.store.draft()
        draft.mkdir()
        try:
            (draft / lease.name).touch()
            draft.rename(lease.folder)
        except OSError as error:
            shutil.rmtree(draft, ignore_errors=True)
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                return None
            raise
        return lease

    @classmethod
    def on(cls, area: Area, key: str) -> "Lease | None":
        for name in names_in(area.leases / key):
            run, worker, pid, token = name.split("+")
            return cls(area.leases / key, run, worker, int(pid), token)
        return None

    @classmethod
    def all(cls, area: Area) -> "Iterator[Lease]":
        return (lease for key in names_in(area.leases) if (lease := cls.on(area, key)))

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def name(self) -> str:
        return f"{self.run}+{self.worker}+{self.pid}+{self.token}"

    def taken_at(self) -> float | None:
        """None once it has been released or broken."""
        return changed_at(self.folder / self.name)

    def release(self) -> None:
        (self.folder / self.name).unlink(missing_ok=True)
        with suppress(OSError):  # The next holder may be in already.
            self.folder.rmdir()
