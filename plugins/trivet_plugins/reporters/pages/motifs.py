"""Galleries of motifs, sites and patterns, with their occurrences."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

import trivet
from trivet.data import Document, Graphs, Structure, Table
from trivet_plugins.reporters.pages import scenes
from trivet_plugins.reporters.pages.alignments import Alignment, Group, histogram, leading_groups
from trivet_plugins.reporters.pages.drawings import part_of
from trivet_plugins.reporters.pages.gallery import Catalog, Gallery, Json, facts_of, nodes_named
from trivet_plugins.reporters.pages.markup import note, section, share_shown

_CARDS, _DRAWN, _SUPERPOSED = 120, 6, 12
_FACTS = ("support", "exact_support", "background_support", "score", "size", "edges")


class PatternParams(trivet.Params):
    geometry: str = "rigid"
    """That of the search. With scaled, occurrences are resized to their pattern."""


@trivet.stage("page.motifs", version=1, uses=["rdkit"])
def motif_page(
    summary: trivet.Shards[Table], occurrences: trivet.Shards[Table], graphs: trivet.Shards[Graphs]
) -> Document:
    """For `report.html`: a gallery of the motifs of motifs.csv, or the sites of sites.csv."""
    catalog = Catalog(graphs)
    table = Table.concatenate(list(summary))
    noun = next(iter(table.columns), "motif")
    rows = list(table.take(np.arange(min(len(table), _CARDS))))

    def motif(row: Json) -> Structure | None:
        source = catalog.get(row["source"])
        return source and part_of(source, nodes_named(source, row["nodes"].split()))

    return _page(noun, rows, map(motif, rows), len(table), occurrences, catalog)


@trivet.stage("page.patterns", version=1, uses=["rdkit"])
def pattern_page(
    summary: trivet.Shards[Table],
    patterns: trivet.Shards[Document],
    occurrences: trivet.Shards[Table],
    graphs: trivet.Shards[Graphs],
    params: PatternParams,
) -> Document:
    """For `report.html`: a gallery of frequent subgraphs, the best supported of each size."""
    table = Table.concatenate(list(summary))
    chosen = np.empty(0, dtype=np.int64)
    if len(table):
        sizes, supports = (np.asarray(table.columns[name]) for name in ("edges", "support"))
        order = np.lexsort((-supports, sizes))
        ranks = np.arange(len(order)) - np.searchsorted(sizes[order], sizes[order])
        chosen = np.sort(order[np.lexsort((-sizes[order], ranks))[:_CARDS]])
    rows, wanted = list(table.take(chosen)), set(chosen.tolist())
    lines = (line for each in patterns for line in each.data.tobytes().splitlines())
    picked = (json.loads(line) for number, line in enumerate(lines) if number in wanted)
    motifs = (_pattern(each, bool(row["smiles"])) for each, row in zip(picked, rows, strict=True))
    numbers = [row["pattern"] for row in rows]
    theirs = (
        each.take(np.flatnonzero(np.isin(np.asarray(each.columns["pattern"]), numbers)))
        for each in occurrences
    )
    scaled = params.geometry == "scaled"
    return _page("pattern", rows, motifs, len(table), theirs, Catalog(graphs), scaled=scaled)


def _pattern(graph: Json, is_molecule: bool) -> Structure:
    nodes, edges = graph["nodes"], graph["edges"]
    points = [[*node["pos"], 0][:3] for node in nodes if "pos" in node]
    return Structure(
        labels=[node["label"] for node in nodes],
        positions=np.array(points, dtype=np.float64) if points else None,
        edges=[(edge["source"] - 1, edge["target"] - 1) for edge in edges],
        edge_labels=[edge["label"] for edge in edges],
        kind="molecule" if is_molecule else "graph",
    )


def _page(
    noun: str,
    rows: Sequence[Json],
    motifs: Iterable[Structure | None],
    count: int,
    occurrences: Iterable[Table],
    catalog: Catalog,
    *,
    scaled: bool = False,
) -> Document:
    gallery = Gallery()
    groups, _ = leading_groups(occurrences, noun, groups=len(rows), rows=_SUPERPOSED)
    for row, motif in zip(rows, motifs, strict=True):
        if motif is None or gallery.is_full:
            continue
        title = f"{noun.title()} {row[noun]}"
        group = groups.get(row[noun], Group([], 0, np.empty(0)))
        found = list(_aligned(group, motif, catalog))
        scene = None
        if motif.positions is not None and len(motif.labels) <= scenes.MOST_NODES:
            scene = scenes.Scene(title, motif, scaled=scaled)
            for each, host, aligned in found:
                scene.add(each["id"], host, aligned.matched, aligned.marks(1)["relabeled"])
        gallery.add(
            title,
            facts=facts_of(row, _FACTS),
            about=facts_of(row, ("smiles", "labels", "source")),
            figure=gallery.motif_figure(motif),
            scene=scene and scene.layers,
            histogram=histogram(group.rmsds),
            note=share_shown(_DRAWN, group.total, "listed occurrences", "occurrences.csv"),
            members=[
                {
                    "title": each["id"],
                    "facts": facts_of(each, ("mutations", "rmsd")),
                    "figures": [gallery.figure(host, **aligned.marks(1))],
                }
                for each, host, aligned in islice(found, _DRAWN)
            ],
        )
    shown = share_shown(len(gallery), count, f"{noun}s", f"{noun}s.csv")
    if noun == "pattern" and len(gallery) < count:
        shown += " These are the best supported of each size."
    return Document.of(section(f"{noun.title()}s", note(shown), gallery.markup()))


def _aligned(
    group: Group, motif: Structure, catalog: Catalog
) -> Iterator[tuple[Json, Structure, Alignment]]:
    for row in group.rows:
        if host := catalog.get(row["id"]):
            yield row, host, Alignment.of(row, motif, host)
