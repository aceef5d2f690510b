"""HTML and SVG in which text stays text: all that is not `Markup` is escaped."""

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

_LONGEST_CELL = 120


class Markup(str):
    """Text that is safe as it stands."""


def joined(parts: Iterable[object]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(str(p)) for p in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, `_` stands for `-` and is dropped at the end."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(_number(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{joined(children)}</{name}>")


def _number(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else str(value)


def asset(name: str) -> Markup:
    """A style sheet or script of this folder, as an element."""
    text = Markup((Path(__file__).parent / name).read_text(encoding="utf-8"))
    return tag("style" if name.endswith(".css") else "script", text)


def clipped(value: object, length: int = _LONGEST_CELL) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= length else text[: length - 1] + "…"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    def row(kind: str, cells: Sequence[object]) -> Markup:
        return tag("tr", *(tag(kind, c if isinstance(c, Markup) else clipped(c)) for c in cells))

    head = [row("th", header)] if header else []
    return tag("div", tag("table", *head, *(row("td", each) for each in rows)), class_="scroll")


def section(title: str, *children: object) -> Markup:
    return tag("section", tag("h2", title), *children)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def share_shown(shown: int, count: int, noun: str, file: str) -> str:
    """Says what a view leaves out."""
    if shown >= count:
        return {0: f"There are no {noun}.", 1: ""}.get(count, f"All {count:,} {noun} are shown.")
    return f"{shown:,} of {count:,} {noun} are shown; {file} has them all."
