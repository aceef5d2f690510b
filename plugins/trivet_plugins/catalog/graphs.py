"""Reading, searching and clustering labelled graphs."""

STAGES = {
    "read.searchable": "readers.searchable:read_searchable",
    "read.subgraph-queries": "readers.graph_queries:read_patterns",
    "hash.paths": "hashers.path_index:hash_paths",
    "match.subgraphs": "matchers.subgraph_search:match_subgraphs",
    "report.matches": "matchers.subgraph_search:report_matches",
    "read.query-graphs": "readers.typed:read_query_graphs",
    "embed.kernel": "embedders.kernel_features:kernel_features",
    "hash.kernel": "hashers.kernel_table:hash_kernel",
    "match.kernel": "matchers.kernel_search:match_kernel",
    "classify.kernel": "classifiers.graph_kernel:classify_by_kernel",
    "embed.paths": "embedders.shortest_paths:embed_paths",
    "embed.subdue": "embedders.substructures:embed_subdue",
    "embed.counts": "embedders.counts:embed_counts",
}
METRICS = ("metrics.graph_kernel:KERNEL", "metrics.graph_kernel:WAVELET")
READERS = (
    "readers.gspan:GSPAN",
    "readers.edge_list:EDGE_LIST",
    "readers.graphml:GRAPHML",
    "readers.tu:TU",
)
