"""The pieces that a decomposer cuts structures into, and the edges between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trivet.data.artifact import Artifact
from trivet.data.ragged import offsets_of, take_rows


class Fragments(Artifact):
    """The fragments of one shard of structures, each inside its host, in input order.

    A host is a fragment with the nodes that cannot move against it. Hosts lie end to end, each
    with the fragment's own nodes first. Labels and positions are repeated here, so that matching
    needs nothing else.

    Attributes:
        structure_count: Structures in the shard, with fragments or without.
        structures: (fragments,) the structure that each comes from, by its index in the shard.
        sizes: (fragments,) how many of the host's nodes are the fragment's own.
        offsets: (fragments + 1,) where each host's nodes start.
        nodes: (host nodes,) indices within the structure.
        labels: (host nodes,) indices into `label_names`, which is sorted.
        positions: (host nodes, 3)
    """

    structure_count: int
    structures: NDArray[np.int32]
    sizes: NDArray[np.int32]
    offsets: NDArray[np.int64]
    nodes: NDArray[np.int32]
    labels: NDArray[np.int32]
    label_names: tuple[str, ...]
    positions: NDArray[np.float64]

    @classmethod
    def concatenate(cls, shards: Sequence["Fragments"], *, same_input: bool = False) -> "Fragments":
        """Join one or more shards, counting structures through all of them.

        With `same_input`, they are instead selections from the fragments of the same structures.
        """
        names = tuple(sorted({name for shard in shards for name in shard.label_names}))
        firsts = offsets_of([shard.structure_count for shard in shards]).tolist()
        if same_input:
            firsts = [0] * len(shards) + [shards[0].structure_count]
        return cls(
            structure_count=firsts[-1],
            structures=np.concatenate(
                [shard.structures + first for shard, first in zip(shards, firsts, strict=False)]
            ),
            sizes=np.concatenate([shard.sizes for shard in shards]),
            offsets=offsets_of(np.concatenate([np.diff(shard.offsets) for shard in shards])),
            nodes=np.concatenate([shard.nodes for shard in shards]),
            labels=np.concatenate([shard.labels_in(names) for shard in shards]),
            label_names=names,
            positions=np.concatenate([shard.positions for shard in shards]),
        )

    def take(self, rows: NDArray[np.integer[Any]]) -> "Fragments":
        offsets, elements = take_rows(self.offsets, rows)
        return Fragments(
            structure_count=self.structure_count,
            structures=self.structures[rows],
            sizes=self.sizes[rows],
            offsets=offsets,
            nodes=self.nodes[elements],
            labels=self.labels[elements],
            label_names=self.label_names,
            positions=self.positions[elements],
        )

    def labels_in(self, names: Sequence[str]) -> NDArray[np.int32]:
        """The labels as indices into other `names`; -1 for a label that is not among them."""
        codes = {name: code for code, name in enumerate(names)}
        translation = np.array([codes.get(name, -1) for name in self.label_names], dtype=np.int32)
        return translation[self.labels]

    def __len__(self) -> int:
        return len(self.sizes)


class CommonEdges(Artifact):
    """The edges that were cut between the fragments of one shard, listed from both sides.

    The edges join each connected component's fragments into a tree. A host ends with the far nodes
    of its fragment's edges, in the order of their rows.

    Attributes:
        components: (fragments,) the component that each lies in, numbered in input order.
        offsets: (fragments + 1,) where each fragment's edges start.
        neighbors: (2 × edges,) the fragment at the far end.
        ends: (2 × edges, 2) the near and the far node, as places in this fragment's host.
        twins: (2 × edges,) the row that lists the same edge from the neighbour's side.
    """

    components: NDArray[np.int32]
    offsets: NDArray[np.int64]
    neighbors: NDArray[np.int32]
    ends: NDArray[np.int32]
    twins: NDArray[np.int32]
