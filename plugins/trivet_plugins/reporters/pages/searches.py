"""Each query beside its hits."""

from collections.abc import Callable, Iterable, Sequence

import trivet
from trivet.data import Document, Graphs, Structure, Table
from trivet_plugins.reporters.pages import scenes
from trivet_plugins.reporters.pages.alignments import Alignment, Group, histogram, leading_groups
from trivet_plugins.reporters.pages.drawings import part_of
from trivet_plugins.reporters.pages.gallery import Catalog, Gallery, Json, facts_of, nodes_named
from trivet_plugins.reporters.pages.markup import note, section, share_shown

Lookup = Callable[[str], Structure | str | None]

_QUERIES, _HITS_IN_ALL, _MOST_HITS, _SUPERPOSED = 40, 400, 60, 30


@trivet.stage("page.hits", version=1, uses=["rdkit"])
def hit_page(
    hits: trivet.Shards[Table], queries: trivet.Shards[Graphs], graphs: trivet.Shards[Graphs]
) -> Document:
    """For `report.html`: each query beside its rows of hits.csv or neighbors.csv."""
    catalog = Catalog(queries)
    # Several motifs of one query are told apart by #2, #3 and so on.
    return search_page(
        hits,
        lambda name: catalog.get(name) or catalog.get(name.rpartition("#")[0]),
        Catalog(graphs).get,
    )


def search_page(hits: Sequence[Table], query_of: Lookup, found_of: Lookup) -> Document:
    groups, has_more = leading_groups(hits, "query", groups=_QUERIES, rows=_MOST_HITS)
    most = min(_MOST_HITS, _HITS_IN_ALL // max(len(groups), 1))
    gallery = Gallery()
    for name, group in groups.items():
        if not gallery.is_full:
            _add_query(gallery, name, query_of(name), group, most, found_of)
    if has_more or len(gallery) < len(groups):
        shown = f"The first {len(gallery)} queries with hits are shown; the table has them all."
    else:
        shown = "Every query that has hits is shown." if groups else "No query has a hit."
    return Document.of(section("Hits", note(shown), gallery.markup()))


def _add_query(
    gallery: Gallery,
    name: str,
    query: Structure | str | None,
    group: Group,
    most: int,
    found_of: Lookup,
) -> None:
    motif = scene = None
    if isinstance(query, Structure) and len(group.rmsds):
        motif = part_of(query, sorted(_motif_nodes(group.rows[0], query)))
        if len(motif.labels) <= scenes.MOST_NODES:
            scene = _scene(name, motif, group.rows[:_SUPERPOSED], found_of)
    gallery.add(
        name,
        facts={"hits": group.total},
        figure=gallery.motif_figure(motif) if motif else gallery.figure(query or name),
        scene=scene,
        histogram=histogram(group.rmsds),
        note=share_shown(most, group.total, "hits", "the table"),
        members=[
            {
                "title": row["id"],
                "facts": facts_of(row, ("rank", "distance", "mutations", "rmsd")),
                "figures": _side_by_side(gallery, row, query or name, found_of(row["id"])),
            }
            for row in group.rows[:most]
        ],
    )


def _motif_nodes(row: Json, query: Structure) -> set[int]:
    """Every row accounts for all the nodes that were looked for."""
    cells = (row.get(column, "") for column in ("matched", "relabeled", "deleted"))
    return set(nodes_named(query, (item.partition("=")[0] for item in " ".join(cells).split())))


def _scene(name: str, motif: Structure, rows: Iterable[Json], found_of: Lookup) -> list[Json]:
    scene = scenes.Scene(name, motif)
    for row in rows:
        if isinstance(host := found_of(row["id"]), Structure):
            aligned = Alignment.of(row, motif, host)
            scene.add(row["id"], host, aligned.matched, aligned.marks(1)["relabeled"])
    return scene.layers


def _side_by_side(
    gallery: Gallery, row: Json, query: Structure | str, found: Structure | str | None
) -> list[Json]:
    if not isinstance(found, Structure) or "matched" not in row:
        return [gallery.figure(query), gallery.figure(found)]
    drawn = query if isinstance(query, Structure) else None
    aligned = Alignment.of(row, drawn, found)
    inserted = nodes_named(found, row.get("inserted", "").split())
    return [
        gallery.figure(query, **aligned.marks(0, _motif_nodes(row, drawn) if drawn else ())),
        gallery.figure(found, **aligned.marks(1, inserted)),
    ]
