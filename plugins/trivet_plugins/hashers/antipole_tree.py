"""Building the Antipole tree, and inserting into it (Reforgiato's thesis, 4.3 and 4.10)."""

from typing import ClassVar

import numpy as np

import trivet
from trivet.data import Artifact, offsets_of
from trivet_plugins.geometry.lanes import LANES
from trivet_plugins.metrics.spaces import Space, StringSpace, is_euclidean
from trivet_plugins.metrics.strings import fill_letter_sets
from trivet_plugins.metrics.tiles import STRIDE, Singles, tiled, untiled
from trivet_plugins.metrics.tournaments import Groups, antipoles, bisect, medians, typical_distance
from trivet_plugins.metrics.vectors import Floats, Rows

LEVELS_KEPT = 16
FARTHEST = 1e18
"""Distances in tiles are clipped to this, so that their squares fit a float32."""
# Where every cut splits off only a few objects, going on would take quadratic time.
_DEEPEST = 200
_WORD = 24
_UNCUT = 1 << 62
_SAMPLED = 4096

NODE = np.dtype(
    [
        *((name, np.int64) for name in ("parent", "depth", "child", "pole", "center")),
        ("reach", np.float64),
        ("gap", np.float64),
    ]
)


class Tree(Artifact):
    """Node 0 is the root. Each other node holds the objects nearer its pole than its sibling's.

    Attributes:
        parent, depth: (nodes,)
        child: (nodes,) the first of two adjacent children, or 0 for a leaf.
        pole, reach: (nodes,) an object, and the farthest that the node's objects are from it.
        gap: (nodes,) the distance between its children's poles.
        center: (nodes,) a leaf's 1-median.
        offsets: (nodes + 1,) where each leaf's objects lie in `order`.
        order: (objects,) leaf by leaf, and outward from each centre.
        to_center: (objects,) in that order, as are `tiles` and `letter_sets`.
        tiles: Under the Euclidean metric, coordinates less `origin`, divided by `scale`. Otherwise
            the distances to the poles of the last `LEVELS_KEPT` cuts, at `depth % LEVELS_KEPT`.
        axes: (dimensions, axes) the principal axes, if `tiles` is along these; otherwise empty.
        letter_sets: For words, which are ruled out by these and need no `tiles`.
        leaf_size, diameter: A leaf is cut if it has more objects than `leaf_size`, or if it has
            more than a quarter of that and its poles would be farther apart than `diameter`.
    """

    format_version: ClassVar[int] = 2

    parent: Rows
    depth: Rows
    child: Rows
    pole: Rows
    reach: Floats
    gap: Floats
    center: Rows
    offsets: Rows
    order: Rows
    to_center: Floats
    tiles: Singles
    origin: Floats
    scale: float
    axes: Floats
    letter_sets: Rows
    leaf_size: int
    diameter: float


def _are_words(space: Space) -> bool:
    """Whether these are strings so short that the letters in them tell most of them apart."""
    return isinstance(space, StringSpace) and len(space.letters.codes) <= _WORD * len(space)


