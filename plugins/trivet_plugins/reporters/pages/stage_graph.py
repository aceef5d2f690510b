"""A run's stages as a drawing, in rows from the first to the last."""

from collections.abc import Mapping
from typing import Any

from trivet_plugins.reporters.pages.markup import Markup, clipped, note, tag

Stop = tuple[str, int]
"""A stage and a row: its own, or one that its links pass through."""

_WIDTH, _HEIGHT, _ACROSS, _LANE, _DOWN = 164, 38, 184, 16, 68


def stage_graph(stages: Mapping[str, Mapping[str, Any]]) -> Markup:
    """`stages` are those of `run.json`, each after all that it needs."""
    depths: dict[str, int] = {}
    earlier: dict[str, set[str]] = {}
    for name, stage in stages.items():
        depths[name] = 1 + max((depths[each] for each in stage["needs"]), default=-1)
        earlier[name] = set(stage["needs"]).union(*(earlier[each] for each in stage["needs"]))
    rows: list[list[Stop]] = [[] for _ in range(max(depths.values()) + 1)]
    above: dict[Stop, list[Stop]] = {}
    for name, stage in stages.items():
        rows[depths[name]].append((name, depths[name]))
        direct = [n for n in stage["needs"] if not any(n in earlier[m] for m in stage["needs"])]
        above[name, depths[name]] = [(source, depths[name] - 1) for source in direct]
        for source in direct:
            for depth in range(depths[source] + 1, depths[name]):
                if (source, depth) not in above:
                    above[source, depth] = [(source, depth - 1)]
                    rows[depth].append((source, depth))
    widths = {(n, depth): _ACROSS if depths[n] == depth else _LANE for n, depth in above}
    width = max(sum(widths[stop] for stop in row) for row in rows)
    xs: dict[Stop, float] = {}
    links, boxes = [], []
    for depth, row in enumerate(rows):
        row.sort(key=lambda stop: sum(xs[each] / len(above[stop]) for each in above[stop]))
        left, y = (width - sum(widths[stop] for stop in row)) / 2, depth * _DOWN + 2.0
        for stop in row:
            xs[stop], left = left + widths[stop] / 2, left + widths[stop]
            links += [_link(xs[each], xs[stop], y) for each in above[stop]]
            if widths[stop] == _ACROSS:
                boxes.append(_box(stop[0], stages[stop[0]], xs[stop], y))
    height = len(rows) * _DOWN - 24
    drawing = tag("svg", *links, *boxes, width=width, height=height, class_="stages", role="img")
    about = note("Filled stages computed something. Links that others imply are left out.")
    return tag("div", drawing, about, class_="scroll")


def _link(start: float, end: float, y: float) -> Markup:
    """From the row above, and on through this row, where a box may hide it."""
    top = y - _DOWN + _HEIGHT
    return tag("path", d=f"M{start} {top}C{start} {y} {end} {top} {end} {y}v{_HEIGHT}")


def _box(name: str, stage: Mapping[str, Any], x: float, y: float) -> Markup:
    return tag(
        "g",
        tag("rect", x=x - _WIDTH / 2, y=y, width=_WIDTH, height=_HEIGHT, rx=6),
        tag("text", clipped(name, 22), x=x, y=y + 16),
        tag("text", clipped(stage["use"], 26), x=x, y=y + 30, class_="use"),
        class_="computed" if stage["computed"] else "reused",
    )
