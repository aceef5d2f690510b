"""`patterns.csv`, `patterns.jsonl` and `occurrences.csv`, a block of patterns at a time."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import Document, Graphs, Ids, Table, Texts, offsets_of, rows_of
from trivet_plugins.miners.subgraphs.codes import Code, node_count
from trivet_plugins.miners.subgraphs.database import Adjacency, Database, Numbers
from trivet_plugins.miners.subgraphs.embeddings import embed, first_embeddings
from trivet_plugins.miners.subgraphs.patterns import Pattern, Patterns
from trivet_plugins.miners.subgraphs.rule import rmsds
from trivet_plugins.reporters.node_lists import node_lists


class SubgraphReport(NamedTuple):
    summary: Table
    graphs: Document
    occurrences: Table


class _Topology(NamedTuple):
    labels: list[str]
    edges: list[tuple[int, int, str]]


@trivet.stage("report.subgraphs", version=1, uses=["rdkit"])
def report_subgraphs(
    patterns: Patterns, database: Database, graphs: trivet.Shards[Graphs], ids: trivet.Shards[Ids]
) -> SubgraphReport:
    """Describe each pattern, as a row and as a node-link graph, and list its occurrences."""
    block = list(patterns)
    numbers = np.arange(len(block)) + patterns.first + 1
    topologies = [_topology(database, each.code) for each in block]
    summary = Table.of(
        {
            "pattern": numbers,
            "nodes": [len(each.labels) for each in topologies],
            "edges": [len(each.edges) for each in topologies],
            "support": patterns.supports,
            "smiles": [_smiles(each) if database.molecular else "" for each in topologies],
        }
    )
    axes = 2 if database.planar else 3
    lines = (
        json.dumps(_node_link(number, pattern, topology, axes), separators=(",", ":")) + "\n"
        for number, pattern, topology in zip(numbers.tolist(), block, topologies, strict=True)
    )
    occurrences = _occurrences(
        block,
        numbers,
        database,
        Texts.concatenate([each.ids for each in ids]),
        [each.names for each in graphs],
    )
    return SubgraphReport(summary, Document.of("".join(lines)), occurrences)


def _topology(database: Database, code: Code) -> _Topology:
    topology = _Topology([""] * node_count(code), [])
    for start, end, kind in code.tolist():
        topology.labels[start], label, topology.labels[end] = database.kind_labels[kind]
        topology.edges.append((start, end, label))
    return topology


def _smiles(topology: _Topology) -> str:
    """Left unsanitized, since a pattern may hold part of an aromatic ring."""
    from rdkit import Chem

    mol = Chem.RWMol()
    for label in topology.labels:
        mol.AddAtom(Chem.Atom(0 if label == "*" else label))
    for start, end, label in topology.edges:
        mol.AddBond(start, end, getattr(Chem.BondType, label.upper(), Chem.BondType.SINGLE))
    return str(Chem.MolToSmiles(mol))


def _node_link(number: int, pattern: Pattern, topology: _Topology, axes: int) -> dict[str, Any]:
    nodes = [{"id": at, "label": label} for at, label in enumerate(topology.labels, 1)]
    for node, position in zip(nodes, pattern.points[:, :axes].tolist(), strict=False):
        node["pos"] = position
    return {
        "directed": False,
        "multigraph": False,
        "graph": {"name": f"pattern {number}", "pattern": number, "support": pattern.support},
        "nodes": nodes,
        "edges": [
            {"source": start + 1, "target": end + 1, "label": label}
            for start, end, label in topology.edges
        ],
    }


def _best_rows(
    database: Database, graph: Adjacency, pattern: Pattern
) -> tuple[Numbers, NDArray[np.float64]]:
    """In each listed structure, the first of the embeddings with the least RMSD, and that RMSD."""
    if not (rule := database.rule):
        rows = first_embeddings(graph, pattern.code, node_count(pattern.code), pattern.listed)
        return rows, np.zeros(len(rows))
    rows = embed(graph, pattern.code, pattern.listed)
    holders = graph.owners[rows[:, 0]]
    deviations = rmsds(rule, pattern.points, database.network.positions, rows).round(4)
    best = np.lexsort((deviations, holders))[np.searchsorted(holders, pattern.listed)]
    return rows[best], deviations[best]


def _occurrences(
    patterns: Sequence[Pattern],
    numbers: NDArray[np.int64],
    database: Database,
    ids: Texts,
    names: Sequence[Texts],
) -> Table:
    if not patterns:
        return Table.of({"pattern": [], "id": [], "rmsd": [], "matched": []})
    graph = database.network.adjacency()
    rows, deviations = zip(*(_best_rows(database, graph, each) for each in patterns), strict=True)
    counts, sizes = np.array([each.shape for each in rows]).T
    offsets = offsets_of(np.repeat(sizes, counts))
    cells, count = rows_of(offsets), len(offsets) - 1
    own_nodes = np.arange(offsets[-1]) - offsets[cells]
    their_nodes = np.concatenate([each.ravel() for each in rows]) + sizes.max()
    all_names = Texts.concatenate([Texts.of(map(str, range(1, sizes.max() + 1))), *names])
    return Table.of(
        {
            "pattern": np.repeat(numbers, counts),
            "id": ids.take(np.concatenate([each.listed for each in patterns])),
            "rmsd": np.concatenate(deviations) if database.rule else [""] * count,
            "matched": node_lists(all_names, cells, count, own_nodes, their_nodes),
        }
    )
