"""Mining in rounds. Each task grows some branches over all structures, and hands back the rest.

No embedding crosses between rounds, and no count is summed over tasks: a pattern is found, counted
and given its shape in one place. So the result cannot depend on how the work is cut.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pydantic

import trivet
from trivet.data import Artifact, Graphs, Texts
from trivet_plugins.miners.subgraphs.adjustment import Adjust
from trivet_plugins.miners.subgraphs.containment import Catalog, closed_patterns
from trivet_plugins.miners.subgraphs.database import (
    Database,
    Geometry,
    build_database,
    closest_distances,
)
from trivet_plugins.miners.subgraphs.growth import Growth, Limits, first_branches
from trivet_plugins.miners.subgraphs.patterns import Branches, Patterns
from trivet_plugins.miners.support import MinSupport

_NO_LIMIT = 2**31
_WORK_A_RECORD = 8000
_FEWEST_TASKS, _MOST_TASKS, _BRANCHES_A_TASK = 8, 64, 16
_BLOCK_PATTERNS, _BLOCK_OCCURRENCES = 5000, 50_000


class DatabaseParams(trivet.Params):
    min_support: MinSupport = "5%"
    """The fewest structures that a pattern occurs in: a count, or a share such as 5%."""
    geometry: Geometry = "rigid"
    """What may be done to a pattern: rigid moves and turns it, scaled also resizes it, translated
    only moves it, and none ignores coordinates."""
    tolerance: float | None = pydantic.Field(None, gt=0, le=1e9)
    """The most by which a distance may differ. By default 0.2 in 3D and 0.05 in 2D."""


class SearchParams(trivet.Params):
    adjust: Adjust = "none"
    """Moves shapes to the mean of their occurrences: simple for all iterations, support until the
    structures stay the same, and closure also while each part is still a pattern."""
    iterations: int = pydantic.Field(5, ge=1, le=100)
    """The most adjustments of one shape."""
    max_embeddings: int = pydantic.Field(5_000_000, ge=1, le=_NO_LIMIT)
    """Bounds memory: the search keeps the sizes below one where a topology has more embeddings."""
    max_occurrences: int = pydantic.Field(100, ge=0)
    """The most structures listed for a pattern, or 0 for all. Supports always count all."""
    shard_size: int = pydantic.Field(1000, ge=1, le=100_000)
    """Scales the work of one task. It never changes a result."""


class MineParams(DatabaseParams, SearchParams):
    closed: bool = False
    """Leave out patterns that lie in one with another edge and the same structures."""
    max_edges: int | None = pydantic.Field(None, ge=1)
    """The most edges in a pattern."""
    max_patterns: int = pydantic.Field(100_000, ge=1)
    """The search keeps the sizes that, together, have no more patterns than this."""


class DealParams(trivet.Params):
    ceiling: int


class GrowParams(SearchParams, DealParams):
    horizon: int


class CollectParams(DealParams):
    closed: bool
    max_occurrences: int


class Progress(Artifact):
    """The patterns that a task found of each size, and its least pending and crowded sizes."""

    found: tuple[int, ...]
    pending: int
    crowded: int


class Prepared(NamedTuple):
    database: Database
    branches: Branches
    patterns: Patterns


class Grown(NamedTuple):
    patterns: Patterns
    pending: Branches
    progress: Progress


class Mined(NamedTuple):
    patterns: Patterns
    database: Database


@trivet.stage("subgraphs.prepare", version=1)
def prepare(graphs: trivet.Shards[Graphs], params: DatabaseParams) -> Prepared:
    shards = list(graphs)
    database = build_database(shards, params.min_support, params.geometry, params.tolerance)
    if database.rule:
        closest = closest_distances(database.network.node_offsets, database.network.positions)
        if crowded := np.count_nonzero(closest <= 2 * database.tolerance):
            trivet.warn(
                f"tolerance={database.tolerance:g} is too large to tell the closest nodes apart in "
                f"{crowded:,} of {len(closest):,} structures, where two are as near as "
                f"{closest.min():.3g}; keep it below half their distance",
                where=Texts.concatenate([each.titles for each in shards])[int(closest.argmin())],
            )
    return Prepared(database, Branches.of(first_branches(database)), Patterns.of([]))


@trivet.stage("subgraphs.deal", version=1)
def deal(pending: trivet.Shards[Branches], params: DealParams) -> Iterator[Branches]:
    """Share out branches. Those with few edges and many structures have most to grow."""
    branches = [each for shard in pending for each in shard if len(each.code) <= params.ceiling]
    branches.sort(key=lambda each: (len(each.code), -len(each.structures)))
    tasks = min(_FEWEST_TASKS + len(branches) // _BRANCHES_A_TASK, _MOST_TASKS, len(branches))
    return (Branches.of(branches[task::tasks]) for task in range(tasks))


@trivet.stage("subgraphs.grow", version=1)
def grow(
    database: Database, branches: Branches, earlier: trivet.Shards[Patterns], params: GrowParams
) -> Grown:
    smaller = None
    if params.adjust == "closure":
        last = [each for shard in earlier for each in shard if len(each.code) == params.horizon - 1]
        smaller = Catalog(database, last)
    work = params.shard_size * _WORK_A_RECORD
    limits = Limits(
        params.ceiling, params.horizon, work, params.max_embeddings, params.max_occurrences
    )
    growth = Growth(database, limits, params.adjust, params.iterations, smaller)
    growth.grow(branches)
    progress = Progress(
        found=tuple(
            np.bincount([len(each.code) for each in growth.patterns], minlength=1).tolist()
        ),
        pending=min((len(each.code) for each in growth.pending), default=_NO_LIMIT),
        crowded=min(growth.crowded, default=_NO_LIMIT),
    )
    return Grown(Patterns.of(growth.patterns), Branches.of(growth.pending), progress)


@trivet.stage("subgraphs.collect", version=1)
def collect(
    database: Database, found: trivet.Shards[Patterns], params: CollectParams
) -> Iterator[Patterns]:
    """Put the patterns in order, in blocks. There is a block even if there are no patterns."""
    patterns = [each for shard in found for each in shard if len(each.code) <= params.ceiling]
    # The shapes of one topology come from one task, so a stable sort leaves nothing to chance.
    patterns.sort(key=lambda each: (-each.support, len(each.code), each.code.tobytes()))
    if params.closed:
        patterns = closed_patterns(database, patterns)
    if cut := sum(len(each.listed) < each.support for each in patterns):
        trivet.incomplete(
            f"only {params.max_occurrences} occurrences are listed for each of {cut:,} patterns "
            "that have more; supports count all, and max_occurrences=0 lists all"
        )
    first = occurrences = 0
    for number, pattern in enumerate(patterns):
        if number - first == _BLOCK_PATTERNS or occurrences >= _BLOCK_OCCURRENCES:
            yield Patterns.of(patterns[first:number], first)
            first, occurrences = number, 0
        occurrences += len(pattern.listed)
    yield Patterns.of(patterns[first:], first)


class _Ceiling:
    """The most edges that a pattern may have. It falls when a size proves too large to finish."""

    def __init__(self, params: MineParams) -> None:
        self.edges = min(params.max_edges or _NO_LIMIT, _NO_LIMIT - 1)
        self.cause = ""
        self._params = params
        self._found: Counter[int] = Counter()

    def update(self, progress: Progress) -> None:
        self._found.update(dict(enumerate(progress.found)))
        if progress.crowded <= self.edges:
            self.edges = progress.crowded - 1
            self.cause = f"max_embeddings={self._params.max_embeddings}"
        total = 0
        for size, count in sorted(self._found.items()):
            total += count
            if size <= self.edges and total > self._params.max_patterns:
                self.edges = size - 1
                self.cause = f"max_patterns={self._params.max_patterns}"


@trivet.stage("mine.subgraphs", version=1, steps=[prepare, deal, grow, collect])
def mine_subgraphs(graphs: trivet.Shards[Graphs], params: MineParams) -> trivet.Rounds[Mined]:
    """Find the connected subgraphs that recur in enough structures, with their shapes."""
    if params.geometry == "none" and params.adjust != "none":
        raise trivet.InputError("geometry=none has no shapes to adjust; set adjust=none")
    prepared = yield prepare.on(
        DatabaseParams(**params.model_dump(include=set(DatabaseParams.model_fields))), graphs=graphs
    )
    database, pending, found = prepared["database"], prepared["branches"], prepared["patterns"]
    search = params.model_dump(include=set(SearchParams.model_fields))
    ceiling, least = _Ceiling(params), 1
    while least <= ceiling.edges:
        # Going size by size costs more, but wastes nothing on sizes that will not be finished.
        by_size = ceiling.cause or params.adjust == "closure"
        branches = yield deal.on(DealParams(ceiling=ceiling.edges), pending=pending)
        grown = yield grow.on(
            GrowParams(**search, ceiling=ceiling.edges, horizon=least if by_size else _NO_LIMIT),
            database=database,
            branches=branches,
            earlier=found if params.adjust == "closure" else found[:0],
        )
        found, pending, least = grown["patterns"] + found, grown["pending"], _NO_LIMIT
        for progress in grown["progress"]:
            ceiling.update(progress)
            least = min(least, progress.pending)
    if ceiling.cause:
        trivet.incomplete(
            f"the result is partial: the search passed {ceiling.cause}, so patterns of more than "
            f"{ceiling.edges} edges are left out; raise min_support or that limit, or set max_edges"
        )
    patterns = yield collect.on(
        CollectParams(
            ceiling=ceiling.edges, closed=params.closed, max_occurrences=params.max_occurrences
        ),
        database=database,
        found=found,
    )
    return {"patterns": patterns, "database": database}
