"""Where a topology lies in the structures.

Embeddings are rows (embeddings, nodes) of node numbers, in the order of the structures. A symmetric
topology has a row for each of its automorphisms.
"""

import numpy as np

import trivet
from trivet_plugins.miners.subgraphs.codes import Code
from trivet_plugins.miners.subgraphs.database import Adjacency, Numbers
from trivet_plugins.miners.subgraphs.prefetching import AHEAD, prefetch

# A loop over a node's arcs ends where no processor can predict. One over fours seldom repeats.
ARCS_AT_ONCE = 4

_ALL = 2**32


@trivet.kernel(allocates=True)
def embed(graph: Adjacency, code: Code, structures: Numbers) -> Numbers:
    """All embeddings in some structures. The code need only be connected at each step."""
    count = 0
    for structure in structures:
        count += graph.node_offsets[structure + 1] - graph.node_offsets[structure]
    rows = np.empty((count, 1), np.uint32)
    count = 0
    for structure in structures:
        for node in range(graph.node_offsets[structure], graph.node_offsets[structure + 1]):
            rows[count, 0] = node
            count += 1
    for step in range(len(code)):
        rows = extend(graph, rows, _numbers(len(rows)), code[step], _ALL)[0]
    return rows


@trivet.kernel(allocates=True)
def first_embeddings(graph: Adjacency, code: Code, nodes: int, structures: Numbers) -> Numbers:
    """One embedding of a DFS code in each structure, all of which must have one."""
    rows, arcs = np.empty((len(structures), nodes), np.uint32), np.empty(len(code) + 1, np.int64)
    for at, structure in enumerate(structures):
        for root in range(graph.node_offsets[structure], graph.node_offsets[structure + 1]):
            rows[at, 0], step, arcs[0] = root, 0, graph.starts[root]
            while 0 <= step < len(code):
                start, end, arc = code[step, 0], code[step, 1], arcs[step]
                arcs[step] += 1
                if arc >= graph.starts[rows[at, start] + 1]:
                    step -= 1
                elif graph.kinds[arc] == code[step, 2]:
                    fits = end > start or graph.targets[arc] == rows[at, end]
                    for node in range(end if end > start else 0):
                        fits &= graph.targets[arc] != rows[at, node]
                    if fits:
                        rows[at, end], step = graph.targets[arc], step + 1
                        arcs[step] = graph.starts[rows[at, code[min(step, len(code) - 1), 0]]]
            if step > 0:
                break
    return rows


@trivet.kernel(allocates=True)
def _numbers(count: int) -> Numbers:
    numbers = np.empty(count, np.uint32)
    for number in range(count):
        numbers[number] = number
    return numbers


@trivet.kernel(inline=True)
def prefetch_arcs(graph: Adjacency, soon: int, later: int) -> None:
    """Ask for the arcs of one node, and for where those of another start."""
    prefetch(graph.targets, graph.starts[soon])
    prefetch(graph.kinds, graph.starts[soon])
    prefetch(graph.starts, later)


@trivet.kernel(allocates=True)
def extend(
    graph: Adjacency, rows: Numbers, chosen: Numbers, step: Code, most: int
) -> tuple[Numbers, Numbers]:
    """The chosen embeddings after one more step, and the row that each has grown from.

    It stops soon after there are more than `most`.
    """
    nodes, start, end, kind = rows.shape[1], np.uint32(step[0]), np.uint32(step[1]), step[2]
    room = min(len(chosen) * graph.degree, most) + graph.degree + 1
    origins, targets = np.empty(room, np.uint32), np.empty(room, np.uint32)
    # A node's entry holds the last row that it was in; for a step back, that it was the end in.
    lately = np.full(graph.mask + 1, -1)
    forward, count = end == nodes, 0
    for at, row in enumerate(chosen):
        soon, later = chosen[min(at + AHEAD, len(chosen) - 1)], min(at + 2 * AHEAD, len(chosen) - 1)
        prefetch_arcs(graph, rows[soon, start], rows[chosen[later], start])
        if forward:
            for node in range(nodes):
                lately[rows[row, node] & graph.mask] = row
        else:
            lately[rows[row, end] & graph.mask] = row
        arc, last = np.int64(graph.starts[rows[row, start]]), graph.starts[rows[row, start] + 1] - 1
        while arc <= last:
            for ahead in range(ARCS_AT_ONCE):
                taken = np.uint32(min(arc + ahead, last))
                target = graph.targets[taken]
                origins[np.uint32(count)], targets[np.uint32(count)] = row, target
                fits = (graph.kinds[taken] == kind) & (arc + ahead <= last)
                count += fits & ((lately[target & graph.mask] != row) == forward)
            arc += ARCS_AT_ONCE
        if count > most:
            break
    grown = np.empty((count, nodes + forward), np.uint32)
    for place in range(count):
        origin = origins[place]
        for node in range(nodes):
            grown[place, node] = rows[origin, node]
        grown[place, end] = targets[place]
    return grown, origins[:count]


@trivet.kernel(allocates=True)
def structures_of(owners: Numbers, rows: Numbers) -> Numbers:
    """The structures that hold some embeddings."""
    found = np.empty(len(rows) + 1, np.uint32)
    count, last = 0, -1
    for row in range(len(rows)):
        holder = owners[rows[row, 0]]
        found[count] = holder
        count += holder != last
        last = holder
    return found[:count].copy()


@trivet.kernel(allocates=True)
def subgraphs_of(owners: Numbers, code: Code, rows: Numbers) -> Numbers:
    """For each embedding, the first row that covers the same edges."""
    firsts = _numbers(len(rows))
    table, digests = np.full(1, -1), np.empty(len(rows), np.int64)
    begin, symmetric = 0, False
    # One structure shows whether the topology has any symmetry.
    while begin < len(rows) and (symmetric or not begin):
        end = begin + 1
        while end < len(rows) and owners[rows[end, 0]] == owners[rows[begin, 0]]:
            end += 1
        while len(table) < 4 * (end - begin):
            table = np.full(4 * len(table), -1)
        for row in range(begin, end):
            digests[row] = _digest(code, rows, row)
            slot = digests[row] & (len(table) - 1)
            while table[slot] >= begin and digests[table[slot]] != digests[row]:
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] >= begin:
                firsts[row], symmetric = table[slot], True
            else:
                table[slot] = row
        begin = end
    return firsts


@trivet.kernel(inline=True)
def _digest(code: Code, rows: Numbers, row: int) -> int:
    """64 bits that depend on an embedding's edges, but not on their order or direction."""
    total = 0
    for step in range(len(code)):
        one, other = np.int64(rows[row, code[step, 0]]), np.int64(rows[row, code[step, 1]])
        mixed = (min(one, other) << 32 | max(one, other)) * 0x2545F4914F6CDD1D
        mixed = (mixed ^ mixed >> 32) * 0x5851F42D4C957F2D
        total += int(mixed ^ mixed >> 29)
    return total
