"""Plain versions of what the metric-space algorithms compute."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist


def edit_distance(first, second):
    row = list(range(len(second) + 1))
    for number, letter in enumerate(first, 1):
        above, row = row, [number]
        for place, other in enumerate(second):
            row.append(min(above[place] + (letter != other), above[place + 1] + 1, row[-1] + 1))
    return row[-1]


def distances(queries, objects, metric):
    if metric == "levenshtein":
        return np.array([[edit_distance(a, b) for b in objects] for a in queries], dtype=float)
    if metric == "angular":
        return np.arccos(np.clip(1 - cdist(queries, objects, "cosine"), -1, 1))
    if metric == "hamming":
        return (queries[:, None] != objects).sum(axis=2).astype(float)
    if metric == "jaccard":
        return cdist(queries != 0, objects != 0, "jaccard")
    return cdist(queries, objects, {"manhattan": "cityblock"}.get(metric, metric))


def scan(row, k=None, radius=np.inf):
    """The nearest objects' rows, ties in input order."""
    return [each for each in np.argsort(row, kind="stable")[:k] if row[each] <= radius]


def cure(points, k, count=10, shrink=0.3):
    def representatives(members):
        own, mean = points[members], points[members].mean(axis=0)
        chosen = [cdist([mean], own).argmax()]
        while len(chosen) < min(count, len(own)):
            chosen.append(cdist(own[chosen], own).min(axis=0).argmax())
        return own[chosen] + shrink * (mean - own[chosen])

    clusters = [[row] for row in range(len(points))]
    while len(clusters) > k:
        standing = list(map(representatives, clusters))
        pairs = itertools.combinations(range(len(clusters)), 2)
        kept, gone = min(pairs, key=lambda pair: cdist(*(standing[each] for each in pair)).min())
        clusters[kept] += clusters.pop(gone)
    return {frozenset(members) for members in clusters}


def partition(labels):
    return {frozenset(np.flatnonzero(labels == each).tolist()) for each in set(labels)}


def four_cubes(rng):
    """100 points in each of four 20-d unit cubes, three units apart on a square."""
    points, labels = rng.random((400, 20)), np.arange(400) // 100
    points[:, :2] += 3 * np.column_stack([labels % 2, labels // 2])
    return points, labels
