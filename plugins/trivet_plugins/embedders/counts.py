"""GraphClust's matrix: a row for each graph, and a column for each feature."""

from typing import Literal

import numpy as np
import pydantic

import trivet
from trivet.data import Ids, Texts, Vectors
from trivet_plugins.embedders.bags import Bags


class CountParams(trivet.Params):
    max_features: int = pydantic.Field(1000, ge=1)
    """The most columns. The features that the most graphs have are kept."""
    scale: Literal["sqrt", "none"] = "sqrt"
    """Square roots keep the scatter of large counts from drowning the differences in small ones."""


@trivet.stage("embed.counts", version=2)
def embed_counts(
    bags: trivet.Shards[Bags], ids: trivet.Shards[Ids], params: CountParams
) -> Vectors:
    """Make vectors of the counts of features."""
    whole = Bags.concatenate(bags)
    keys, graphs = np.unique(whole.keys, return_counts=True)
    if len(keys) > params.max_features:
        trivet.incomplete(
            f"only the {params.max_features:,} most widespread of {len(keys):,} features are used; "
            "raise max_features"
        )
        keys = np.sort(keys[np.argsort(-graphs, kind="stable")[: params.max_features]])
    counts = whole.matrix(keys).astype(np.float64)
    return Vectors(
        ids=Texts.concatenate([shard.ids for shard in ids]),
        values=(counts.sqrt() if params.scale == "sqrt" else counts).toarray(),
    )
