"""The methods of `classify` that are built on motifs."""

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Ids
from trivet_plugins.classifiers.fragments import FragmentParams, vote_by_fragments
from trivet_plugins.classifiers.sites import PartParams, tally_triplets
from trivet_plugins.classifiers.validation import UNLABELED, Labels, Verdicts
from trivet_plugins.classifiers.votes import decide
from trivet_plugins.decomposers.rigid import decompose_rigid
from trivet_plugins.decomposers.windows import decompose_windows, to_backbones
from trivet_plugins.geometry.residues import LimitParams, PointParams, are_proteins
from trivet_plugins.hashers.pairs import hash_pairs
from trivet_plugins.matchers.triplets import count_parts


class MotifParams(LimitParams, PointParams):
    seed: int = pydantic.Field(0, ge=0)
    """For choosing which proteins of a large class lend their triplets."""


@trivet.stage(
    "classify.motifs",
    version=1,
    steps=[hash_pairs, tally_triplets, decompose_rigid, vote_by_fragments, decide],
)
def classify_by_motifs(
    graphs: trivet.Shards[Graphs],
    new: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    labels: trivet.Shards[Labels],
    params: MotifParams,
) -> trivet.Rounds[Verdicts]:
    """Classify proteins by their compact triplets of residues, and molecules by rigid motifs."""
    shards = list(graphs + new)
    proteins = np.concatenate([are_proteins(shard) for shard in shards])
    if proteins.all():
        sizes = np.concatenate([np.diff(shard.node_offsets) for shard in shards])
        parts = count_parts(int(sizes[np.flatnonzero(labels[0].targets != UNLABELED)].sum()))
        index = yield hash_pairs.on(PointParams(points=params.points), graphs=graphs + new)
        common = vars(params.limits(residues=True)) | {"seed": params.seed}
        shares = [PartParams(**common, part=part, parts=parts) for part in range(parts)]
        tallies = yield tally_triplets.on(shares, index=index, labels=labels)
    elif proteins.any():
        titles = [title for shard in shards for title in shard.titles]
        raise trivet.InputError(
            f"{titles[proteins.argmax()]} is a protein and {titles[proteins.argmin()]} is not; "
            "classify one kind of structure at a time"
        )
    else:
        cut = yield decompose_rigid.on(graphs=graphs + new)
        settings = FragmentParams(**vars(params.limits(residues=False)), windows=False)
        tallies = yield vote_by_fragments.on(settings, fragments=cut["fragments"], labels=labels)
    return (yield decide.on(graphs=graphs, ids=ids, labels=labels, tallies=tallies))


@trivet.stage(
    "classify.windows",
    version=1,
    steps=[to_backbones, decompose_windows, vote_by_fragments, decide],
)
def classify_by_windows(
    graphs: trivet.Shards[Graphs],
    new: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    labels: trivet.Shards[Labels],
    params: LimitParams,
) -> trivet.Rounds[Verdicts]:
    """Classify proteins by characteristic six-atom backbone windows (Wang 2000, section 2.6.1)."""
    backbones = yield to_backbones.on(graphs=graphs + new)
    windows = yield decompose_windows.on(graphs=backbones)
    settings = FragmentParams(**vars(params.limits(residues=False)), windows=True)
    tallies = yield vote_by_fragments.on(settings, fragments=windows, labels=labels)
    return (yield decide.on(graphs=backbones, ids=ids, labels=labels, tallies=tallies))
