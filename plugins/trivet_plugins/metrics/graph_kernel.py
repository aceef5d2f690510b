"""The distance of `search-kernel`, with its default features, as a metric."""

import math

import trivet
from trivet.data import Graphs
from trivet_plugins.embedders.kernel_features import FeatureParams
from trivet_plugins.embedders.refinement import refined_bags


def _key_sets(graphs: Graphs) -> list[frozenset[int]]:
    bags = refined_bags(graphs, FeatureParams().reach)
    return [frozenset(bags.row(structure)[0].tolist()) for structure in range(len(bags))]


def _distance(first: frozenset[int], second: frozenset[int]) -> float:
    return math.sqrt(2 - 2 * math.sqrt(len(first & second) ** 2 / (len(first) * len(second))))


KERNEL = trivet.Metric(
    name="kernel",
    help="How much the neighbourhoods of two structures' nodes differ, from 0 to 1.41.",
    distance=_distance,
    triangle_inequality=True,
    objects=("structures",),
    prepare=_key_sets,
    coordinates="none",
)
