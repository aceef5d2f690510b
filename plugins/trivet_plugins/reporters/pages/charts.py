"""Scatter plots and dendrograms, as SVG."""

from collections.abc import Sequence

import numpy as np

from trivet_plugins.clusterers.linkage import Dendrogram
from trivet_plugins.metrics.vectors import Floats
from trivet_plugins.reporters.pages.markup import Markup, clipped, joined, tag

MOST_POINTS = 3000
_WIDTH, _HEIGHT, _MARGIN = 640, 400, 12
# Paul Tol's muted scheme, which people with colour blindness can tell apart.
_COLORS = ("332288", "cc6677", "44aa99", "ddcc77", "88ccee", "aa4499", "117733", "999933", "882255")
_OTHERS = "#aab2bd"


def color_of(cluster: int) -> str:
    """Clusters count from 1, the largest first."""
    return f"#{_COLORS[cluster - 1]}" if 0 < cluster <= len(_COLORS) else _OTHERS


def flattened(points: Floats) -> tuple[Floats, str]:
    """(points, 2) along the two principal axes, and a sentence on how much they show."""
    from scipy.linalg import eigh

    centered = np.pad(points - points.mean(axis=0), [(0, 0), (0, max(0, 2 - points.shape[1]))])
    is_wide = centered.shape[1] > len(centered) > 1
    products = centered @ centered.T if is_wide else centered.T @ centered
    values, vectors = eigh(products, subset_by_index=[len(products) - 2, len(products) - 1])
    flat = vectors * np.sqrt(np.abs(values)) if is_wide else centered @ vectors
    share = values.sum() / products.trace() if products.trace() else 1
    return flat[:, ::-1], f"The plot's two principal axes hold {share:.0%} of the spread."


def _chart(*children: Markup) -> Markup:
    box = f"0 0 {_WIDTH} {_HEIGHT}"
    return tag("svg", *children, viewBox=box, width=_WIDTH, class_="chart", role="img")


def scatter(flat: Floats, names: Sequence[str], clusters: Sequence[int] = ()) -> Markup:
    """Both axes have one scale, so that distances can be compared by eye."""
    room = np.array([_WIDTH, _HEIGHT]) - 2 * _MARGIN
    scale = (room / np.maximum(np.ptp(flat, axis=0), 1e-12)).min()
    places = (flat - (flat.min(axis=0) + flat.max(axis=0)) / 2) * scale + room / 2 + _MARGIN
    rows = zip(clusters or [1] * len(names), names, places.tolist(), strict=True)
    dots = [
        tag(
            "circle",
            tag("title", clipped(name, 60) + f", cluster {cluster}" * bool(clusters)),
            cx=x,
            cy=y,
            r=2.5 if len(flat) > 500 else 4,
            fill=color_of(cluster),
        )
        for cluster, name, (x, y) in sorted(rows, key=lambda row: row[0] <= len(_COLORS))
    ]
    border = tag("rect", width=_WIDTH, height=_HEIGHT, class_="axis")
    keys = sorted({min(cluster, len(_COLORS) + 1) for cluster in clusters})
    legend = (
        tag(
            "span",
            tag("i", style=f"background:{color_of(k)}"),
            k if k <= len(_COLORS) else "others",
        )
        for k in keys
    )
    plot = _chart(border, tag("g", *dots, opacity="0.8", class_="points"))
    return joined([plot, tag("p", *legend, class_="note legend")])


def dendrogram(tree: Dendrogram, clusters: Sequence[int]) -> Markup:
    """`clusters` has that of each leaf, or 0. Each leaf is captioned with its size."""
    leaves, children = len(tree.sizes), tree.children.tolist()
    order, pending = [], [2 * leaves - 2]
    while pending:
        if (node := pending.pop()) < leaves:
            order.append(node)
        else:
            pending += children[node - leaves]
    left, floor, top = 56.0, _HEIGHT - 44.0, float(tree.heights.max()) or 1
    xs = (left + (np.argsort(order) + 0.5) * (_WIDTH - left) / leaves).tolist()
    ys, owners, parts = [floor] * leaves, list(clusters), []
    for (a, b), height in zip(children, tree.heights.tolist(), strict=True):
        xs.append((xs[a] + xs[b]) / 2)
        ys.append(floor - (floor - _MARGIN) * height / top)
        owners.append(owners[a] if owners[a] == owners[b] else 0)
        for child in (a, b):
            path = f"M{xs[child]:.1f} {ys[child]:.1f}V{ys[-1]:.1f}H{xs[-1]:.1f}"
            parts.append(tag("path", d=path, stroke=color_of(owners[child])))
    sizes = (
        tag("text", size, transform=f"translate({x - 4:.1f} {floor + 5})rotate(90)")
        for size, x in zip(tree.sizes.tolist(), xs, strict=False)
    )
    ticks = (
        tag(
            "text",
            f"{top * s:.3g}",
            x=left - 6,
            y=floor + 4 - (floor - _MARGIN) * s,
            text_anchor="end",
        )
        for s in (0, 0.25, 0.5, 0.75, 1)
    )
    axis = tag("path", d=f"M{left} {_MARGIN}V{floor}", class_="axis")
    branches = tag("g", *parts, fill="none", stroke_width=2, class_="dendrogram")
    return _chart(axis, branches, *sizes, *ticks)
