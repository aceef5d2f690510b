"""The store: immutable artifacts under their keys."""

import copy
import errno
import json
import os
import resource
import secrets
import shutil
import socket
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from numpy.typing import NDArray

from trivet.data import Artifact
from trivet.digests import KEY
from trivet.errors import DamagedArtifactError, InputError
from trivet.files import flush_folders, locked, replace_text, writing_to
from trivet.formats import check_format
from trivet.store import codec, folders
from trivet.store.folders import Manifest

A = TypeVar("A", bound=Artifact)

FORMAT = 1
DEFAULT = ".trivet"
_MARKER = "store.json"
_FOLDERS = ("artifacts", "drafts", "runs")


class Ref(NamedTuple):
    """One output of one task."""

    key: str
    port: str


class Store:
    """A folder that any number of processes may read and add to at once.

    Args:
        root: By default `$TRIVET_STORE`, or else `.trivet`. Nothing is written until `create`.
    """

    def __init__(self, root: str | os.PathLike[str] | None = None) -> None:
        self.root = Path(root or os.environ.get("TRIVET_STORE") or DEFAULT).expanduser().absolute()
        self._artifacts = str(self.root / "artifacts")
        self._held: list[tuple[Path, str]] | None = None
        self._check_marker()
        # Each mapped array holds a descriptor, and a gathering task maps many shards.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))

    def _check_marker(self) -> None:
        marker = self.root / _MARKER
        try:
            if marker.exists():
                found = json.loads(marker.read_bytes())["format"]
                check_format(found, FORMAT, f"the store {self.root}")
            elif self.root.exists():
                ours = (*_FOLDERS, _MARKER, "lock", "inputs", "fleet", "lost+found")
                names = (entry.name for entry in self.root.iterdir())
                if any(name not in ours and not name.startswith(".") for name in names):
                    raise InputError(
                        f"{self.root} holds other files and is no store; "
                        "give --store an empty or new folder"
                    )
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker} is damaged; delete it and run again") from None
        except OSError as error:
            raise InputError(f"cannot open the store {self.root}: {error.strerror}") from None

    def exists(self) -> bool:
        return (self.root / _MARKER).exists()

    def create(self) -> None:
        with self.writing():
            for name in _FOLDERS:
                (self.root / name).mkdir(parents=True, exist_ok=True)
            if not self.exists():
                replace_text(self.root / ".gitignore", "*\n")
                replace_text(self.root / _MARKER, json.dumps({"format": FORMAT}))

    def writing(self) -> AbstractContextManager[None]:
        return writing_to(
            self.root,
            "free some space (trivet store gc) or choose another --store, and run again: "
            "finished work is kept",
        )

    def lock(self, *, shared: bool) -> AbstractContextManager[None]:
        """Runs share this lock while they claim artifacts; `gc` holds it alone."""
        return locked(self.root / "lock", shared=shared)

    def folder(self, key: str) -> str:
        if not KEY.fullmatch(key):
            raise InputError(f"{key!r} is not an artifact's key")
        return f"{self._artifacts}/{key[:2]}/{key}"

    def keys(self) -> Iterator[str]:
        folders = Path(self._artifacts).glob("*/*")
        return (folder.name for folder in folders if KEY.fullmatch(folder.name))

    def manifest(self, key: str) -> Manifest:
        return folders.read_manifest(self.folder(key), key)

    def find(self, key: str) -> Manifest | None:
        """The manifest of a finished task, unless it or one of its parts is absent or damaged."""
        try:
            manifest = self.manifest(key)
            for part in manifest.get("parts", ()):
                self.manifest(part)
        except DamagedArtifactError:
            return None
        return manifest

    def load(self, ref: Ref, kind: type[A]) -> A:
        folder = self.folder(ref.key)
        manifest = folders.read_manifest(folder, ref.key)
        return codec.decode(
            manifest["outputs"][ref.port],
            kind,
            lambda number: folders.read_array(folder, ref.key, manifest["arrays"][number]),
        )

    def verify(self, key: str) -> None:
        for entry in self.manifest(key)["arrays"]:
            folders.read_array(self.folder(key), key, entry)

    def publish(self, key: str, stage: str, outputs: Mapping[str, Artifact], **facts: Any) -> None:
        """Make an artifact appear, whole or not at all. The first to publish a key wins."""
        arrays: list[tuple[str, NDArray[Any]]] = []
        trees = {port: codec.encode(value, port, arrays) for port, value in outputs.items()}
        manifest = Manifest(format=folders.FORMAT, key=key, stage=stage, outputs=trees, arrays=[])
        manifest.update(facts)  # type: ignore[typeddict-item]
        draft = self.draft()
        try:
            with self.writing():
                folders.write_folder(draft, manifest, arrays)
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        if self._held is None:
            self._release([(draft, key)])
        else:
            self._held.append((draft, key))

    @contextmanager
    def batch(self) -> Iterator["Store"]:
        """A view of the store whose artifacts appear together, at the end, after one flush."""
        view = copy.copy(self)
        view._held = []
        try:
            yield view
        finally:
            self._release(view._held)

    def _release(self, drafts: list[tuple[Path, str]]) -> None:
        try:
            with self.writing():
                flush_folders([draft for draft, _ in drafts])
                for draft, key in drafts:
                    self._move_in(draft, key)
        finally:
            for draft, _ in drafts:
                if draft.exists():
                    shutil.rmtree(draft, ignore_errors=True)

    def _move_in(self, draft: Path, key: str) -> None:
        target = Path(self.folder(key))
        target.parent.mkdir(exist_ok=True)
        while True:
            try:
                draft.rename(target)
                return
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    raise
            try:
                self.verify(key)
                return
            except DamagedArtifactError:
                self.discard(key)

    def discard(self, key: str) -> None:
        """Remove an artifact in one step. Processes that have it mapped keep their copy."""
        grave = self.draft()
        with self.writing(), suppress(FileNotFoundError):
            Path(self.folder(key)).rename(grave)
        shutil.rmtree(grave, ignore_errors=True)

    def draft(self) -> Path:
        """An unused name for work in progress. It tells `gc` whose work that is."""
        owner = f"{os.getpid()}@{socket.gethostname()}"
        return self.root / "drafts" / f"{secrets.token_hex(8)}-{owner}"
