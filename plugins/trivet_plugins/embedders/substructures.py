"""GraphClust's second kind of feature: how often a graph holds each substructure of SUBDUE's."""

import json
from collections import Counter

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Table, offsets_of
from trivet_plugins.embedders.bags import Bags
from trivet_plugins.geometry.neighborhoods import label_hashes
from trivet_plugins.hashers.path_index import hash_paths
from trivet_plugins.matchers.monomorphism import NUMBER, Limits
from trivet_plugins.matchers.patterns import ALONG, ANYTHING, Link, Pattern, all_of, has
from trivet_plugins.matchers.subgraph_shard import BUDGET, ShardSearch, prepare
from trivet_plugins.miners.subdue import Substructure, best_substructures, canonical
from trivet_plugins.readers.searchable import Chemistry

_BEST_OF_A_GRAPH = 3


class SubdueParams(trivet.Params):
    max_features: int = pydantic.Field(1000, ge=1)
    """The most substructures to count. Those that were best in the most graphs are kept."""


@trivet.stage("mine.subdue", version=1)
def discover(graphs: Graphs) -> Table:
    """Each graph's best substructures, as JSON."""
    best = (best_substructures(graph, _BEST_OF_A_GRAPH) for graph in graphs)
    return Table.of({"substructure": [json.dumps(part) for parts in best for part in parts]})


@trivet.stage("mine.subdue-union", version=1)
def choose(found: trivet.Shards[Table], params: SubdueParams) -> Table:
    votes = Counter(text for table in found for text in table.columns["substructure"].tolist())
    if len(votes) > params.max_features:
        trivet.incomplete(
            f"only {params.max_features:,} of {len(votes):,} substructures are used; "
            "raise max_features"
        )
    return Table.of({"substructure": [text for text, _ in votes.most_common(params.max_features)]})


def _pattern(part: Substructure) -> Pattern:
    way = ALONG if part.directed else ANYTHING
    return Pattern(
        nodes=[has("label", label) for label in part.labels],
        links=[Link(a, b, all_of(has("label", label), way)) for a, b, label in part.edges],
        names=part.labels,
    )


@trivet.stage("match.substructures", version=1)
def count_substructures(graphs: Graphs, chosen: Table) -> Bags:
    search = ShardSearch(hash_paths(graphs, Chemistry.blank(graphs)))
    texts = chosen.columns["substructure"].tolist()
    counts = np.zeros((len(graphs), len(texts)), np.int32)
    for column, (labels, edges, directed) in enumerate(map(json.loads, texts)):
        part = Substructure(tuple(labels), tuple(map(tuple, edges)), directed)
        found = search.find(prepare(_pattern(part)), Limits(BUDGET, BUDGET, NUMBER))
        counts[found.graphs, column] = found.counts // canonical(part)[1]
        for graph in found.graphs[found.outcomes != 0].tolist():
            message = f"a substructure's count stopped after {BUDGET:,} steps; use features=paths"
            trivet.incomplete(message, where=graphs.titles[graph])
    rows, columns = counts.nonzero()
    return Bags(
        offsets=offsets_of(np.count_nonzero(counts, axis=1)),
        keys=label_hashes(texts)[columns],
        counts=counts[rows, columns],
    )


@trivet.stage("embed.subdue", version=1, steps=[discover, choose, count_substructures])
def embed_subdue(graphs: trivet.Shards[Graphs], params: SubdueParams) -> trivet.Rounds[Bags]:
    """Find the substructures that compress each graph best, and count them in every graph."""
    found = yield discover.on(graphs=graphs)
    chosen = yield choose.on(params, found=found)
    return (yield count_substructures.on(graphs=graphs, chosen=chosen))
