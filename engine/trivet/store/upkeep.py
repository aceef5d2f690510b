"""Measuring, checking and emptying a store."""

import os
import shutil
import socket
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from trivet.errors import DamagedArtifactError
from trivet.store.artifacts import Store
from trivet.store.runs import UNFINISHED, RunFolder, run_folders

_DAY = 86400
# A run's folder exists for an instant before its record does.
_GRACE_SECONDS = 60


class Usage(NamedTuple):
    stage: str
    artifacts: int
    bytes: int


class Collected(NamedTuple):
    runs: int
    artifacts: int
    bytes: int


def _size(folder: str | Path) -> int:
    with suppress(FileNotFoundError):
        return sum(entry.stat().st_size for entry in os.scandir(folder))
    return 0


def usage(store: Store) -> list[Usage]:
    """The largest stage first."""
    counts: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for key in store.keys():  # noqa: SIM118 - a store is no dict
        try:
            stage = store.manifest(key)["stage"]
        except DamagedArtifactError:
            stage = "(damaged)"
        counts[stage] += 1
        sizes[stage] += _size(store.folder(key))
    for copies in (store.root / "inputs").glob("*"):
        counts["(copies of inputs)"] += 1
        sizes["(copies of inputs)"] += _size(copies)
    return [Usage(stage, counts[stage], size) for stage, size in sizes.most_common()]


def damaged(store: Store, keys: Iterable[str]) -> Iterator[DamagedArtifactError]:
    for key in keys:
        try:
            store.verify(key)
        except DamagedArtifactError as error:
            if Path(store.folder(key)).exists():  # Otherwise `gc` took it meanwhile.
                yield error


def discard_damaged(store: Store, keys: Iterable[str]) -> None:
    for error in damaged(store, keys):
        store.discard(error.key)


def collect(store: Store, days: float) -> Collected:
    """Forget the runs that ended more than `days` ago, and remove what no other run uses."""
    with store.writing(), store.lock(shared=False):
        folders = run_folders(store)
        expired = [folder for folder in folders if _is_expired(folder, days)]
        kept = {key for folder in folders if folder not in expired for key in folder.claims()}
        for key in list(kept):
            with suppress(DamagedArtifactError):
                kept.update(store.manifest(key).get("parts", ()))
        for folder in expired:
            shutil.rmtree(folder.path, ignore_errors=True)
        unused = set(store.keys()) - kept
        # The parts that a live task has written so far are listed nowhere until it ends.
        live = {folder.id for folder in folders if folder not in expired and _is_live(folder)}
        unused = {key for key in unused if not live or _maker(store, key) not in live}
        freed = sum(_size(store.folder(key)) for key in unused)
        for key in unused:
            store.discard(key)
        records = (folder.read() or {} for folder in folders if folder not in expired)
        needed = {file["sha256"] for record in records for file in record.get("inputs", ())}
        for copies in (store.root / "inputs").glob("*"):
            if copies.name not in needed:
                freed += _size(copies)
                shutil.rmtree(copies)
    for draft in (store.root / "drafts").glob("*"):
        if _is_abandoned(draft):
            freed += _size(draft)
            shutil.rmtree(draft, ignore_errors=True)
    return Collected(len(expired), len(unused), freed)


def _maker(store: Store, key: str) -> str | None:
    with suppress(DamagedArtifactError):
        return store.manifest(key).get("run")
    return None


def _is_live(folder: RunFolder) -> bool:
    record = folder.is_detached() and folder.read()
    return bool(record and record["state"] in UNFINISHED) or folder.is_attended()


def _is_expired(folder: RunFolder, days: float) -> bool:
    age = time.time() - folder.path.stat().st_mtime
    return not _is_live(folder) and age >= max(days * _DAY, 0 if folder.read() else _GRACE_SECONDS)


def _is_abandoned(draft: Path) -> bool:
    pid, _, host = draft.name.partition("-")[2].partition("@")
    try:
        if host == socket.gethostname() and pid.isdigit():
            os.kill(int(pid), 0)
        return time.time() - draft.stat().st_mtime > _DAY
    except ProcessLookupError:
        return True
    except OSError:
        return False
