"""Classifying by the nearest neighbours under a graph kernel."""

import numpy as np
import pydantic

import trivet
from trivet.data import Graphs, Ids, Texts
from trivet_plugins.classifiers.validation import Labels, Verdicts
from trivet_plugins.embedders.kernel_features import FeatureParams, KernelFeatures, kernel_features
from trivet_plugins.hashers.kernel_table import KernelTable, hash_kernel
from trivet_plugins.matchers.kernel_scan import Scanner

_NO_DISTANCE = 1e-9


class KernelParams(FeatureParams):
    k: int = pydantic.Field(5, ge=1)
    """How many neighbours vote."""


class VoteParams(trivet.Params):
    k: int
    first: int
    """The number of the shard's first structure."""


@trivet.stage("classify.vote", version=2)
def vote(
    features: KernelFeatures,
    index: trivet.Shards[KernelTable],
    ids: trivet.Shards[Ids],
    labels: Labels,
    params: VoteParams,
) -> Verdicts:
    names = Texts.concatenate([shard.ids for shard in ids])
    scanner, last = Scanner(index), params.first + len(features)
    structures, predicted, scores, evidence = [], [], [], []
    for train, test in labels.splits(max(0, last - len(names))):
        wanted = np.zeros(len(names), np.bool_)
        wanted[train] = True
        for structure in test[(params.first <= test) & (test < last)].tolist():
            probe = features.probe(structure - params.first)
            numbers, distances = scanner.nearest(probe, params.k, wanted)
            votes = np.bincount(labels.targets[numbers], 1 / (distances + _NO_DISTANCE))
            structures.append(structure)
            predicted.append(votes.argmax())
            scores.append(votes.max() / votes.sum())
            evidence.append(" ".join(map(names.__getitem__, numbers.tolist())))
    return Verdicts(
        structures=np.array(structures, np.int64),
        predicted=np.array(predicted, np.int64),
        scores=np.array(scores, np.float64),
        evidence=Texts.of(evidence),
    )


@trivet.stage("classify.kernel", version=1, steps=[kernel_features, hash_kernel, vote])
def classify_by_kernel(
    graphs: trivet.Shards[Graphs],
    new: trivet.Shards[Graphs],
    ids: trivet.Shards[Ids],
    labels: trivet.Shards[Labels],
    params: KernelParams,
) -> trivet.Rounds[Verdicts]:
    """Let each structure's k nearest by graph kernel vote, each with 1 / its distance."""
    described = FeatureParams(**params.model_dump(exclude={"k"}))
    features = yield kernel_features.on(described, graphs=graphs + new)
    index = yield hash_kernel.on(features=features[: len(graphs)])
    firsts = np.cumsum([0, *map(len, features)]).tolist()
    verdicts = yield [
        vote.on(
            VoteParams(k=params.k, first=firsts[shard]),
            features=features[shard : shard + 1],
            index=index,
            ids=ids,
            labels=labels,
        )
        for shard in range(len(features))
    ]
    return sum(verdicts[1:], verdicts[0])
