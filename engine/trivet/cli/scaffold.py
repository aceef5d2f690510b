"""`trivet new-plugin`."""

import importlib.util
import keyword
import re
from pathlib import Path
from typing import Annotated

import typer

from trivet.cli.terminal import say
from trivet.errors import InputError
from trivet.files import writing_to
from trivet.registry import active_registry

_TEMPLATE = Path(__file__).with_name("template")


def new_plugin(
    name: Annotated[str, typer.Argument(help="Of the folder, the distribution and its workflow.")],
) -> None:
    """Write an installable plugin, with a stage, a workflow and tests."""
    folder = Path(name)
    name, module = folder.name, folder.name.lower().replace("-", "_")
    if not re.fullmatch(r"[A-Za-z][\w-]*(?<![_-])", name, re.ASCII) or keyword.iskeyword(module):
        raise InputError(
            f"{name!r} cannot name a plugin; use letters, digits and -, as in my-shapes"
        )
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not empty; choose another name, or remove it")
    taken = importlib.util.find_spec(module)
    if (taken and taken.origin) or name in active_registry().names("workflows"):
        raise InputError(f"{name!r} is the name of an installed module or workflow; choose another")

    def filled(text: str) -> str:
        return re.sub("NAME|MODULE", lambda found: name if found[0] == "NAME" else module, text)

    with writing_to(folder, "choose another place"):
        for source in sorted(_TEMPLATE.rglob("*.in")):
            target = folder / filled(str(source.relative_to(_TEMPLATE).with_suffix("")))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(filled(source.read_text("utf-8")), "utf-8")
    say(f"Wrote {folder}. Next:")
    say(f"  pip install --editable {folder if folder.is_absolute() else f'./{folder}'}")
    say(f"  trivet run {name} input=sample:cdk2")
