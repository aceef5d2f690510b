"""Rigid fragments: what is left when every rotatable edge is cut (Wang 2000, section 2.4.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import CommonEdges, Fragments, Graphs, offsets_of, rows_of
from trivet_plugins.geometry.neighborhoods import shard_edges

Indices = NDArray[np.int64]


class Decomposition(NamedTuple):
    fragments: Fragments
    common_edges: CommonEdges


class _Adjacency(NamedTuple):
    """A shard as one simple, undirected graph. `single` is for the edge to each neighbour."""

    offsets: Indices
    neighbors: Indices
    single: NDArray[np.bool_]


@trivet.stage("decompose.rigid", version=1)
def decompose_rigid(graphs: Graphs) -> Decomposition:
    """Cut structures at their rotatable edges, into rigid fragments and the edges between them.

    An edge is rotatable if it is single or unlabelled, lies on no cycle, and each of its ends has
    another neighbour.
    """
    if graphs.positions.shape[1] == 0 and len(graphs.labels):
        raise trivet.InputError("decompose.rigid needs coordinates; read with coordinates=3d")
    adjacency = _adjacency(graphs)
    roots, components = _roots_and_components(adjacency)
    _, lowest, fragment_of = np.unique(roots, return_index=True, return_inverse=True)
    fragment_of = np.argsort(np.argsort(lowest))[fragment_of]
    count, node_count = len(lowest), len(roots)

    near, far = rows_of(adjacency.offsets), adjacency.neighbors
    cut = np.flatnonzero(fragment_of[near] != fragment_of[far])
    cut = cut[np.lexsort((far[cut], fragment_of[near[cut]]))]
    near, far = near[cut], far[cut]

    # Each node stands in its own fragment's host, and each cut edge lends its far end to a host.
    hosts = np.concatenate([fragment_of, fragment_of[near]])
    order = np.argsort(hosts, kind="stable")
    members = np.concatenate([np.arange(node_count), far])[order]
    offsets = offsets_of(np.bincount(hosts, minlength=count))
    places = np.argsort(order) - offsets[hosts]
    structure_of = rows_of(graphs.node_offsets)

    twins = np.empty(len(cut), dtype=np.int32)
    twins[np.lexsort((far, near))] = np.lexsort((near, far))
    return Decomposition(
        Fragments(
            structure_count=len(graphs),
            structures=structure_of[np.sort(lowest)].astype(np.int32),
            sizes=np.bincount(fragment_of, minlength=count).astype(np.int32),
            offsets=offsets,
            nodes=(members - graphs.node_offsets[structure_of[members]]).astype(np.int32),
            labels=graphs.labels[members],
            label_names=graphs.label_names,
            positions=graphs.positions[members, :1].reshape(-1, 3),
        ),
        CommonEdges(
            components=components[np.sort(lowest)].astype(np.int32),
            offsets=offsets_of(np.bincount(fragment_of[near], minlength=count)),
            neighbors=fragment_of[far].astype(np.int32),
            ends=np.stack([places[near], places[node_count:]], axis=1).astype(np.int32),
            twins=twins,
        ),
    )


def _adjacency(graphs: Graphs) -> _Adjacency:
    count = len(graphs.labels)
    edges = shard_edges(graphs)
    turns = np.array([name in ("single", "") for name in graphs.edge_label_names], dtype=np.bool_)
    proper = edges[:, 0] != edges[:, 1]
    (first, second), stiff = edges[proper].T, ~turns[graphs.edge_labels[proper]]
    arcs = np.concatenate([first * count + second, second * count + first])
    arcs, merged = np.unique(arcs, return_inverse=True)
    single = np.bincount(merged, np.tile(stiff, 2), len(arcs)) == 0
    tails, heads = np.divmod(arcs, max(count, 1))
    return _Adjacency(offsets_of(np.bincount(tails, minlength=count)), heads, single)


def _roots_and_components(adjacency: _Adjacency) -> tuple[Indices, Indices]:
    """For each node, one node that stands for its fragment, and the number of its component."""
    count = len(adjacency.offsets) - 1
    roots, parents, depths, crossings, cursors, visits = np.zeros((6, count), dtype=np.int64)
    _search(adjacency, roots, parents, depths, crossings, cursors, visits)
    components = np.empty(count, dtype=np.int64)
    components[visits] = np.cumsum(depths[visits] == 1) - 1
    return np.asarray(roots), components


@trivet.kernel
def _search(
    graph: _Adjacency,
    roots: Indices,
    parents: Indices,
    depths: Indices,
    crossings: Indices,
    cursors: Indices,
    visits: Indices,
) -> None:
    """Search depth first. A tree edge lies on a cycle exactly if some back edge crosses it."""
    offsets = graph.offsets
    visited = 0
    for start in range(len(roots)):
        if depths[start]:
            continue
        node = parents[start] = roots[start] = visits[visited] = start
        depths[start] = 1
        visited += 1
        while True:
            arc = offsets[node] + cursors[node]
            if arc < offsets[node + 1]:
                cursors[node] += 1
                other = graph.neighbors[arc]
                if not depths[other]:
                    parents[other] = node
                    depths[other] = depths[node] + 1
                    node = visits[visited] = other
                    visited += 1
                elif depths[other] < depths[node] - 1:
                    crossings[node] += 1
                    crossings[other] -= 1
            elif node == start:
                break
            else:
                parent = parents[node]
                crossings[parent] += crossings[node]
                rotatable = (
                    crossings[node] == 0
                    and graph.single[offsets[parent] + cursors[parent] - 1]
                    and offsets[node + 1] - offsets[node] > 1
                    and offsets[parent + 1] - offsets[parent] > 1
                )
                roots[node] = node if rotatable else parent
                node = parent
    for index in range(visited):  # Parents come first, so theirs is already final.
        roots[visits[index]] = roots[roots[visits[index]]]
