"""Result files in the user's folder.

The folder's `run.json` lists the files that Trivet wrote there, with their digests. Those alone are
ever replaced or removed, and only once all the new ones are safely on disk.
"""

import fcntl
import json
import os
import re
import signal
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from trivet.digests import digest_file
from trivet.errors import InputError
from trivet.files import write_beside, writing_to
from trivet.formats import check_format
from trivet.inputs.results import exported_files
from trivet.store.runs import FORMAT
from trivet.workflow.model import OUTPUT_NAME, RESERVED_OUTPUTS

RECORD, SKIPPED = RESERVED_OUTPUTS

_DRAFT = re.compile(rf"\.{OUTPUT_NAME.pattern}\.[0-9a-f]{{8}}\.part")


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Before a run, refuse a folder where `names` would replace the user's files."""
    # Exporting digests every file. For an early word, those touched since the last export do.
    _own_files(folder, names, touched_only=True)


def _own_files(folder: Path, names: Iterable[str], *, touched_only: bool = False) -> set[str]:
    """The files of the last export that are as it wrote them. `names` may replace no others."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies below one; give --out a folder")
    listed = {k: v for k, v in exported_files(folder).items() if OUTPUT_NAME.fullmatch(k)}
    if listed:
        with suppress(OSError, ValueError):  # Another export may be under way.
            found = json.loads((folder / RECORD).read_bytes()).get("format")
            check_format(found, FORMAT, folder / RECORD)
    # A result that the user has edited is the user's.
    ours = {name for name in listed if _is_as_written(folder / name, listed[name], touched_only)}
    for name in (*names, RECORD):
        path = folder / name
        if (path.exists() or path.is_symlink()) and name not in ours:
            fault = "was changed after the run" if name in listed else "is not from an earlier run"
            raise InputError(f"{path} {fault}; move it, or give another --out")
    return ours


def _is_as_written(path: Path, digest: str | None, touched_only: bool) -> bool:
    try:
        if not path.is_file() or path.is_symlink():
            return False
        if touched_only and path.stat().st_mtime_ns <= path.with_name(RECORD).stat().st_mtime_ns:
            return True
        return digest is None or digest == digest_file(path)
    except OSError:
        return False


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Wait for other exports to the folder, and clear the drafts of any that was killed."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # Some network file systems cannot lock a folder.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            for path in folder.iterdir():
                if _DRAFT.fullmatch(path.name):
                    path.unlink()
        yield
    finally:
        os.close(descriptor)


def export(
    folder: Path, files: Mapping[str, Iterable[bytes | memoryview]], record: dict[str, Any]
) -> None:
    remedy = "earlier results are untouched; free some space or give another --out"
    with writing_to(folder, remedy):
        if not folder.is_dir():
            check_folder(folder, files)
            folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            ours = _own_files(folder, files)
            _spare_inputs([folder / name for name in ours], record)
            _replace(folder, ours, files, record)


def _spare_inputs(doomed: list[Path], record: dict[str, Any]) -> None:
    names = {path.name: path.resolve() for path in doomed}
    for path in (Path(file["path"]) for file in record["inputs"]):
        if path.name in names and path.resolve() == names[path.name]:
            raise InputError(
                f"{path} is an input, and the new results would replace it; give another --out"
            )


def _replace(
    folder: Path,
    ours: set[str],
    files: Mapping[str, Iterable[bytes | memoryview]],
    record: dict[str, Any],
) -> None:
    drafts: dict[str, Path] = {}
    try:
        for name, chunks in files.items():
            drafts[name] = write_beside(folder / name, chunks)
        digests = {name: digest_file(draft) for name, draft in drafts.items()}
        listing = json.dumps({**record, "outputs": list(files), "output_sha256": digests}, indent=2)
        drafts = {RECORD: write_beside(folder / RECORD, [f"{listing}\n".encode()]), **drafts}
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
        try:
            # Should the process be killed in here, files may be missing, but those that are
            # there are all of one run, and `run.json` lists them.
            for name in ours - {RECORD}:
                (folder / name).unlink(missing_ok=True)
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