def _usual_leaf_size(space: Space, budget: int | None = None) -> int:
    """The cheaper it is to rule out an object within a leaf, the larger a leaf should be.

    A budget, though, is better spent on several small leaves than on part of a large one.
    """
    if _are_words(space):
        size = 4096
    elif is_euclidean(space):
        dimensions = space.items.shape[1]
        size = int(np.clip(min(96 * dimensions, 32768 // dimensions), 256, 2048))
    elif space.is_cheap:
        size = 128
    else:
        # Each node visited costs two distances, while the stored ones rule out objects for free.
        size = int(np.clip(len(space) // 4, 64, 1024))
    return size if budget is None else min(size, max(16, budget // 4))


def _principal_axes(centered: Floats, count: int) -> Floats:
    """(dimensions, axes) the widest first, and zeros to fill the last stride."""
    sample = centered[:: max(1, len(centered) // _SAMPLED)]
    axes = np.linalg.eigh(sample.T @ sample)[1][:, ::-1][:, :count]
    return np.ascontiguousarray(np.pad(axes, ((0, 0), (0, -axes.shape[1] % STRIDE))))


def build_tree(
    space: Space,
    rng: np.random.Generator,
    *,
    budget: int | None = None,
    leaf_size: int | None = None,
    radius: float | None = None,
    principal_axes: int | None = None,
) -> Tree:
    """By default the clusters' diameter is 0.9 of the median distance, as the thesis advises.

    An exact search that may not prune has no use for a tree, and gets a single leaf.
    """
    if not len(space):
        raise ValueError("there are no objects to index")
    if not space.metric.triangle_inequality and budget is None:
        trivet.warn(
            f"the metric {space.metric.name} does not promise the triangle inequality, so each "
            "query is compared with every object; set a budget for an approximate search"
        )
        return _Builder(space, _UNCUT, 0.0, words=False).finish()
    diameter = 0.9 * typical_distance(space, rng) if radius is None else 2 * radius
    leaf_size = leaf_size or _usual_leaf_size(space, budget)
    builder = _Builder(space, leaf_size, diameter, _are_words(space))
    builder.grow(np.zeros(1, dtype=np.int64), Groups.one(np.arange(len(space)), rng), rng)
    return builder.finish(principal_axes)


def insert(tree: Tree, space: Space, rng: np.random.Generator) -> Tree:
    """The tree with those objects of `space` added that follow the ones it has."""
    builder = _Builder(space, tree.leaf_size, tree.diameter, len(tree.letter_sets) > 0)
    builder.resume(tree)
    builder.descend(np.arange(len(tree.order), len(space)))
    sizes = np.bincount(builder.leaves)
    full = np.flatnonzero(sizes > tree.leaf_size)
    if len(full):
        members = rng.permutation(np.flatnonzero(sizes[builder.leaves] > tree.leaf_size))
        members = members[np.argsort(builder.leaves[members], kind="stable")]
        builder.grow(full, Groups(members, offsets_of(sizes[full])), rng)
    return builder.finish(tree.axes.shape[1])


class _Builder:
    """A tree with its objects in input order. It works on a whole level at a time."""

    def __init__(self, space: Space, leaf_size: int, diameter: float, words: bool) -> None:
        self.words = words
        self.space = space
        self.leaf_size = leaf_size
        self.diameter = diameter
        self.nodes = np.zeros(1, dtype=NODE)
        self.leaves = np.zeros(len(space), dtype=np.int64)
        self.to_center = np.zeros(len(space))
        levels = 0 if words or is_euclidean(space) or leaf_size == _UNCUT else LEVELS_KEPT
        self.to_poles = np.zeros((len(space), levels, 2), dtype=np.float32)

    def resume(self, tree: Tree) -> None:
        self.nodes = np.zeros(len(tree.child), dtype=NODE)
        for name in NODE.names or ():
            self.nodes[name] = getattr(tree, name)
        self.leaves[tree.order] = Groups(tree.order, tree.offsets).owners
        self.to_center[tree.order] = tree.to_center
        if self.to_poles.size:
            kept = untiled(tree.tiles, len(tree.order)).reshape(len(tree.order), -1, 2)
            self.to_poles[tree.order, : kept.shape[1]] = kept

    def grow(self, nodes: Rows, groups: Groups, rng: np.random.Generator) -> None:
        """Cut leaves, whose objects are `groups`, until all are small enough."""
        while len(nodes):
            large = groups.sizes > max(1, self.leaf_size // 4)
            tried = np.flatnonzero(large & (self.nodes["depth"][nodes] < _DEEPEST))
            poles, gaps = antipoles(self.space, groups.take(tried), rng)
            wide = (gaps > self.diameter) | (groups.sizes[tried] > self.leaf_size)
            cut = tried[wide]
            settled = np.setdiff1d(np.arange(len(nodes)), cut)
            self._settle(nodes[settled], groups.take(settled), rng)
            groups, distances = bisect(self.space, groups.take(cut), poles[wide], share_ties=True)
            nodes = self._add_children(nodes[cut], poles[wide], gaps[wide])
            self._enter(groups.members, nodes[groups.owners], distances)

    def descend(self, objects: Rows) -> None:
        """Take new objects from the root to their leaves."""
        moving = objects
        while len(moving := moving[self.nodes["child"][self.leaves[moving]] > 0]):
            children = self.nodes["child"][self.leaves[moving]]
            poles = self.nodes["pole"][children[:, None] + [0, 1]]
            distances = self.space.between(moving[:, None], poles)
            self._enter(moving, children + distances.argmin(axis=1), distances)
        centers = self.nodes["center"][self.leaves[objects]]
        self.to_center[objects] = self.space.between(objects, centers)

    def _add_children(self, parents: Rows, poles: Rows, gaps: Floats) -> Rows:
        numbers = len(self.nodes) + np.arange(poles.size)
        self.nodes["child"][parents], self.nodes["gap"][parents] = numbers[::2], gaps
        children = np.zeros(poles.size, dtype=NODE)
        children["parent"], children["pole"] = np.repeat(parents, 2), poles.ravel()
        children["depth"] = self.nodes["depth"][children["parent"]] + 1
        self.nodes = np.concatenate([self.nodes, children])
        return numbers

    def _enter(self, objects: Rows, nodes: Rows, distances: Floats) -> None:
        """Move objects down into `nodes`, given their (objects, 2) distances to both poles."""
        self.leaves[objects] = nodes
        reach = self.nodes["reach"].copy()
        np.maximum.at(reach, nodes, np.minimum(*distances.T))
        self.nodes["reach"] = reach
        if self.to_poles.size:
            levels = (self.nodes["depth"][nodes] - 1) % LEVELS_KEPT
            self.to_poles[objects, levels] = np.minimum(distances, FARTHEST)

    def _settle(self, nodes: Rows, groups: Groups, rng: np.random.Generator) -> None:
        self.nodes["center"][nodes] = centers = medians(self.space, groups, rng)
        self.to_center[groups.members] = self.space.between(groups.members, centers[groups.owners])

    def finish(self, principal_axes: int | None = None) -> Tree:
        order = np.lexsort((self.to_center, self.leaves))
        origin, scale, axes = np.zeros(0), 1.0, np.zeros((0, 0))
        if is_euclidean(self.space):
            origin = self.space.items.mean(axis=0)
            columns = self.space.items[order]
            columns -= origin
            scale = float(np.sqrt(np.einsum("ij,ij->i", columns, columns).max())) or 1.0
            columns /= scale
            if principal_axes:
                axes = _principal_axes(columns, principal_axes)
                columns = columns @ axes
        else:
            columns = self.to_poles[order, : max(1, self.nodes["depth"].max())]
        tiles = tiled(columns.reshape(len(order), columns[0].size))
        letter_sets = np.zeros(0, dtype=np.int64)
        if self.words and isinstance(self.space, StringSpace):
            letter_sets = np.zeros(len(tiles) * LANES, dtype=np.int64)
            fill_letter_sets(self.space.letters, order, letter_sets)
        return Tree(
            **{name: self.nodes[name] for name in NODE.names or ()},
            offsets=offsets_of(np.bincount(self.leaves, minlength=len(self.nodes))),
            order=order,
            to_center=self.to_center[order],
            tiles=tiles,
            origin=origin,
            scale=scale,
            axes=axes,
            letter_sets=letter_sets,
            leaf_size=self.leaf_size,
            diameter=self.diameter,
        )
