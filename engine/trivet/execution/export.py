"""Result files in the user's folder.

The folder's `run.json` lists the files that Trivet wrote there. Those alone are ever replaced or
removed, and only once all the new ones are safely on disk.
"""

import json
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from trivet.errors import InputError
from trivet.files import write_beside, writing_to
from trivet.workflow.model import OUTPUT_NAME, RESERVED_OUTPUTS

RECORD, SKIPPED = RESERVED_OUTPUTS


def check_folder(folder: Path, names: Iterable[str]) -> set[str]:
    """Refuse a folder where `names` would replace the user's files. Returns Trivet's own."""
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"{folder} is a file, or lies below one; give --out a folder")
    ours = _listed(folder)
    for name in (*names, RECORD):
        path = folder / name
        if (path.exists() or path.is_symlink()) and (name not in ours or path.is_dir()):
            raise InputError(f"{path} is not from an earlier run; move it, or give another --out")
    return ours


def _listed(folder: Path) -> set[str]:
    try:
        record = json.loads((folder / RECORD).read_bytes())
        if "trivet" in record["versions"]:
            return {RECORD, *filter(OUTPUT_NAME.fullmatch, record["outputs"])}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return set()


def export(
    folder: Path, files: Mapping[str, Iterable[bytes | memoryview]], record: dict[str, Any]
) -> None:
    ours = check_folder(folder, files)
    listing = json.dumps({**record, "outputs": list(files)}, indent=2) + "\n"
    drafts: dict[str, Path] = {}
    try:
        with writing_to(
            folder, "earlier results are untouched; free some space or give another --out"
        ):
            folder.mkdir(parents=True, exist_ok=True)
            for name, chunks in {RECORD: [listing.encode()], **files}.items():
                drafts[name] = write_beside(folder / name, chunks)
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
