"""An input as a parameter: the files that it stands for, each with its digest."""

import glob
import os
import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pydantic

from trivet.digests import digest_file
from trivet.errors import InputError, unknown
from trivet.inputs.results import exported_files
from trivet.inputs.unpacking import InputFile, is_litter, unpack
from trivet.registry import active_registry

_GLOB = re.compile(r"[*?[]")
# A file that changed so lately could change again within one tick of the file system's clock.
_SETTLING_SECONDS = 2.5
_FROZEN = pydantic.ConfigDict(frozen=True, defer_build=True)


class SourceFile(pydantic.BaseModel):
    """One file of an input. Keys depend on its name and digest, not on where it lies.

    Attributes:
        stamp: What the file system said of it when it was digested, or "" if that proves nothing.
    """

    model_config = _FROZEN

    name: str
    digest: str
    size: int
    path: str
    stamp: str = ""

    @pydantic.model_serializer(mode="wrap")
    def _serialize(self, plain: Any, info: pydantic.SerializationInfo) -> Any:
        return [self.name, self.digest] if info.context == "key" else plain(self)


class Source(pydantic.BaseModel):
    """The type of a parameter that names a file, folder, glob or `sample:NAME`, or a list of them.

    Files are in the order of their sorted paths. Each is named by its path below the folder (or
    below the fixed part of the glob) that was given; hidden files in a folder are passed over.
    """

    model_config = _FROZEN

    files: tuple[SourceFile, ...]

    @pydantic.model_validator(mode="before")
    @classmethod
    def _resolve(cls, value: Any) -> Any:
        if isinstance(value, dict | Source):
            return value
        patterns = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(each, str | os.PathLike) for each in patterns):
            raise ValueError(f"must be a file, folder or glob, got {value!r}")
        found = {path: name for each in patterns for path, name in _find(os.fspath(each))}
        return {"files": [_describe(path, found[path]) for path in sorted(found, key=str)]}

    def open(self) -> Iterator[InputFile]:
        """Each file in turn, decompressed; for an archive, each file in it."""
        for file in self.files:
            path = Path(file.path)
            try:
                yield from unpack(path, file.name)
                unchanged = file.stamp == _stamp(path.stat()) or digest_file(path) == file.digest
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from None
            if not unchanged:
                raise InputError(f"{path} changed while the run was reading it; run again")


def sources_in(value: Any) -> Iterator[Source]:
    """Every input among a stage's parameters."""
    if isinstance(value, Source):
        yield value
    elif isinstance(value, pydantic.BaseModel):
        yield from sources_in(vars(value))
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from sources_in(each)


def _find(pattern: str) -> Sequence[tuple[Path, str]]:
    if pattern.startswith("sample:"):
        pattern = str(active_registry().get("samples", pattern.removeprefix("sample:")).path)
    if not pattern:
        raise ValueError("is empty; name a file, folder or glob")
    path = Path(pattern).expanduser()
    if path.is_file():
        return [(path.absolute(), path.name)]
    if path.is_dir():
        root, files = path, list(_walk(path))
    elif path.exists():
        raise ValueError(f"names {pattern}, which is no ordinary file; save it to a file first")
    elif _GLOB.search(pattern):
        fixed = next(n for n, part in enumerate(path.parts) if _GLOB.search(part))
        root = Path(*path.parts[:fixed])
        matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207 - may be absolute
        files = [file for each in matches for file in (_walk(each) if each.is_dir() else [each])]
    else:
        raise ValueError(f"names {pattern}, which does not exist{_nearest(path)}")
    if not files:
        raise ValueError(f"names {pattern}, where there are no files; check the path")
    return [(file.absolute(), "/".join(file.parts[len(root.parts) :])) for file in files]


def _walk(root: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise ValueError(f"includes {error.filename}, which cannot be read: {error.strerror}")

    visited = set()  # Links may lead in a circle.
    for folder, folders, files in os.walk(root, onerror=fail, followlinks=True):
        if (real := os.path.realpath(folder)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_litter(name))
        # With `input=.`, a second run would otherwise read the results of the first.
        results = exported_files(Path(folder)) if "run.json" in files else {}
        yield from (Path(folder, n) for n in files if not is_litter(n) and n not in results)


def _nearest(path: Path) -> str:
    names = [entry.name for entry in path.parent.glob("*")]
    remedy = unknown("file", path.name, names).rpartition("; ")[2]
    return f"; {remedy}" if remedy.startswith("did you") else "; check the path"


def _describe(path: Path, name: str) -> SourceFile:
    if not path.is_file():
        raise ValueError(f"includes {path}, which is a broken link or no ordinary file; remove it")
    if re.search("[\ud800-\udfff]", str(path)):
        shown = os.fsencode(path).decode(errors="backslashreplace")
        raise ValueError(f"includes {shown}, whose name is not UTF-8; rename it")
    try:
        status = path.stat()
        is_settled = time.time() - status.st_ctime > _SETTLING_SECONDS
        digest = digest_file(path)
    except OSError as error:
        raise ValueError(f"includes {path}, which cannot be read: {error.strerror}") from None
    stamp = _stamp(status) if is_settled else ""
    return SourceFile(name=name, digest=digest, size=status.st_size, path=str(path), stamp=stamp)


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
