"""Flexible structures: trees of rigid hosts, joined by common edges.

A *branch* is a row of `CommonEdges`, read from the inside: the host that lists the row, and all
that hangs on that host's other edges. An edge and its twin thus cut a component into two branches.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import trivet
from trivet.data import CommonEdges, Fragments, offsets_of, rows_of
from trivet_plugins.geometry.pairing import Hosts, Indices

MAX_HOST = 1000


class Trees(NamedTuple):
    """What the kernels read of some structures. Nodes are places in the flat arrays of `hosts`.

    Attributes:
        edge_offsets, twins: As in `CommonEdges`.
        owners: (branches,) the host that lists each.
        ends: (branches, 2) its edge's near and far node, in that host.
        members: (hosts,) by component.
        member_offsets: (components + 1,) into `members`.
    """

    hosts: Hosts
    edge_offsets: Indices
    twins: NDArray[np.int32]
    owners: Indices
    ends: Indices
    members: Indices
    member_offsets: Indices


class Shapes(NamedTuple):
    """Some structures, prepared for one tolerance.

    Attributes:
        component_offsets: (structures + 1,) where each one's components start.
        formulas: (labels, components) how many nodes have each label.
        sizes, component_sizes: (structures,) and (components,) in nodes.
        largest_host: In nodes.
    """

    fragments: Fragments
    common_edges: CommonEdges
    trees: Trees
    component_offsets: Indices
    formulas: Indices
    sizes: Indices
    component_sizes: Indices
    largest_host: int

    @classmethod
    def of(cls, fragments: Fragments, common_edges: CommonEdges, tolerance: float) -> "Shapes":
        if (largest := np.diff(fragments.offsets).max(initial=0)) > MAX_HOST:
            raise trivet.InputError(
                f"a structure has a rigid part of {largest:,} nodes, and shapes are compared up "
                f"to {MAX_HOST:,}; remove it from the input"
            )
        components, owners = common_edges.components, rows_of(common_edges.offsets)
        members = np.argsort(components, kind="stable")
        member_offsets = offsets_of(np.bincount(components))
        trees = Trees(
            hosts=Hosts.of(fragments, tolerance),
            edge_offsets=common_edges.offsets,
            twins=common_edges.twins,
            owners=owners,
            ends=common_edges.ends + fragments.offsets[owners, None],
            members=members,
            member_offsets=member_offsets,
        )
        shape = len(fragments.label_names), len(member_offsets) - 1
        hosts = rows_of(fragments.offsets)
        own = np.arange(len(hosts)) < (fragments.offsets[:-1] + fragments.sizes)[hosts]
        cells = fragments.labels[own].astype(np.int64) * shape[1] + components[hosts[own]]
        structures, count = fragments.structures, fragments.structure_count
        return cls(
            fragments,
            common_edges,
            trees,
            offsets_of(np.bincount(structures[members[member_offsets[:-1]]], minlength=count)),
            np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape),
            np.bincount(structures, fragments.sizes, count).astype(np.int64),
            np.bincount(components, fragments.sizes).astype(np.int64),
            int(largest),
        )

    def labelled_like(self, other: "Shapes") -> "Shapes":
        """With `trees` and `formulas` in the label codes of other shapes, to compare with them.

        Labels that those lack share the code after their last, and are left out of `formulas`.
        """
        known = {name: code for code, name in enumerate(other.fragments.label_names)}
        codes = np.array(
            [known.get(name, len(known)) for name in self.fragments.label_names], dtype=np.uint16
        )
        formulas = np.zeros((len(known) + 1, self.formulas.shape[1]), dtype=np.int64)
        formulas[codes] = self.formulas
        hosts = self.trees.hosts._replace(labels=codes[self.trees.hosts.labels])
        return self._replace(trees=self.trees._replace(hosts=hosts), formulas=formulas[:-1])

    def largest_hosts(self) -> Indices:
        """The nodes in each component's largest host."""
        sizes = np.diff(self.fragments.offsets)[self.trees.members]
        return np.asarray(np.maximum.reduceat(sizes, self.trees.member_offsets[:-1]))


def shape_of(
    fragments: Fragments, common_edges: CommonEdges, structure: int, tolerance: float
) -> Shapes:
    """One structure of a shard, by itself."""
    first, last = np.searchsorted(fragments.structures, [structure, structure + 1]).tolist()
    nodes = slice(fragments.offsets[first], fragments.offsets[last])
    rows = slice(common_edges.offsets[first], common_edges.offsets[last])
    alone = Fragments(
        structure_count=1,
        structures=np.zeros(last - first, dtype=np.int32),
        sizes=fragments.sizes[first:last],
        offsets=fragments.offsets[first : last + 1] - nodes.start,
        nodes=fragments.nodes[nodes],
        labels=fragments.labels[nodes],
        label_names=fragments.label_names,
        positions=fragments.positions[nodes],
    )
    edges = CommonEdges(
        components=common_edges.components[first:last] - common_edges.components[first],
        offsets=common_edges.offsets[first : last + 1] - rows.start,
        neighbors=common_edges.neighbors[rows] - first,
        ends=common_edges.ends[rows],
        twins=common_edges.twins[rows] - int(rows.start),
    )
    return Shapes.of(alone, edges, tolerance)


def outward_branches(trees: Trees, host: int) -> list[int]:
    """For each edge of a host's component, the branch that lacks that host. Nearer ones lead."""
    starts, twins, owners = trees.edge_offsets, trees.twins, trees.owners
    branches: list[int] = twins[starts[host] : starts[host + 1]].tolist()
    for branch in branches:
        rows = range(starts[owners[branch]], starts[owners[branch] + 1])
        branches.extend(int(twins[row]) for row in rows if row != branch)
    return branches


def inner_branches_first(trees: Trees, component: int) -> Indices:
    """A component's branches, each after those inside it. The first half has one for each edge."""
    outward = outward_branches(trees, trees.members[trees.member_offsets[component]])
    return np.array(outward[::-1] + trees.twins[outward].tolist(), dtype=np.int64)
