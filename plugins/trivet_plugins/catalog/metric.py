"""Objects that have only a distance: embedding, searching and clustering them."""

STAGES = {
    "cluster.vectors": "clusterers.methods:cluster_vectors",
}
METRICS = (
    "metrics.vectors:EUCLIDEAN",
    "metrics.vectors:MANHATTAN",
    "metrics.vectors:ANGULAR",
    "metrics.vectors:HAMMING",
    "metrics.vectors:JACCARD",
    "metrics.strings:LEVENSHTEIN",
    "metrics.precomputed:PRECOMPUTED",
)
