"""Searching and clustering structures by their shapes."""

STAGES = {
    "hash.edge-triplets": "hashers.edge_triplets:hash_edge_triplets",
    "hash.triplet-sets": "hashers.feature_sets:triplet_sets",
    "hash.motif-sets": "hashers.feature_sets:motif_sets",
    "cluster.sets": "clusterers.sets:cluster_sets",
    "match.shapes": "matchers.shapes:match_shapes",
    "report.shapes": "reporters.shapes:report_shapes",
}
METRICS = ("metrics.shape:SHAPE",)
