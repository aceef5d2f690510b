"""Mining frequent subgraphs."""

STAGES = {
    "mine.subgraphs": "miners.subgraphs.stages:mine_subgraphs",
    "report.subgraphs": "reporters.subgraphs:report_subgraphs",
}
