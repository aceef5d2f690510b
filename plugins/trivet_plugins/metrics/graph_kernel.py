"""Graph kernels as metrics: that of `search-kernel`, and the one that G-Hash approximates."""

import math

import trivet
from trivet.data import Graphs
from trivet_plugins.embedders.kernel_features import FeatureParams
from trivet_plugins.embedders.refinement import refined_bags
from trivet_plugins.embedders.wavelets import Measured, alignment_kernel, measured_nodes

_ROUNDING = 1e-11


def _key_sets(graphs: Graphs) -> list[frozenset[int]]:
    bags = refined_bags(graphs, FeatureParams().reach)
    return [frozenset(bags.row(structure)[0].tolist()) for structure in range(len(bags))]


def _distance(first: frozenset[int], second: frozenset[int]) -> float:
    return math.sqrt(2 - 2 * math.sqrt(len(first & second) ** 2 / (len(first) * len(second))))


def _with_own_kernels(graphs: Graphs) -> list[tuple[Measured, float]]:
    nodes = measured_nodes(graphs, "haar", FeatureParams(features="haar").reach)
    return [(each, alignment_kernel(each, each)) for each in nodes]


def _alignment_distance(first: tuple[Measured, float], second: tuple[Measured, float]) -> float:
    own = first[1] + second[1]
    square = own - 2 * alignment_kernel(first[0], second[0])
    return math.sqrt(square) if square > _ROUNDING * own else 0.0


WAVELET = trivet.Metric(
    name="wavelet",
    help="The distance between two structures under the full wavelet alignment kernel.",
    distance=_alignment_distance,
    triangle_inequality=True,
    objects=("structures",),
    prepare=_with_own_kernels,
    coordinates="none",
)
KERNEL = trivet.Metric(
    name="kernel",
    help="How much the neighbourhoods of two structures' nodes differ, from 0 to 1.41.",
    distance=_distance,
    triangle_inequality=True,
    objects=("structures",),
    prepare=_key_sets,
    coordinates="none",
)
