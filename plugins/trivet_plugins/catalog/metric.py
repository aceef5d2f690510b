"""Objects that have only a distance: embedding, searching and clustering them."""

STAGES = {
    "read.objects": "readers.objects:read_objects",
    "embed.objects": "embedders.stages:embed_objects",
    "match.objects": "matchers.objects:search_objects",
    "cluster.objects": "clusterers.objects:cluster_objects",
    "cluster.network": "clusterers.network:cluster_network",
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
SAMPLES = ("readers.objects:CUBES", "readers.objects:VILLAGES")
