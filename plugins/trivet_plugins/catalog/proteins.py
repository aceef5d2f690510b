"""Reading proteins, searching for motifs, finding sites, and classifying."""

STAGES = {
    "read.labels": "readers.labels:read_labels",
    "report.predictions": "reporters.predictions:report_predictions",
}
