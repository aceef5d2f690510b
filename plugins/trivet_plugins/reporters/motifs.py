"""`motifs.csv` and `motifs.sdf`."""

from typing import NamedTuple

import numpy as np

import trivet
from trivet.data import Document, Graphs, Ids, Table
from trivet_plugins.miners.motifs import MinedMotifs
from trivet_plugins.reporters.sdf import sdf_record


class MotifReport(NamedTuple):
    summary: Table
    sdf: Document


@trivet.stage("report.describe", version=1, uses=["rdkit"])
def describe_motifs(graphs: Graphs, ids: Ids, motifs: MinedMotifs) -> Table:
    """A row for each motif whose source is in this shard."""
    from trivet_plugins.reporters.molecules import describe_part

    fragments = motifs.fragments
    sources = fragments.structures - ids.first
    rows = np.flatnonzero((sources >= 0) & (sources < len(graphs)))
    nodes, smiles, blocks = [], [], []
    for row in rows:
        structure = graphs[sources[row]]
        own = fragments.nodes[fragments.offsets[row] :][: fragments.sizes[row]].tolist()
        nodes.append(" ".join(structure.node_names[node] for node in own))
        line, block = describe_part(structure, own)
        smiles.append(line)
        blocks.append(block)
    return Table.of(
        {
            "motif": rows + 1,
            "size": fragments.sizes[rows],
            "support": motifs.counts[rows].sum(axis=1),
            "exact_support": motifs.counts[rows, 0],
            "source": ids.ids.take(sources[rows]),
            "nodes": nodes,
            "smiles": smiles,
            "block": blocks,
        }
    )


@trivet.stage("report.collect", version=1)
def collect_motifs(described: trivet.Shards[Table]) -> MotifReport:
    table = Table.concatenate(list(described))
    columns = dict(table.take(np.argsort(np.asarray(table.columns["motif"]))).columns)
    blocks = columns.pop("block")
    summary = Table(columns=columns)
    records = [
        sdf_record(f"motif {row['motif']}", block, row)
        for row, block in zip(summary, blocks, strict=True)
    ]
    return MotifReport(summary, Document.of("".join(records)))


@trivet.stage("report.motifs", version=1, steps=[describe_motifs, collect_motifs])
def report_motifs(
    graphs: trivet.Shards[Graphs], ids: trivet.Shards[Ids], motifs: trivet.Shards[MinedMotifs]
) -> trivet.Rounds[MotifReport]:
    """Describe each motif, as a row of a table and as an SDF record at its source's coordinates."""
    described = yield describe_motifs.on(graphs=graphs, ids=ids, motifs=motifs)
    return (yield collect_motifs.on(described=described))
