"""What is printed when a run has finished."""

from pathlib import Path
from typing import TYPE_CHECKING

from trivet.cli.terminal import counted, say, say_rows, tell
from trivet.notes import Note, skip_reasons

if TYPE_CHECKING:
    from trivet.execution.result import Result

_PREVIEW_ROWS = 10


def _preview(result: "Result", name: str, columns: list[str]) -> None:
    import numpy as np

    table = result.table(name)
    shown = [column for column in columns if column in table.columns]
    head = table.take(np.arange(min(len(table), _PREVIEW_ROWS)))
    say(
        f"{name}: {counted(len(table), 'row')}" + (", the first:" if len(head) < len(table) else "")
    )
    if len(head):
        say_rows([shown, *([row[column] for column in shown] for row in head)], indent="  ")
    say()


def summarize(result: "Result", out: Path) -> None:
    """Print the first rows of the results, the run's warnings, and where the files are."""
    from trivet.execution.result import previews

    for name, columns in previews(result).items():
        _preview(result, name, columns)
    record = result.record
    for label, notes in (("warning", record["warnings"]), ("incomplete", record["incomplete"])):
        for note in notes:
            more = note["count"] - len(note["where"])
            places = ", ".join(note["where"]) + (f" and {more:,} more" if more > 0 else "")
            tell(f"{label}: {note['message']}" + (f" ({places})" if note["where"] else ""))
    if record["skipped"]:
        tell(f"warning: skipped {counted(record['skipped'], 'record')}; see {out / 'skipped.csv'}")
        rows = result.table("skipped.csv")
        for line in skip_reasons(
            Note("skipped", r["reason"], r["file"], r["record"]) for r in rows
        ):
            tell(f"  {line}")
    computed = sum(stage["computed"] for stage in record["stages"].values())
    reused = sum(stage["reused"] for stage in record["stages"].values())
    work = f"{counted(computed, 'task')} computed, {reused:,} reused"
    tell(f"Done in {record['seconds']:.1f} s: {work}.")
    say(f"Results are in {out}: {', '.join([*result.outputs, 'run.json'])}")
