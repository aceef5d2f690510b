"""The steps by which a topology grows into its frequent children.

Each step worth counting gets a bit. One pass over the embeddings sets the bits of the steps that
each can take, which gives the supports, and tells each child which embeddings to extend.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.miners.subgraphs.codes import Code, is_least
from trivet_plugins.miners.subgraphs.database import Adjacency, Indices, Numbers
from trivet_plugins.miners.subgraphs.embeddings import ARCS_AT_ONCE, prefetch_arcs
from trivet_plugins.miners.subgraphs.prefetching import AHEAD, prefetch

Flags = NDArray[np.bool_]

_BITS = 63


class Child(NamedTuple):
    """A least code with enough support.

    Attributes:
        origins: The parent's embeddings that can take its last step.
        rare: (nodes, kinds) forward steps that are known to lack support.
    """

    code: Code
    origins: Numbers
    rare: Flags


def frequent_children(
    graph: Adjacency, labels: Indices, code: Code, rows: Numbers, rare: Flags, needed: int
) -> Iterator[Child]:
    """`labels` numbers the label at the start of each kind of arc; `rare` may lack nodes."""
    known = np.zeros((rows.shape[1], len(labels)), np.bool_)
    known[: len(rare)] = rare
    steps = _worthwhile_steps(code, labels, graph.reverse, known)
    for first in range(0, len(steps), _BITS):
        batch = steps[first : first + _BITS]
        masks, frequent = _count_steps(graph, rows, batch, needed, known)
        for bit in frequent.tolist():
            longer = np.concatenate([code, batch[bit : bit + 1]])
            if is_least(longer, max(len(known), int(batch[bit, 1]) + 1), graph.reverse):
                yield Child(longer, _rows_with(masks, bit), known)


@trivet.kernel(allocates=True)
def _worthwhile_steps(code: Code, labels: Indices, reverse: Indices, rare: Flags) -> Indices:
    """The steps that may be frequent, from each node where one of them makes a least code."""
    nodes = len(rare)
    path, ends = _rightmost_path(code, nodes)
    node_labels, longer = np.empty(nodes, np.int64), np.empty((len(code) + 1, 3), np.int64)
    for step in range(len(code)):
        start, end, kind = code[step, 0], code[step, 1], code[step, 2]
        longer[step, 0], longer[step, 1], longer[step, 2] = start, end, kind
        node_labels[start], node_labels[end] = labels[kind], labels[reverse[kind]]
    steps = np.empty(((len(path) + len(ends)) * len(labels), 3), np.int64)
    count = 0
    for start in path:
        first, useful = count, False
        # An edge of an earlier type would have been the code's first.
        for kind in range(code[0, 2], len(labels)):
            if labels[kind] != node_labels[start]:
                continue
            for end in ends[: len(ends) if start == nodes - 1 else 1]:
                forward = end == nodes
                if not rare[start, kind] if forward else node_labels[end] == labels[reverse[kind]]:
                    steps[count, 0], steps[count, 1], steps[count, 2] = start, end, kind
                    longer[-1, 0], longer[-1, 1], longer[-1, 2] = start, end, kind
                    useful = useful or is_least(longer, max(nodes, end + 1), reverse)
                    count += 1
        count = count if useful else first
    return steps[:count]


@trivet.kernel(allocates=True)
def _rightmost_path(code: Code, nodes: int) -> tuple[Indices, Indices]:
    """The nodes from the newest back to the first; and where a step from the newest may lead."""
    path, ends = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    path[0], length, ends[0], count = nodes - 1, 1, nodes, 1
    latest = code[-1, 1] if code[-1, 1] < code[-1, 0] else -1
    for step in range(len(code) - 1, -1, -1):
        start, end = code[step, 0], code[step, 1]
        if start < end and end == path[length - 1]:
            path[length], ends[count] = start, start
            count += length > 1 and start > latest
            length += 1
    return path[:length], ends[:count]


@trivet.kernel(allocates=True)
def _count_steps(
    graph: Adjacency, rows: Numbers, steps: Indices, needed: int, rare: Flags
) -> tuple[Indices, Indices]:
    """Each row's bits, and the frequent steps' numbers. Adds the other steps to `rare`."""
    masks = _step_masks(graph, rows, steps)
    by_structure = np.empty(len(rows) + 1, np.int64)
    structures, last, merged = 0, -1, 0
    for row in range(len(rows)):
        holder = graph.owners[rows[row, 0]]
        structures += holder != last
        merged = masks[row] | (merged & -int(holder == last))
        by_structure[structures], last = merged, holder
    by_structure = by_structure[1 : structures + 1]
    frequent, count = np.empty(len(steps), np.int64), 0
    for bit in range(len(steps)):
        support = 0
        for structure in range(structures):
            support += by_structure[structure] >> bit & 1
        frequent[count] = bit
        count += support >= needed
        if support < needed and steps[bit, 1] == len(rare):
            rare[steps[bit, 0], steps[bit, 2]] = True
    return masks, frequent[:count]


@trivet.kernel(allocates=True)
def _step_masks(graph: Adjacency, rows: Numbers, steps: Indices) -> Indices:
    nodes = rows.shape[1]
    # By the start's place in `starts`; by the end plus 1, or 0 for a new node; and by kind.
    starts, used = np.empty(nodes, np.uint32), 0
    bits = np.zeros((nodes, nodes + 1, len(graph.reverse)), np.int64)
    for bit in range(len(steps)):
        if not bit or steps[bit, 0] != steps[bit - 1, 0]:
            starts[used], used = steps[bit, 0], used + 1
        bits[used - 1, (steps[bit, 1] + 1) % (nodes + 1), steps[bit, 2]] = 1 << bit
    masks, places = np.empty(len(rows), np.int64), np.zeros(graph.mask + 1, np.int64)
    for row in range(len(rows)):
        stale = row * nodes
        for node in range(nodes):
            places[rows[row, node] & graph.mask] = stale + node + 1
        soon, later = min(row + AHEAD, len(rows) - 1), min(row + 2 * AHEAD, len(rows) - 1)
        prefetch(graph.owners, rows[soon, 0])
        mask = 0
        for at in range(used):
            prefetch_arcs(graph, rows[soon, starts[at]], rows[later, starts[at]])
            start = rows[row, starts[at]]
            arc, last = np.int64(graph.starts[start]), graph.starts[start + 1] - 1
            while arc <= last:
                for ahead in range(ARCS_AT_ONCE):
                    taken = np.uint32(min(arc + ahead, last))
                    place = np.uint32(max(places[graph.targets[taken] & graph.mask] - stale, 0))
                    mask |= bits[at, place, graph.kinds[taken]]
                arc += ARCS_AT_ONCE
        masks[row] = mask
    return masks


@trivet.kernel(allocates=True)
def _rows_with(masks: Indices, bit: int) -> Numbers:
    found, count = np.empty(len(masks) + 1, np.uint32), 0
    for row in range(len(masks)):
        found[np.uint32(count)] = row
        count += masks[row] >> bit & 1
    return found[:count]
