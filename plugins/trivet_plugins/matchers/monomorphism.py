"""A VF-style search for monomorphisms: the match grows along edges, one query node at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet_plugins.matchers.patterns import UNBOUNDED

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]

# The columns of a pattern's links, and of its steps. A step goes from the image of SOURCE (from
# anywhere, if that is -1) to TARGET, against the link's direction if FLIP, and only checks the
# link if it CLOSES on a node that is placed already.
SOURCE, TARGET, CONDITION, SPARE, INSIDE, FLIP, CLOSES = range(7)
# The columns of the search's stack. A frame tries the neighbours of TIP as the step's target, and
# then, if the path may grow beyond its LENGTH, as a node inside it.
_STEP, _TIP, _CURSOR, _LENGTH, _TAKEN, _NAME = range(6)

# What to note of the occurrences: all their nodes, the first step's images, or their number alone.
NODES, ROOTS, NUMBER = range(3)
FINISHED, OVER_BUDGET, OVER_CAP, _NO_ROOM = range(4)


class Target(NamedTuple):
    """The arrays of a `PathIndex` that matching reads."""

    node_offsets: Indices
    starts: NDArray[np.int32]
    neighbors: NDArray[np.int32]
    node_kinds: NDArray[np.int32]
    edge_kinds: NDArray[np.int32]
    signatures: NDArray[np.uint64]


class Plan(NamedTuple):
    """A pattern's steps, and for each node its condition's number, its degree and its signature."""

    steps: Indices
    conditions: Indices
    degrees: NDArray[np.int32]
    signatures: NDArray[np.uint64]


class Allowed(NamedTuple):
    """(conditions, kinds) each: whether that kind of node or edge meets that condition."""

    nodes: Flags
    edges: Flags


class Limits(NamedTuple):
    """For one graph.

    Attributes:
        budget: The most candidates to try.
        cap: The most occurrences to list, or 0 to stop at the first.
    """

    budget: int
    cap: int
    noting: int = NODES


class _State(NamedTuple):
    stack: Indices
    images: Indices
    used: Flags
    reached: Indices


@trivet.kernel(allocates=True)
def plan_steps(links: Indices, rarities: Indices, root: int) -> Indices:
    """Start at `root`, or at the rarest node, and go on to the one that is tied down the most."""
    count = len(rarities)
    scores, placed = rarities.copy(), np.zeros(count, np.bool_)
    steps, made = np.zeros((count + len(links), 7), np.int64), 0
    for turn in range(count):
        node = root if turn == 0 and root >= 0 else np.argmax(scores)
        placed[node], scores[node] = True, -1
        first = made
        for is_path in (False, True):
            for link in links:
                for flip in range(2):
                    other = link[flip]
                    if link[1 - flip] != node or (link[SPARE] > 0) != is_path:
                        continue
                    if not placed[other]:
                        scores[other] += 1 << (16 if is_path else 32)
                    elif not (flip and other == node):
                        for column in range(len(link)):
                            steps[made, column] = link[column]
                        steps[made, SOURCE], steps[made, TARGET] = other, node
                        steps[made, FLIP], steps[made, CLOSES] = flip, 1
                        made += 1
        opening = first
        while opening < made and steps[opening, SOURCE] == node:
            opening += 1
        if opening == made:
            steps[made, SOURCE], steps[made, TARGET] = -1, node
            made += 1
        for column in range(steps.shape[1]):
            steps[first, column], steps[opening, column] = (
                steps[opening, column],
                steps[first, column],
            )
        steps[first, CLOSES] = 0
    return steps[:made]


@trivet.kernel(inline=True)
def _fits(target: Target, plan: Plan, allowed: Allowed, query_node: int, node: int) -> bool:
    return bool(
        not plan.signatures[query_node] & ~target.signatures[node]
        and allowed.nodes[plan.conditions[query_node], target.node_kinds[node]]
        and target.starts[node + 1] - target.starts[node] >= plan.degrees[query_node]
    )


@trivet.kernel(inline=True)
def _leads_on(target: Target, allowed: Allowed, step: Indices, first: int, entry: int) -> bool:
    """Whether the entry is the first of the parallel edges that the step may follow."""
    earlier = entry
    while earlier >= first and target.neighbors[earlier] == target.neighbors[entry]:
        fits = allowed.edges[step[CONDITION], target.edge_kinds[earlier] ^ step[FLIP]]
        if fits != (earlier == entry):
            return False
        earlier -= 1
    return True


@trivet.kernel(inline=True)
def _enter(stack: Indices, depth: int, step: int, tip: int, length: int) -> None:
    stack[depth, _STEP], stack[depth, _TIP], stack[depth, _LENGTH] = step, tip, length
    stack[depth, _CURSOR], stack[depth, _TAKEN] = 0, -1


@trivet.kernel(inline=True)
def _record(stack: Indices, depth: int, graph: int, pairs: NDArray[np.int32], filled: int) -> int:
    for level in range(depth + 1):
        if stack[level, _TAKEN] >= 0:
            pairs[filled, 0] = -1 if level else graph
            pairs[filled, 1], pairs[filled, 2] = stack[level, _NAME], stack[level, _TAKEN]
            filled += 1
    return filled


@trivet.kernel
def _match_graph(
    target: Target,
    graph: int,
    plan: Plan,
    allowed: Allowed,
    limits: Limits,
    state: _State,
    pairs: NDArray[np.int32],
    filled: int,
) -> tuple[int, int, int]:
    """Add the graph's occurrences to `pairs`. Gives the outcome, their number and the rows used."""
    stack, images, used, reached = state
    base, size = (
        target.node_offsets[graph],
        target.node_offsets[graph + 1] - target.node_offsets[graph],
    )
    last = len(plan.steps) - 1
    # When any one path will do for the last step, a node that led nowhere need not be tried again.
    only_reach = limits.cap == 0 and plan.steps[last, SPARE] == UNBOUNDED
    for node in range(size):
        used[node], reached[node] = False, -1
    budget, found, depth, attempt = limits.budget, 0, 0, 0
    _enter(stack, 0, 0, -1, 0)
    while depth >= 0:
        number, tip, length = stack[depth, _STEP], stack[depth, _TIP], stack[depth, _LENGTH]
        step = plan.steps[number]
        if stack[depth, _TAKEN] >= 0:
            used[stack[depth, _TAKEN] - base] = False
        first = base if tip < 0 else target.starts[tip]
        count = size if tip < 0 else target.starts[tip + 1] - first
        cursor, end = stack[depth, _CURSOR], 2 * count if length < step[SPARE] else count
        node, is_inside, is_found = -1, False, False
        while cursor < end and not is_found:
            is_inside = cursor >= count
            entry = first + cursor - count * is_inside
            node = entry if tip < 0 else target.neighbors[entry]
            if is_inside:
                is_dead = only_reach and number == last and reached[node - base] == attempt
                is_found = not (used[node - base] or is_dead)
            elif step[CLOSES]:
                is_found = node == images[step[TARGET]]
            else:
                is_found = not used[node - base] and _fits(
                    target, plan, allowed, step[TARGET], node
                )
            is_found = is_found and (tip < 0 or _leads_on(target, allowed, step, first, entry))
            cursor += 1
        budget -= cursor - stack[depth, _CURSOR]
        if budget < 0:
            return OVER_BUDGET, found, filled
        if not is_found:
            depth -= 1
            continue
        stack[depth, _CURSOR], stack[depth, _TAKEN] = cursor, -1
        if is_inside or not step[CLOSES]:
            used[node - base] = True
            stack[depth, _TAKEN] = node
            stack[depth, _NAME] = step[INSIDE] if is_inside else step[TARGET]
        if is_inside:
            reached[node - base] = attempt
            depth += 1
            _enter(stack, depth, number, node, length + 1)
            continue
        images[step[TARGET]] = node
        if number < last:
            source = plan.steps[number + 1, SOURCE]
            depth, attempt = depth + 1, attempt + 1
            _enter(stack, depth, number + 1, images[source] if source >= 0 else -1, 0)
            continue
        if found == limits.cap > 0:
            return OVER_CAP, found, filled
        if filled + depth + 1 > len(pairs):
            return _NO_ROOM, found, filled
        found += 1
        if limits.noting != NUMBER:
            filled = _record(stack, depth if limits.noting == NODES else 0, graph, pairs, filled)
        if limits.noting == ROOTS:
            for level in range(1, depth + 1):
                if stack[level, _TAKEN] >= 0:
                    used[stack[level, _TAKEN] - base] = False
            depth = 0
        elif limits.cap == 0:
            break
    return FINISHED, found, filled


