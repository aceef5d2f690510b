"""Everything that the plugins offer, by kind and name."""

import functools
import os
import pkgutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, cast

import pluggy

import trivet
from trivet import hookspecs
from trivet.errors import InputError, TrivetError, place_in, unknown
from trivet.notes import announce, announcing
from trivet.plugins import Plugin, find_plugins, package_version

if TYPE_CHECKING:
    from trivet.extensions import Metric, Reader
    from trivet.stages import Stage

PluginLike = str | os.PathLike[str] | ModuleType
Kind = Literal[
    "stages", "readers", "metrics", "reporters", "executors", "commands", "workflows", "samples"
]


class Registry:
    """The installed plugins, and further files and modules. A fault in one harms no other."""

    def __init__(self, extra: Iterable[PluginLike] = ()) -> None:
        given = [each if isinstance(each, ModuleType) else Path(each).absolute() for each in extra]
        self.files = tuple(dict.fromkeys(each for each in given if isinstance(each, Path)))
        self.problems: list[str] = []
        self._manager = pluggy.PluginManager("trivet")
        self._manager.add_hookspecs(hookspecs)
        self._plugins: dict[object, Plugin] = {}
        self._offers: dict[Kind, dict[str, Any]] = {}
        self._owners: dict[tuple[Kind, str], Plugin] = {}
        self._steps: dict[str, Stage[..., Any]] = {}
        self._identities: dict[str, dict[str, Any]] = {}
        for plugin in find_plugins(list(dict.fromkeys(given))):
            with self._blaming(plugin):
                self._register(plugin)

    def _register(self, plugin: Plugin) -> None:
        if (module := plugin.load()) in self._plugins:
            return
        if (api := getattr(module, "TRIVET_API", hookspecs.API)) != hookspecs.API:
            raise TrivetError(
                f"it is built for plugin API {api}, and this Trivet offers {hookspecs.API}"
            )
        try:
            self._manager.register(module, f"{len(self._plugins)}:{plugin.name}")
            self._manager.check_pending()
        except pluggy.PluginValidationError:
            self._manager.unregister(module)
            raise
        self._plugins[module] = plugin

    @contextmanager
    def _blaming(self, plugin: Plugin) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, TrivetError) else f"{type(error).__name__}: {error}"
            if place := plugin.file and place_in(error, str(plugin.file)):
                cause = f"{cause}, at {place}"
            self._report(f"plugin {plugin.name} failed to load ({cause}); mend or remove it")

    def _report(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)
            announce(f"warning: {problem}")

    def names(self, kind: Kind) -> list[str]:
        if kind not in self._offers:
            self._offers[kind] = {}
            for module, plugin in self._plugins.items():
                with self._blaming(plugin):
                    for name, item in self._offered(kind, module):
                        if self._claim(kind, name, item, plugin):
                            self._offers[kind][name] = item
        return list(self._offers[kind])

    def _offered(self, kind: Kind, module: object) -> list[tuple[str, Any]]:
        """Each item under its name. A stage that is yet to be imported is a string."""
        expected = Path if kind == "workflows" else getattr(trivet, kind[:-1].capitalize())
        hook = getattr(self._manager.hook, f"trivet_{kind}")
        # Plugins are called one at a time, so that a fault can be laid at the right door.
        answers = [each.function() for each in hook.get_hookimpls() if each.plugin is module]
        if not answers and kind in ("stages", "readers", "metrics"):
            answers = [[item for item in vars(module).values() if isinstance(item, expected)]]
        if not answers and kind == "workflows":
            folders = getattr(module, "__path__", ())
            answers = [sorted(Path(folder, "workflows").glob("*.yaml")) for folder in folders]
        offered: list[tuple[str, Any]] = []
        for answer in answers:
            if kind == "stages" and isinstance(answer, Mapping):
                offered += answer.items()
                continue
            for item in answer:
                if not isinstance(item, expected):
                    raise TrivetError(f"trivet_{kind} gave {item!r}, not a {expected.__name__}")
                offered.append((item.stem if kind == "workflows" else item.name, item))
        return offered

    def _claim(self, kind: Kind, name: str, item: Any, plugin: Plugin) -> bool:
        first = self._owners.setdefault((kind, name), plugin)
        held = self._steps.get(name) if kind == "stages" else self._offers[kind].get(name)
        if held is None and name in self._offers[kind] and first is not plugin:
            held = self._find(kind, name)
        if held is not None and held is not item:
            self._report(
                f"plugins {first.name} and {plugin.name} both offer the {kind[:-1]} {name!r}; "
                f"that of {first.name} is used, so rename the other"
            )
            return False
        if kind == "stages" and held is None and not isinstance(item, str):
            self._steps[name] = item
            for step in item.steps:
                self._claim(kind, step.name, step, plugin)
        return True

    def _find(self, kind: Kind, name: str) -> Any:
        """An item, imported if need be; None if there is none or it fails to load."""
        if kind not in self._offers:
            self.names(kind)
        offers = self._offers[kind]
        if isinstance(place := offers.get(name), str):
            offers[name] = None
            with self._blaming(plugin := self._owners[kind, name]):
                stage = pkgutil.resolve_name(place)
                if not isinstance(stage, trivet.Stage) or stage.name != name:
                    raise TrivetError(f"{place} is not the stage {name!r}")
                self._claim(kind, name, stage, plugin)
                offers[name] = stage
        return offers.get(name)

    def all(self, kind: Kind) -> Mapping[str, Any]:
        return {name: item for name in self.names(kind) if (item := self._find(kind, name))}

    def get(self, kind: Kind, name: str) -> Any:
        if item := self._find(kind, name):
            return item
        if name in self._offers[kind]:
            raise InputError(f"the {kind[:-1]} {name!r} failed to load; see the warning above")
        raise InputError(unknown(kind[:-1], name, self._offers[kind]))

    def readers(self, gives: type | None) -> "Mapping[str, Reader]":
        from trivet.data import Structure

        wanted, offered = gives or Structure, self.all("readers")
        return {name: each for name, each in offered.items() if (each.gives or Structure) is wanted}

    def step(self, name: str) -> "Stage[..., Any] | None":
        """A stage by name, even one that only other stages use."""
        if name not in self._steps and not self._find("stages", name):
            for offered in self.names("stages"):
                if self._find("stages", offered) and name in self._steps:
                    break
        return self._steps.get(name)

    def installed_step(self, name: str) -> "Stage[..., Any]":
        if stage := self.step(name):
            return stage
        raise TrivetError(f"the stage {name!r} is not installed here; install its plugin")

    def output_type(self, stage: str, port: str) -> Any:
        return self.installed_step(stage).outputs[port]

    def owner(self, kind: Kind, name: str) -> Plugin:
        return self._owners[kind, name]

    def identity(self, stage: "Stage[..., Any]") -> dict[str, Any]:
        """The versions of all the code that decides a stage's result."""
        if self.step(stage.name) is not stage:
            raise TrivetError(
                f"the stage {stage.name!r} is not registered; "
                "list it in `steps` of the stage that yields it"
            )
        if stage.name not in self._identities:
            self._identities[stage.name] = self._versions("stages", stage)
        return self._identities[stage.name]

    def _versions(self, kind: Kind, item: Any) -> dict[str, Any]:
        versions = {f"{kind[:-1]} {item.name}": item.version}
        if (plugin := self.owner(kind, item.name)).name != "trivet":
            versions[f"plugin {plugin.name}"] = plugin.version
        for used in item.uses:
            if used == "metrics":
                for metric in self.all("metrics").values():
                    versions |= self._versions("metrics", metric)
            elif used == "readers" or isinstance(used, type):
                for reader in self.readers(None if used == "readers" else used).values():
                    versions |= self._versions("readers", reader)
            else:
                versions[f"package {used}"] = package_version(used)
        return versions

    @contextmanager
    def active(self) -> Iterator[None]:
        """Let the code within look up this registry's readers, metrics and samples."""
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)


_active: ContextVar[Registry | None] = ContextVar("registry", default=None)


@functools.cache
def _installed() -> Registry:
    return Registry()


def registry_with(files: Iterable[PluginLike]) -> Registry:
    """The installed plugins, and those in `files` as they are now."""
    if isinstance(files, str | os.PathLike | ModuleType):
        raise InputError(f"`plugins` takes a list; write plugins=[{files!r}]")
    files = list(files)
    if not files:
        return _installed()
    told = _installed().problems
    with announcing(lambda _: None):
        registry = Registry(files)
    for problem in registry.problems:
        if problem not in told:
            announce(f"warning: {problem}")
    return registry


def active_registry() -> Registry:
    return _active.get() or _installed()


def readers(gives: type | None = None) -> "Mapping[str, Reader]":
    """The file formats that plugins offer for structures, or for the type `gives`, by name.

    A stage that calls this declares `uses=["readers"]`, or `uses=[gives]`.
    """
    return active_registry().readers(gives)


def metric(name: str) -> "Metric":
    """The metric that a plugin offers under `name`."""
    return cast("Metric", active_registry().get("metrics", name))
