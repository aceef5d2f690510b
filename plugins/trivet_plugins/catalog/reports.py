"""`report.html`, and the scripts beside it."""

STAGES = {
    "page.motifs": "reporters.pages.motifs:motif_page",
    "page.patterns": "reporters.pages.motifs:pattern_page",
    "page.hits": "reporters.pages.searches:hit_page",
    "page.subgraph-hits": "reporters.pages.subgraphs:subgraph_hit_page",
    "page.object-hits": "reporters.pages.objects:object_hit_page",
    "page.embedding": "reporters.pages.objects:embedding_page",
    "page.object-clusters": "reporters.pages.clusters:object_cluster_page",
    "page.vector-clusters": "reporters.pages.clusters:vector_cluster_page",
    "page.set-clusters": "reporters.pages.clusters:set_cluster_page",
    "page.network-clusters": "reporters.pages.clusters:network_cluster_page",
    "page.confusion": "reporters.pages.confusion:confusion_page",
    "report.pymol": "reporters.pymol:pymol_script",
}
REPORTERS = ("reporters.pages.frame:REPORT",)
