"""The embedders, indexes and clusterers as classes with scikit-learn's conventions.

They work in its pipelines and searches, and need neither it nor a workflow. `metric` is the name
of an installed metric, a `trivet.Metric`, or a function of two objects. See docs/estimators.md.
"""

from trivet_plugins.estimators.clusterers import Agglomerative, AntipoleClustering, Cure, KMeans
from trivet_plugins.estimators.embedders import AvgMap, FastMap, MaxMap, MetricMap, MinMap
from trivet_plugins.estimators.indexes import AntipoleTree, VAFile

__all__ = [
    "Agglomerative",
    "AntipoleClustering",
    "AntipoleTree",
    "AvgMap",
    "Cure",
    "FastMap",
    "KMeans",
    "MaxMap",
    "MetricMap",
    "MinMap",
    "VAFile",
]