@trivet.kernel(allocates=True)
def match_graphs(
    target: Target, graphs: Indices, plan: Plan, allowed: Allowed, limits: Limits
) -> tuple[NDArray[np.int32], NDArray[np.int8], Indices]:
    """The occurrences in some graphs, and for each graph the outcome and their number.

    An occurrence is a run of rows (graph, index into the pattern's names, node), in which all rows
    but the first have -1 for the graph.
    """
    largest = 0
    for graph in graphs:
        largest = max(largest, target.node_offsets[graph + 1] - target.node_offsets[graph])
    state = _State(
        np.empty((len(plan.steps) + largest, 6), np.int64),
        np.empty(len(plan.conditions), np.int64),
        np.empty(largest, np.bool_),
        np.empty(largest, np.int64),
    )
    pairs = np.empty((min(len(graphs) * len(plan.conditions), 1 << 20) + 64, 3), np.int32)
    outcomes, counts = np.empty(len(graphs), np.int8), np.empty(len(graphs), np.int64)
    place = filled = int(np.int64(0))  # For a literal, Numba would compile the search twice.
    while place < len(graphs):
        outcome, found, end = _match_graph(
            target, graphs[place], plan, allowed, limits, state, pairs, filled
        )
        if outcome == _NO_ROOM:
            pairs = np.concatenate((pairs, pairs))
        else:
            outcomes[place], counts[place] = outcome, found
            place, filled = place + 1, end
    return pairs[:filled], outcomes, counts
