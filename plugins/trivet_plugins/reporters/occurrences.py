"""`occurrences.csv`: the alignments of all shards, in the order of their motifs."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

import trivet
from trivet.data import Table

_BLOCK_ROWS = 50_000


@trivet.stage("report.occurrences", version=1)
def report_occurrences(alignments: trivet.Shards[Table]) -> Iterator[Table]:
    """Sort alignments by motif, then mutations, then input order, a block of motifs at a time."""
    tables = list(alignments)
    motifs = [np.asarray(table.columns["motif"]) for table in tables]
    ends = np.cumsum(np.bincount(np.concatenate(motifs), minlength=1))
    cuts = np.unique(np.searchsorted(ends, np.arange(_BLOCK_ROWS, ends[-1], _BLOCK_ROWS)))
    for bounds in pairwise([0, *cuts, len(ends)]):
        block = Table.concatenate(
            [
                table.take(np.arange(*np.searchsorted(column, bounds)))
                for table, column in zip(tables, motifs, strict=True)
            ]
        )
        yield block.take(
            np.lexsort([np.asarray(block.columns[key]) for key in ("mutations", "motif")])
        )
