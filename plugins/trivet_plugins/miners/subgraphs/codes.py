"""DFS codes (Yan and Han's gSpan), which give each topology one name and one parent.

A code is an array (edges, 3) of steps: two nodes, numbered as a depth-first walk meets them, and
the kind of the arc from the first. A step leads forward to a new node, or back to an earlier one.
Of two steps after one prefix, the lesser is the one that leads back, to the earlier node; or else
that leads forward from the later node; or else that has the lower kind. A topology's name is its
least code, and each prefix of a least code is a least code too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet

Code = NDArray[np.int64]


class _Walk(NamedTuple):
    """A code, and another walk over the same graph that has kept up with it so far.

    Attributes:
        kinds, steps: (nodes, nodes) each arc's kind, or -1, and its edge's place in the code.
        parents: The node that the code reached each one from.
        images: The node that this walk meets in place of each.
        met: Whether this walk has met each node.
    """

    code: Code
    kinds: NDArray[np.int64]
    steps: NDArray[np.int64]
    parents: NDArray[np.int64]
    images: NDArray[np.int64]
    met: NDArray[np.bool_]


def node_count(code: Code) -> int:
    return int(code[:, 1].max()) + 1


@trivet.kernel(allocates=True)
def is_least(code: Code, nodes: int, reverse: NDArray[np.int64]) -> bool:
    """Whether no other depth-first walk of the same graph has a lesser code."""
    walk = _Walk(
        code,
        np.full((nodes, nodes), -1),
        np.full((nodes, nodes), len(code)),
        np.full(nodes, -1),
        np.full(nodes, -1),
        np.zeros(nodes, np.bool_),
    )
    for step in range(len(code)):
        start, end, kind = code[step, 0], code[step, 1], code[step, 2]
        walk.kinds[start, end], walk.kinds[end, start] = kind, reverse[kind]
        walk.steps[start, end] = walk.steps[end, start] = step
        if start < end:
            walk.parents[end] = start
    tried = np.full(len(code) + 1, -1)
    for root in range(nodes):
        walk.images[0], walk.met[root] = root, True
        if _finds_lesser(walk, tried):
            return False
        walk.met[root] = False
    return True


@trivet.kernel
def _finds_lesser(walk: _Walk, tried: NDArray[np.int64]) -> bool:
    """Follow the code in every way from the walk's first node. `tried` is each step's last end."""
    step = 0
    while step >= 0:
        if step == len(walk.code):
            step -= 1
            continue
        start, end, kind = walk.code[step, 0], walk.code[step, 1], walk.code[step, 2]
        if tried[step] < 0 and _has_lesser_step(walk, step):
            return True
        if tried[step] >= 0 and start < end:
            walk.met[tried[step]] = False
        node = tried[step] + 1
        while node < len(walk.met) and not (
            walk.kinds[walk.images[start], node] == kind
            and (not walk.met[node] if start < end else node == walk.images[end])
        ):
            node += 1
        if node == len(walk.met):
            tried[step] = -1
            step -= 1
        else:
            tried[step], walk.images[end], walk.met[node] = node, node, True
            step += 1
    return False


@trivet.kernel
def _has_lesser_step(walk: _Walk, step: int) -> bool:
    start, end, kind = walk.code[step, 0], walk.code[step, 1], walk.code[step, 2]
    forward = start < end
    newest = end - 1 if forward else start
    node = walk.parents[newest]
    while node >= 0:
        back = walk.kinds[walk.images[newest], walk.images[node]]
        unused = back >= 0 and walk.steps[newest, node] >= step
        if unused and (forward or node < end or (node == end and back < kind)):
            return True
        node = walk.parents[node]
    node = newest
    while forward and node >= start:
        for other in range(len(walk.met)):
            onward = walk.kinds[walk.images[node], other]
            if onward >= 0 and not walk.met[other] and (node > start or onward < kind):
                return True
        node = walk.parents[node]
    return False
