"""The edit distance of `search-shape`, at its default tolerances, as a metric over structures."""

from typing import TYPE_CHECKING

import trivet

if TYPE_CHECKING:
    from trivet.data import Graphs
    from trivet_plugins.geometry.shapes import Shapes


def _prepare(graphs: "Graphs") -> "list[Shapes]":
    from trivet_plugins.decomposers.rigid import decompose_rigid
    from trivet_plugins.geometry.pairing import Tolerances
    from trivet_plugins.geometry.shapes import shape_of

    parts, tolerance = decompose_rigid(graphs), Tolerances.model_validate({}).tolerance
    return [shape_of(*parts, structure, tolerance) for structure in range(len(graphs))]


def _distance(first: "Shapes", second: "Shapes") -> float:
    from trivet_plugins.geometry.pairing import Tolerances
    from trivet_plugins.matchers.shape_alignment import align_shapes

    return align_shapes(first, second, Tolerances.model_validate({})).distance


SHAPE = trivet.Metric(
    name="shape",
    help="Edits between two 3D structures, whatever their torsions, as in search-shape.",
    distance=_distance,
    # Two structures may each coincide with a third and not with each other.
    triangle_inequality=False,
    objects=("structures",),
    prepare=_prepare,
)
