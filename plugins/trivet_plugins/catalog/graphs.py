"""Reading, searching and clustering labelled graphs."""

READERS = (
    "readers.gspan:GSPAN",
    "readers.edge_list:EDGE_LIST",
    "readers.graphml:GRAPHML",
    "readers.tu:TU",
)
