"""Searching and clustering structures by their shapes."""

STAGES = {
    "hash.edge-triplets": "hashers.edge_triplets:hash_edge_triplets",
    "match.shapes": "matchers.shapes:match_shapes",
    "report.shapes": "reporters.shapes:report_shapes",
}
METRICS = ("metrics.shape:SHAPE",)
