"""The wavelet node vectors of G-Hash (Wang and others, 2009), and their cells."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet.data import Graphs, rows_of
from trivet_plugins.embedders.bags import Bags
from trivet_plugins.geometry.neighborhoods import label_hashes, shard_edges

Wavelet = Literal["haar", "mexican-hat"]
Floats = NDArray[np.float64]

_HAT_REACH = 4
_LOWERED = np.uint64(0x9E3779B97F4A7C15)
_SPARE = 1e-9


def wavelet_weights(wavelet: Wavelet, hops: int) -> Floats:
    """The wavelet's integrals over hops + 1 equal parts of [0, 1]. They sum to 0."""
    cuts = np.linspace(0, 1, hops + 2)
    if wavelet == "haar":
        integrals = np.minimum(cuts, 1 - cuts)
    else:
        integrals = cuts * np.exp(-((_HAT_REACH * cuts) ** 2) / 2)
    weights: Floats = np.diff(integrals) - integrals[-1] / (hops + 1)
    return weights


def node_vectors(graphs: Graphs, wavelet: Wavelet, hops: int) -> Any:
    """A CSR array (nodes, (hops + 1) * 2 * labels): each node's features, then Γ for each hop.

    A node's features are its label, one-hot, and how many neighbours of each label it has.
    """
    from scipy import sparse

    count, edges = len(graphs.labels), shard_edges(graphs)
    linked = sparse.csr_array((np.ones(len(edges), bool), tuple(edges.T)), (count, count))
    linked = linked + linked.T
    reached = shell = sparse.eye_array(count, dtype=bool, format="csr")
    shape = count, len(graphs.label_names)
    labels = sparse.csr_array((np.ones(count), (np.arange(count), graphs.labels)), shape)
    features = sparse.hstack([labels, linked @ labels], format="csr")
    means, shares, blocks = [features], [np.ones(count)], [features]
    for hop in range(1, hops + 1):
        shell = (shell @ linked) > reached
        reached = reached + shell
        sizes = shell.sum(axis=1)
        shares.append((sizes > 0) / np.maximum(sizes, 1))
        means.append(sparse.diags_array(shares[-1]) @ (shell @ features))
        weights = wavelet_weights(wavelet, hop)
        scales = sum(weight**2 * share for weight, share in zip(weights, shares, strict=True))
        measured = sum(weight * mean for weight, mean in zip(weights, means, strict=True))
        blocks.append(sparse.diags_array(np.power(scales, -0.5)) @ measured)
    return sparse.hstack(blocks, format="csr")


def _axes(graphs: Graphs, hops: int) -> NDArray[np.uint64]:
    """A key for each column of `node_vectors`, which is the same in every shard."""
    blocks = range(2 * hops + 2)
    return label_hashes(f"{block} {name}" for block in blocks for name in graphs.label_names)


class Measured(NamedTuple):
    """One structure's node vectors (nodes, axes), along those axes where any is not 0."""

    axes: NDArray[np.uint64]
    vectors: Floats


def measured_nodes(graphs: Graphs, wavelet: Wavelet, hops: int) -> Iterator[Measured]:
    if not len(graphs):
        return
    vectors, axes = node_vectors(graphs, wavelet, hops), _axes(graphs, hops)
    for first, last in pairwise(graphs.node_offsets.tolist()):
        own = vectors[first:last]
        used = np.unique(own.indices)
        yield Measured(axes[used], own[:, used].toarray())


def alignment_kernel(first: Measured, second: Measured) -> float:
    """The wavelet alignment kernel: a Gaussian of the distance, summed over all pairs of nodes."""
    _, ours, theirs = np.intersect1d(first.axes, second.axes, return_indices=True)
    exponents = first.vectors[:, ours] @ second.vectors[:, theirs].T
    exponents -= np.add.outer(*((each.vectors**2).sum(axis=1) / 2 for each in (first, second)))
    return float(np.exp(exponents).sum())


def cell_bags(
    graphs: Graphs, wavelet: Wavelet, hops: int, *, neighbor_cells: bool
) -> tuple[Bags, Bags]:
    """What to store, and what to probe with. Their product counts the pairs of nodes in one cell,
    and with `neighbor_cells` also those whose cells differ by 1 along one axis.
    """
    cells = node_vectors(graphs, wavelet, hops).tocoo()
    values = (np.sign(cells.data) * np.floor(np.abs(cells.data) + 0.5 + _SPARE)).astype(np.int64)
    nodes, columns, values = cells.row[values != 0], cells.col[values != 0], values[values != 0]
    axes = _axes(graphs, hops)
    # The key is linear in the cell, so a step along an axis adds that axis's hash.
    keys = np.zeros(len(graphs.labels), np.uint64)
    np.add.at(keys, nodes, axes[columns] * values.astype(np.uint64))
    owners = rows_of(graphs.node_offsets)
    if not neighbor_cells:
        bags = Bags.of(owners, keys, len(graphs))
        return bags, bags
    # Of two neighbouring cells, one is the other with a coordinate moved towards 0. So no graph
    # needs to know the axes that only another graph uses.
    lowered = keys[nodes] - axes[columns] * np.sign(values).astype(np.uint64)
    both = np.concatenate([owners, owners[nodes]])
    stored = np.concatenate([keys, lowered ^ _LOWERED])
    probes = np.concatenate([keys, lowered, keys ^ _LOWERED])
    return Bags.of(both, stored, len(graphs)), Bags.of(np.append(both, owners), probes, len(graphs))
