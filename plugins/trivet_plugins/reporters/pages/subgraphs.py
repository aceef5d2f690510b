"""Each subgraph query beside the structures that hold it."""

import functools

import trivet
from trivet.data import Document, Graphs, Structure, Table
from trivet_plugins.readers.graph_queries import Queries
from trivet_plugins.readers.structures import ParseParams, parse_record
from trivet_plugins.reporters.pages.gallery import Catalog
from trivet_plugins.reporters.pages.searches import search_page


@trivet.stage("page.subgraph-hits", version=1, uses=["rdkit", "readers"])
def subgraph_hit_page(
    hits: trivet.Shards[Table], queries: Queries, graphs: trivet.Shards[Graphs]
) -> Document:
    """For `report.html`: each query beside its hits. SMARTS and GLIDE are shown as text."""
    records = dict(zip(queries.ids, queries.records, strict=True))

    @functools.cache
    def query_of(name: str) -> Structure | str:
        record = records[name]
        if record.reader in trivet.readers():
            try:
                return parse_record(record, ParseParams(coordinates="none", seed=0))
            except ValueError:  # A query, such as part of an aromatic ring, need be no molecule.
                pass
        return record.content.decode(errors="replace").partition("\n")[0]

    return search_page(hits, query_of, Catalog(graphs).get)
