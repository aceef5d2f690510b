"""Cards to sort and choose from, each with its members: what `gallery.js` shows."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from trivet.data import Graphs, Structure, offsets_of, structure_ids
from trivet_plugins.reporters.pages.drawings import (
    drawing,
    most_nodes,
    part_of,
    surroundings,
)
from trivet_plugins.reporters.pages.markup import Markup, asset, clipped, joined, tag
from trivet_plugins.reporters.pages.scenes import as_atoms

Json = dict[str, Any]

MOST_BYTES = 6_000_000
"""No card is added past this."""


class Catalog:
    """The structures of an input, by id or by place."""

    def __init__(self, shards: Iterable[Graphs]) -> None:
        self._shards = list(shards)
        self._firsts = offsets_of(list(map(len, self._shards)))
        self._loaded: dict[int, Structure] = {}

    @functools.cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(structure_ids(self._shards))}

    def at(self, place: int) -> Structure:
        if place not in self._loaded:
            shard = int(np.searchsorted(self._firsts, place, side="right")) - 1
            self._loaded[place] = self._shards[shard][int(place - self._firsts[shard])]
        return self._loaded[place]

    def get(self, name: str) -> Structure | None:
        return self.at(self._places[name]) if name in self._places else None


def nodes_named(structure: Structure, names: Iterable[str]) -> list[int]:
    places = {name: place for place, name in enumerate(structure.node_names)}
    return [places[name] for name in names if name in places]


def facts_of(row: Mapping[str, Any], columns: Iterable[str]) -> Json:
    """Those of the columns that the row fills."""
    filled = {name: row[name] for name in columns if row.get(name, "") != ""}
    return {k.replace("_", " "): clipped(v) if isinstance(v, str) else v for k, v in filled.items()}


def _compact(value: Any) -> str:
    # With no "<" left, nothing in it can end the script element that holds it.
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


class Gallery:
    """A card has a `title`, `facts`, a `figure` and `members`; it may have a `note`, a `scene` and
    a `histogram`. A member has a `title`, `facts` and `figures`. Cards sort by their numeric facts.
    """

    def __init__(self) -> None:
        self._cards: list[str] = []
        self._drawings: list[str] = []
        self._drawn: dict[Structure, int] = {}
        self._bytes = 0

    def __len__(self) -> int:
        return len(self._cards)

    @property
    def is_full(self) -> bool:
        return self._bytes > MOST_BYTES

    def add(self, title: str, **card: Any) -> None:
        self._cards.append(_compact({"title": clipped(title), **card}))
        self._bytes += len(self._cards[-1])

    def _keep(self, drawn: Json) -> int:
        self._drawings.append(_compact(drawn))
        self._bytes += len(self._drawings[-1])
        return len(self._drawings) - 1

    def figure(self, shown: Structure | str | None, **marks: Sequence[int]) -> Json:
        """A structure, with any `matched`, `relabeled` and `unmatched` nodes coloured; or text."""
        if not isinstance(shown, Structure):
            return {"text": clipped(shown or "", 300)}
        figure: Json = {}
        if (count := len(shown.labels)) > most_nodes(shown):
            kept = surroundings(shown, [*marks.get("matched", ()), *marks.get("relabeled", ())])
            places = {node: place for place, node in enumerate(kept)}
            marks = {key: [places[n] for n in nodes if n in places] for key, nodes in marks.items()}
            shown = part_of(shown, kept)
            figure["caption"] = f"{len(kept)} of {count:,} nodes"
        if shown not in self._drawn:
            self._drawn[shown] = self._keep(drawing(shown))
        marked = {key: list(nodes) for key, nodes in marks.items() if nodes}
        return figure | {"drawing": self._drawn[shown], "marks": marked}

    def motif_figure(self, motif: Structure) -> Json:
        """Like `figure`, but a few residues are drawn with their atoms."""
        if motif.kind != "protein" or len(motif.labels) > 12:
            return self.figure(motif)
        atoms, captions = as_atoms(motif)
        return {"drawing": self._keep(drawing(atoms, projected=True) | {"captions": captions})}

    def markup(self) -> Markup:
        if not self._cards:
            return Markup()
        data = f'{{"cards":[{",".join(self._cards)}],"drawings":[{",".join(self._drawings)}]}}'
        return joined(
            [
                *map(asset, ("gallery.css", "drawing.js", "viewer.js")),
                tag("noscript", "The gallery needs JavaScript."),
                tag("div", tag("script", Markup(data), type="application/json"), class_="gallery"),
                asset("gallery.js"),
            ]
        )
