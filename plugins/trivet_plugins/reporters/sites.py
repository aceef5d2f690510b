"""`sites.csv`, its `occurrences.csv`, and `sites.pdb`."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import trivet
from trivet.data import Document, Graphs, Ids, Table, Texts, offsets_of
from trivet_plugins.geometry.pairing import Tolerances
from trivet_plugins.hashers.pairs import PairIndex
from trivet_plugins.matchers.queries import alignment_columns
from trivet_plugins.matchers.searching import Motif, Searcher
from trivet_plugins.miners.sites import Sites
from trivet_plugins.reporters.pdb import pdb_model

_COLUMNS = ("site", "id", "mutations", "rmsd", "matched", "relabeled", "deleted")


class SiteReport(NamedTuple):
    summary: Table
    occurrences: Table
    pdb: Document


@trivet.stage("report.sites", version=1)
def report_sites(
    graphs: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    index: trivet.Shards[PairIndex],
    sites: Sites,
) -> SiteReport:
    """Describe each site: a row, its best occurrence in each structure, and its source's atoms."""
    shards, searcher = list(graphs), Searcher(list(index))
    names = Texts.concatenate([shard.names for shard in shards])
    titles = Texts.concatenate([shard.ids for shard in ids])
    spans = [slice(*bounds) for bounds in pairwise(sites.offsets.tolist())]
    summary = Table.of(
        {
            "site": np.arange(len(spans)) + 1,
            "size": np.diff(sites.offsets),
            "support": sites.supports,
            "background_support": sites.background_supports,
            "score": sites.scores.round(4),
            "source": titles.take(sites.sources),
            "nodes": Texts.of(" ".join(names.take(sites.nodes[span])) for span in spans),
            "labels": Texts.of(" ".join(sites.labels[span]) for span in spans),
        }
    )
    limits = Tolerances(tolerance=sites.tolerance, rmsd=sites.rmsd)
    firsts = offsets_of(list(map(len, shards)))
    starts = offsets_of(np.concatenate([np.diff(shard.node_offsets) for shard in shards]))
    tables, models = [Table.of({name: [] for name in _COLUMNS})], []
    for row, span, source in zip(summary, spans, sites.sources.tolist(), strict=True):
        motif = Motif(sites.points[span], [(label,) for label in sites.labels[span]])
        found = searcher.search(motif, limits)
        columns: dict[str, Any] = {
            "site": [row["site"]] * len(found.rmsds),
            "id": titles.take(found.structures),
        }
        tables.append(Table.of(columns | alignment_columns(found, row["nodes"].split(), names)))
        shard = int(np.searchsorted(firsts, source, side="right")) - 1
        remark = "; ".join(f"{key} {value}" for key, value in row.items())
        nodes = (sites.nodes[span] - starts[source]).tolist()
        models.append(pdb_model(row["site"], remark, shards[shard][source - firsts[shard]], nodes))
    return SiteReport(summary, Table.concatenate(tables), Document.of("".join(models) + "END\n"))
