"""A card's members, from the rows of a table with the alignment columns."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trivet.data import Structure, Table
from trivet_plugins.reporters.pages.gallery import Json

_BINS = 20


class Alignment(NamedTuple):
    """Pairs of a node of the motif or query and a node of the structure found."""

    matched: list[tuple[int, int]]
    relabeled: list[tuple[int, int]]

    @classmethod
    def of(cls, row: Mapping[str, Any], query: Structure | None, found: Structure) -> "Alignment":
        """Without a query to draw, its side of each pair is -1."""
        ours, theirs = (
            {name: node for node, name in enumerate(each.node_names)} if each else {}
            for each in (query, found)
        )

        def pairs(column: str) -> list[tuple[int, int]]:
            named = (item.partition("=") for item in row.get(column, "").split())
            return [
                (ours.get(a, -1), theirs[b])
                for a, _, b in named
                if b in theirs and (a in ours or not query)
            ]

        return cls(pairs("matched"), pairs("relabeled"))

    def marks(self, side: int, nodes: Iterable[int] = ()) -> dict[str, list[int]]:
        """For the query's side (0) or the other (1). Those of `nodes` in no pair are unmatched."""
        matched, relabeled = ([pair[side] for pair in each] for each in self)
        unmatched = sorted(set(nodes).difference(matched, relabeled))
        return {"matched": matched, "relabeled": relabeled, "unmatched": unmatched}


class Group(NamedTuple):
    """The rows of one motif or query: the first few, how many there are, and all their RMSDs."""

    rows: list[Json]
    total: int
    rmsds: NDArray[np.float64]


def leading_groups(
    tables: Iterable[Table], key: str, *, groups: int, rows: int
) -> tuple[dict[Any, Group], bool]:
    """The first groups of a table whose rows are grouped by `key`, and whether more follow."""
    found: dict[Any, Group] = {}
    for table in filter(len, tables):
        keys = np.asarray(table.columns[key].tolist(), dtype=object)
        starts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(table)]
        rmsds = table.columns.get("rmsd")
        for start, end in pairwise(starts):
            if keys[start] not in found and len(found) == groups:
                return found, True
            before = found.get(keys[start], Group([], 0, np.empty(0)))
            head = table.take(np.arange(start, min(end, start + rows - len(before.rows))))
            more = rmsds[start:end] if isinstance(rmsds, np.ndarray) else np.empty(0)
            found[keys[start]] = Group(
                [*before.rows, *head], before.total + end - start, np.append(before.rmsds, more)
            )
    return found, False


def histogram(rmsds: NDArray[np.float64]) -> Json | None:
    if not len(rmsds):
        return None
    top = max(float(rmsds.max()), 0.01)
    return {"top": top, "counts": np.histogram(rmsds, _BINS, (0, top))[0].tolist()}
