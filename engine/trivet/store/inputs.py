"""Copies of input files, for runs whose workers cannot see the originals."""

import shutil
from pathlib import Path, PurePosixPath
from typing import Any

from trivet.digests import digest_file
from trivet.errors import InputError
from trivet.files import flush_folders
from trivet.inputs.source import SourceFile
from trivet.store.artifacts import Store


def copy_of(store: Store, digest: str, name: str) -> Path:
    return store.root / "inputs" / digest / PurePosixPath(name).name


def copy_inputs(store: Store, files: list[dict[str, Any]]) -> None:
    """Bring in the `inputs` of a run's record, other than those of which a sound copy is there."""
    draft = store.draft()
    moves = {}
    try:
        with store.writing():
            for number, file in enumerate(files):
                target = copy_of(store, file["sha256"], file["name"])
                if not (target.exists() and digest_file(target) == file["sha256"]):
                    (draft / str(number)).mkdir(parents=True)
                    moves[target] = draft / str(number) / "copy"
                    _copy(Path(file["path"]), moves[target], file["sha256"])
            flush_folders([copy.parent for copy in moves.values()])
            for target, copy in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                copy.replace(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _copy(original: Path, copy: Path, digest: str) -> None:
    if original.is_file():
        shutil.copyfile(original, copy)
        if digest_file(copy) == digest:
            return
    raise InputError(f"{original} has changed or gone since it was submitted; submit it again")


def with_copies(params: Any, store: Store) -> Any:
    """Parameters in their JSON form, reading input files from this host's view of the store."""
    if isinstance(params, list):
        return [with_copies(each, store) for each in params]
    if not isinstance(params, dict):
        return params
    if params.keys() == SourceFile.model_fields.keys():
        copy = copy_of(store, params["digest"], params["name"])
        return params | {"path": str(copy)} if copy.exists() else params
    return {name: with_copies(each, store) for name, each in params.items()}
