"""What the readers of graph formats share: named nodes, and edges that may be listed twice."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from trivet.data import Structure

MAX_NODES = 1_000_000
MAX_EDGES = 5_000_000

_SEPARATES_NAMES = re.compile(r"[\s=]")


def too_large() -> ValueError:
    return ValueError(f"the graph has over {MAX_NODES:,} nodes or {MAX_EDGES:,} edges; split it")


def named_graph(
    labels: Mapping[str, str],
    edges: Iterable[tuple[str, str, str]],
    *,
    title: str = "",
    directed: bool = False,
    positions: NDArray[np.float64] | None = None,
) -> Structure:
    """A structure from each node's label, by id, and each edge's source, target and label."""
    if len(labels) > MAX_NODES:
        raise too_large()
    index = {name: number for number, name in enumerate(labels)}
    links: dict[tuple[int, int, str], None] = {}
    for number, (source, target, label) in enumerate(edges, 1):
        first, second = index.get(source, -1), index.get(target, -1)
        if first < 0 or second < 0:
            raise ValueError(f"the source or target of edge {number} is no node's id; correct it")
        links[(first, second, label) if directed or first < second else (second, first, label)] = (
            None
        )
    return Structure(
        title=title.strip(),
        labels=list(labels.values()),
        names=[_SEPARATES_NAMES.sub("_", name) for name in labels],
        positions=positions,
        edges=[link[:2] for link in links],
        edge_labels=[link[2] for link in links],
        directed=directed,
    )


def labels_by_id(nodes: Iterable[tuple[str, str]]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for name, label in nodes:
        if name in labels:
            raise ValueError(f"two nodes have the id {name!r}; make them differ")
        labels[name] = label
    return labels


def weight_label(text: str) -> str:
    """One spelling for each number, so that `1` and `1.000` label edges alike."""
    try:
        return repr(float(text)).removesuffix(".0")
    except ValueError:
        return text
