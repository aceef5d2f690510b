"""Finding plugins, and telling one state of a plugin's code from another."""

import dataclasses
import functools
import importlib.metadata
import json
import re
import secrets
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

from trivet.digests import digest_file, digest_value
from trivet.errors import InputError

# Scripts, bytecode and records differ between the hosts of a fleet that have the same wheel.
_INSTALLER_OWN = re.compile(r'^"?(\.\./|/|bin/)|\.dist-info/|__pycache__/')
_first_digests: "WeakKeyDictionary[ModuleType, str]" = WeakKeyDictionary()


@dataclasses.dataclass(frozen=True, eq=False)
class Plugin:
    """Where a plugin comes from: an installed distribution, a single file, or a module."""

    name: str
    load: Callable[[], ModuleType]
    distribution: importlib.metadata.Distribution | None = None
    source_digest: str = ""
    file: Path | None = None

    @functools.cached_property
    def version(self) -> str:
        """What changes with the plugin's code. Built-in stages have their own versions alone."""
        if self.distribution is None:
            return f"source {self.source_digest[:16]}"
        if self.name == "trivet":
            return "built-in"
        origin = json.loads(self.distribution.read_text("direct_url.json") or "{}")
        record = (self.distribution.read_text("RECORD") or "").splitlines()
        # The .egg-info that setuptools leaves in a source folder has neither of these files.
        if origin.get("dir_info", {}).get("editable") or not record:
            return f"{self.distribution.version} source {_digest_package(self.load())[:16]}"
        # A rebuilt wheel often keeps its version; the list of its files' hashes does not.
        code = sorted(line for line in record if not _INSTALLER_OWN.search(line))
        return f"{self.distribution.version} build {digest_value(code)[:16]}"


def find_plugins(extra: Sequence[Path | ModuleType]) -> Iterator[Plugin]:
    """Trivet's own plugins, then the other installed ones by name, then files and modules."""
    installed = [
        Plugin(entry.dist.name if entry.dist else entry.name, entry.load, entry.dist)
        for entry in importlib.metadata.entry_points(group="trivet")
    ]
    yield from sorted(installed, key=lambda plugin: (plugin.name != "trivet", plugin.name))
    yield from (
        _file_plugin(each) if isinstance(each, Path) else _module_plugin(each) for each in extra
    )


def _module_plugin(module: ModuleType) -> Plugin:
    digest = _digest_package(module)
    # After an edit, nothing tells whether the old code runs or the new, so no result is shared.
    if _first_digests.setdefault(module, digest) != digest:
        digest = secrets.token_hex()
    return Plugin(module.__name__, lambda: module, source_digest=digest)


def _digest_package(module: ModuleType) -> str:
    """Of the source and data of the whole package that a module belongs to."""
    package = sys.modules.get(module.__name__.partition(".")[0], module)
    folders = map(Path, getattr(package, "__path__", ()))
    files = sorted(file for folder in folders for file in _own_files(folder))
    if not files and (file := getattr(package, "__file__", None)):
        files = [Path(file)]
    # Code that has no file, as in a notebook, cannot be told from its last state.
    return digest_value(list(map(digest_file, files)) or secrets.token_hex())


def _own_files(folder: Path) -> Iterator[Path]:
    for path in folder.glob("[!.]*"):
        if path.is_file():
            yield path
        elif path.name != "__pycache__" and not path.is_symlink():
            yield from _own_files(path)


def _file_plugin(path: Path) -> Plugin:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plugin {path}: {error.strerror}") from None
    digest = digest_value(source.hex())

    # The very bytes that were digested are run: Python's own cache can miss a quick edit.
    @functools.cache
    def load() -> ModuleType:
        module = ModuleType(f"trivet_plugin_{digest[:16]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        return module

    return Plugin(path.name, load, source_digest=digest, file=path)


@functools.cache
def package_version(name: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        # Authors write the name that they import, such as sklearn.
        owners = sorted(set(importlib.metadata.packages_distributions().get(name, ())))
        return " ".join(map(importlib.metadata.version, owners)) or "not installed"
