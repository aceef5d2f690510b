"""Structures as bags of features whose product is a graph kernel."""

from typing import Literal, NamedTuple

import numpy as np
import pydantic
from numpy.typing import NDArray

import trivet
from trivet.data import Artifact, Graphs
from trivet_plugins.embedders.bags import Bags, Indices
from trivet_plugins.embedders.refinement import refined_bags
from trivet_plugins.embedders.wavelets import cell_bags


class FeatureParams(trivet.Params):
    features: Literal["refined", "haar", "mexican-hat"] = "refined"
    """Refined neighbourhood labels, or the cells of G-Hash's wavelet vectors."""
    hops: int | None = pydantic.Field(None, ge=0, le=20)
    """How far a node's neighbourhood reaches: by default 3 for refined, and 2 for wavelets."""
    neighbor_cells: bool = False
    """For wavelets: nodes in neighbouring cells count as alike too."""

    @pydantic.model_validator(mode="after")
    def _has_cells(self) -> "FeatureParams":
        if self.neighbor_cells and self.features == "refined":
            raise ValueError("neighbor_cells needs features=haar or features=mexican-hat")
        return self

    @property
    def reach(self) -> int:
        return (3 if self.features == "refined" else 2) if self.hops is None else self.hops


class Probe(NamedTuple):
    """A structure as a query: the keys to look up, their weights, and its kernel with itself."""

    keys: NDArray[np.uint64]
    weights: NDArray[np.int32]
    own: int


class KernelFeatures(Artifact):
    """The kernel of two structures is the product of one's `probes` and the other's `stored`.

    Attributes:
        probes: None if they are the same as `stored`.
        selves: (structures,) each one's kernel with itself.
        normalized: All counts are 1, and distances are between vectors scaled to length 1.
    """

    stored: Bags
    probes: Bags | None
    selves: Indices
    normalized: bool

    def __len__(self) -> int:
        return len(self.selves)

    def probe(self, structure: int) -> Probe:
        bags = self.stored if self.probes is None else self.probes
        return Probe(*bags.row(structure), int(self.selves[structure]))


def overlap(probe: Probe, keys: NDArray[np.uint64], counts: NDArray[np.int32]) -> int:
    """The kernel of a query and one stored bag."""
    _, ours, theirs = np.intersect1d(probe.keys, keys, assume_unique=True, return_indices=True)
    return int(probe.weights[ours].astype(np.int64) @ counts[theirs])


@trivet.stage("embed.kernel", version=1)
def kernel_features(graphs: Graphs, params: FeatureParams) -> KernelFeatures:
    """Describe each structure by the neighbourhoods of its nodes, for the graph kernel."""
    if params.features == "refined" or not len(graphs):
        bags = refined_bags(graphs, params.reach)
        is_refined = params.features == "refined"
        return KernelFeatures(
            stored=bags, probes=None, selves=np.diff(bags.offsets), normalized=is_refined
        )
    stored, probes = cell_bags(
        graphs, params.features, params.reach, neighbor_cells=params.neighbor_cells
    )
    selves = [overlap(Probe(*probes.row(row), 0), *stored.row(row)) for row in range(len(graphs))]
    return KernelFeatures(
        stored=stored,
        probes=None if probes is stored else probes,
        selves=np.array(selves, np.int64),
        normalized=False,
    )
