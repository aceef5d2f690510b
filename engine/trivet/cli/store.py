"""`trivet store`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trivet.cli.options import StorePath
from trivet.cli.terminal import counted, say, say_rows
from trivet.errors import InputError, TrivetError

if TYPE_CHECKING:
    from trivet.store.artifacts import Store

app = typer.Typer(help="Measure, check or empty the store.", no_args_is_help=True)


def _existing(root: Path | None) -> "Store":
    from trivet.store.artifacts import Store

    store = Store(root)
    if not store.exists():
        raise InputError(f"there is no store at {store.root}; name one with --store")
    return store


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"


@app.command()
def usage(store: StorePath = None) -> None:
    """Show the space that each stage's artifacts take."""
    from trivet.store import upkeep
    from trivet.store.runs import run_folders

    opened = _existing(store)
    rows = upkeep.usage(opened)
    total = upkeep.Usage("total", sum(r.artifacts for r in rows), sum(r.bytes for r in rows))
    say(f"{opened.root}: {counted(len(run_folders(opened)), 'run')}")
    say_rows(
        [(r.stage, counted(r.artifacts, "artifact"), _megabytes(r.bytes)) for r in [*rows, total]]
    )


@app.command()
def verify(
    store: StorePath = None,
    repair: Annotated[bool, typer.Option("--repair", help="Remove what is damaged.")] = False,
) -> None:
    """Check every artifact against its checksums."""
    from trivet.store import upkeep

    opened = _existing(store)
    keys = sorted(opened.keys())
    errors = list(upkeep.damaged(opened, keys))
    for error in errors:
        say(str(error))
        if repair:
            opened.discard(error.key)
    summary = f"{counted(len(keys), 'artifact')} checked, {len(errors)} damaged"
    if errors and not repair:
        raise TrivetError(f"{summary}; runs compute these again, or remove them now with --repair")
    say(f"{summary}{' and removed' if errors else ''}.")


@app.command()
def gc(
    store: StorePath = None,
    days: Annotated[
        float, typer.Option(min=0, help="Keep what the runs of this many days used.")
    ] = 30,
) -> None:
    """Forget old runs and remove the artifacts that only they used. Safe during a run."""
    from trivet.store import upkeep

    runs, artifacts, size = upkeep.collect(_existing(store), days)
    say(f"Removed {counted(runs, 'run')} and {counted(artifacts, 'artifact')}: {_megabytes(size)}.")
