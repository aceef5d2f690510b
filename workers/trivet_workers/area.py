"""The fleet's part of a store: who is alive, which runs are active, and what time it is there."""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

import trivet
from trivet.remote import Store

FORMAT = 1


def names_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in os.scandir(folder) if not entry.name.startswith(".")]
    except (FileNotFoundError, NotADirectoryError):
        return []


def changed_at(path: Path) -> float | None:
    try:
        return path.stat().st_mtime
    except FileNotFoundError:
        return None


def put(path: Path, text: str) -> None:
    """Replace a file in one step. It is not flushed: what is lost here is worked out again."""
    draft = path.with_name(f".{secrets.token_hex(6)}")
    try:
        draft.write_text(text)
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise


class Area:
    """`fleet/` in a store. A worker lives for as long as it keeps touching its file there."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.root = store.root / "fleet"
        self.workers, self.leases, self.active = (
            self.root / n for n in ("workers", "leases", "active")
        )
        marker = self.root / "fleet.json"
        if not marker.exists():
            self._create(marker)
        try:
            about = json.loads(marker.read_bytes())
            if (found := about["format"]) != FORMAT:
                raise trivet.InputError(
                    f"{marker} has format {found!r}, and this Trivet reads format {FORMAT}; "
                    "upgrade, or use the Trivet that it was written for"
                )
            self.id = str(about["id"])
        except (ValueError, KeyError, TypeError):
            raise trivet.InputError(
                f"{marker} is damaged; delete it and restart the workers"
            ) from None

    def _create(self, marker: Path) -> None:
        self.store.create()
        with self.store.writing():
            for folder in (self.workers, self.leases, self.active):
                folder.mkdir(parents=True, exist_ok=True)
            draft = marker.with_name(f".{secrets.token_hex(6)}")
            with draft.open("w") as file:
                json.dump({"format": FORMAT, "id": secrets.token_hex(6)}, file)
                file.flush()
                os.fsync(file.fileno())
            with suppress(FileExistsError):  # Of several at once, all must take the first one's id.
                marker.hardlink_to(draft)
            draft.unlink()

    def now(self) -> float:
        """The file system's time, so that hosts' clocks need not agree."""
        clock = self.root / "clock"
        clock.touch()
        return clock.stat().st_mtime

    def beat(self, worker: str, about: dict[str, Any]) -> None:
        try:
            os.utime(self.workers / worker)
        except FileNotFoundError:
            put(self.workers / worker, json.dumps(about))

    def leave(self, worker: str) -> None:
        (self.workers / worker).unlink(missing_ok=True)

    def live_workers(self) -> dict[str, dict[str, Any]]:
        """What each says of itself, by id. The files of the others are removed."""
        now, live = self.now(), {}
        for worker in sorted(names_in(self.workers)):
            path = self.workers / worker
            with suppress(FileNotFoundError, ValueError):
                about = json.loads(path.read_bytes())
                if now - path.stat().st_mtime <= about["lease"]:
                    live[worker] = about
                else:
                    path.unlink()
        return live
