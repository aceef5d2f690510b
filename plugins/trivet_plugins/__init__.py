"""Every built-in stage, reader, workflow and sample, offered through the public hooks.

Use these by name, in workflows. A module below this one is a public interface only where the docs
show it.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

import trivet
from trivet_plugins import catalog


def _sections(kind: str) -> list[Any]:
    names = (module.name for module in pkgutil.iter_modules(catalog.__path__))
    modules = (importlib.import_module(f"{catalog.__name__}.{name}") for name in names)
    return [getattr(module, kind) for module in modules if hasattr(module, kind)]


def _loaded(kind: str) -> list[Any]:
    places = (place for section in _sections(kind) for place in section)
    return [pkgutil.resolve_name(f"{__name__}.{place}") for place in places]


@trivet.hookimpl
def trivet_stages() -> dict[str, str]:
    places = [item for section in _sections("STAGES") for item in section.items()]
    assert len(dict(places)) == len(places), "two modules of the catalog name one stage"
    return {name: f"{__name__}.{place}" for name, place in places}


@trivet.hookimpl
def trivet_readers() -> list[trivet.Reader]:
    return _loaded("READERS")


@trivet.hookimpl
def trivet_metrics() -> list[trivet.Metric]:
    return _loaded("METRICS")


@trivet.hookimpl
def trivet_reporters() -> list[trivet.Reporter]:
    return _loaded("REPORTERS")


@trivet.hookimpl
def trivet_samples() -> list[trivet.Sample]:
    return _loaded("SAMPLES")


@trivet.hookimpl
def trivet_workflows() -> list[Path]:
    # A wheel has them inside this package; an editable install leaves them in the repository.
    packaged = Path(__file__).parent / "workflows"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "workflows"
    return sorted(folder.glob("*.yaml"))
