"""Search, embedding and clustering in metric spaces, beside SciPy, scikit-learn and RapidFuzz."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from english_words import get_english_words_set
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform
from sklearn.manifold import MDS
from sklearn.neighbors import BallTree

import trivet
from measuring import TRIVET, medians, options, prepare, run_command, seconds_of, verdict
from trivet_plugins.estimators import AntipoleTree, FastMap, MaxMap, MetricMap

# A peer that takes milliseconds for a query is timed on this many of them.
FEW = 200


def per_query(repeats: int, **contenders: tuple[Callable[[], object], int]) -> dict[str, float]:
    seconds = medians(
        repeats, **{n: partial(seconds_of, run) for n, (run, _) in contenders.items()}
    )
    each = {name: seconds[name] / count for name, (_, count) in contenders.items()}
    print("  " + ", ".join(f"{name} {value * 1e6:,.1f} µs" for name, value in each.items()))
    return each


def clustered(count: int, spread: float) -> np.ndarray:
    """100 Gaussian clusters, with centres in the 20-dimensional unit cube."""
    rng = np.random.default_rng(0)
    return rng.random((100, 20))[rng.integers(100, size=count)] + rng.normal(0, spread, (count, 20))


def numpy_scan(points: np.ndarray, halves: np.ndarray, queries: np.ndarray) -> np.ndarray:
    found = []
    for block in np.array_split(queries, max(1, len(queries) // 16)):
        scores = halves - block @ points.T
        nearest = np.argpartition(scores, 10, axis=1)[:, :10]
        found.append(
            np.take_along_axis(nearest, np.take_along_axis(scores, nearest, 1).argsort(), 1)
        )
    return np.vstack(found)


def vectors(name: str, spread: float, count: int, repeats: int) -> None:
    queries, points = np.split(clustered(count + 2000, spread), [2000])
    print(f"10-NN among {count:,} points in {name} clusters (spread {spread})")
    print(f"  Slow peers answer {FEW} of the {len(queries):,} queries.")
    tree, halves = AntipoleTree().fit(points), (points**2).sum(axis=1) / 2
    kd_tree, ball_tree = cKDTree(points), BallTree(points)
    some = queries if spread < 0.15 else queries[:FEW]
    contenders = {
        "trivet": (lambda: tree.kneighbors(queries)[1], len(queries)),
        "cKDTree": (lambda: kd_tree.query(some, 10)[1], len(some)),
        "BallTree": (lambda: ball_tree.query(queries[:FEW], 10)[1], FEW),
        "NumPy": (lambda: numpy_scan(points, halves, queries[:FEW]), FEW),
    }
    ours, *theirs = (run() for run, _ in contenders.values())
    assert all((ours[: len(each)] == each).all() for each in theirs), "the answers differ"
    seconds = per_query(repeats, **contenders)
    own = seconds.pop("trivet")
    verdict("times as fast as the best peer", min(seconds.values()) / own, at_least=2)
    builds = seconds_of(lambda: AntipoleTree().fit(points)), seconds_of(lambda: cKDTree(points))
    print(f"  building: trivet {builds[0]:.2f} s, cKDTree {builds[1]:.2f} s")


def vantage_tree(words: list[str], rng: np.random.Generator) -> tuple | None:
    """A random vantage point; and the nearer and farther half, each with its range of distances."""
    if not words:
        return None
    vantage = words.pop(rng.integers(len(words)))
    ranked = sorted((Levenshtein.distance(vantage, word), word) for word in words)
    halves = filter(None, (ranked[: len(ranked) // 2], ranked[len(ranked) // 2 :]))
    return vantage, [(h[0][0], h[-1][0], vantage_tree([w for _, w in h], rng)) for h in halves]


def vantage_search(tree: tuple, query: str, radius: int) -> tuple[int, int]:
    """The hits and the distance calls."""
    pending, hits, calls = [tree], 0, 0
    while pending:
        vantage, halves = pending.pop()
        distance = Levenshtein.distance(query, vantage)
        hits, calls = hits + (distance <= radius), calls + 1
        pending += [half for low, high, half in halves if low - radius <= distance <= high + radius]
    return hits, calls


def calls_of(tree: AntipoleTree, queries: list[str], radius: int) -> tuple[int, int]:
    before = tree.distance_calls_
    hits = sum(map(len, tree.radius_neighbors(queries, radius)[1]))
    return hits, tree.distance_calls_ - before


def words(count: int, repeats: int) -> None:
    rng = np.random.default_rng(0)
    everything = sorted(get_english_words_set(["web2"], lower=True, alpha=True))
    chosen = rng.permutation(everything)[: count + 500].tolist()
    database, queries = chosen[:count], chosen[count - 500 :]  # Half of them are in the database.
    tree, vantage = AntipoleTree(metric="levenshtein").fit(database), vantage_tree(database[:], rng)
    # Under another name the metric is a black box, so the tree cannot look at letters.
    opaque = trivet.Metric(name="opaque", distance=Levenshtein.distance, triangle_inequality=True)
    blind, few = AntipoleTree(metric=opaque).fit(database), queries[:: len(queries) // 100]
    for radius in (1, 2):
        print(f"Radius {radius} among {count:,} words; one-by-one peers on {len(few)} queries")
        scoring = {"scorer": Levenshtein.distance, "score_cutoff": radius}

        def at_once(scoring: dict = scoring, radius: int = radius) -> np.ndarray:
            return process.cdist(queries, database, dtype=np.uint8, **scoring) <= radius

        def one_by_one(scoring: dict = scoring) -> list:
            return [process.extract(query, database, limit=None, **scoring) for query in few]

        ours = tree.radius_neighbors(queries, radius)[1]
        theirs = map(np.flatnonzero, at_once())
        assert list(map(sorted, ours)) == list(map(list, theirs)), "the answers differ"
        seconds = per_query(
            repeats,
            trivet=(partial(tree.radius_neighbors, queries, radius), len(queries)),
            cdist=(at_once, len(queries)),
            extract=(one_by_one, len(few)),
        )
        own = seconds.pop("trivet")
        verdict("times as fast as RapidFuzz's faster scan", min(seconds.values()) / own, at_least=3)
        hits, calls = np.sum([vantage_search(vantage, query, radius) for query in few], axis=0)
        for name, index in (("trivet", tree), ("trivet by distances alone", blind)):
            own_hits, own_calls = calls_of(index, few, radius)
            assert own_hits == hits, "the answers differ"
            print(f"  calls: {name} {own_calls / len(few):,.0f}, VP tree {calls / len(few):,.0f}")
            verdict("share of calls saved", 1 - own_calls / calls, at_least=0.3)


def embedding(count: int) -> None:
    print(f"{count:,} uniform 20-dimensional points in 10 dimensions, from their distances")
    true = pdist(np.random.default_rng(0).random((count, 20)))
    matrix = squareform(true)
    mds = MDS(10, metric="precomputed", init="classical_mds", n_init=1, random_state=0)
    for embedder in (*(k(metric="precomputed") for k in (FastMap, MetricMap, MaxMap)), mds):
        embedder.fit(matrix[:50, :50])
        seconds = seconds_of(partial(embedder.fit, matrix))
        if embedder is mds:
            estimated, calls = pdist(mds.embedding_), len(true)
        else:
            estimated = squareform(embedder.pairwise_distances(embedder.embedding_))
            calls = embedder.distance_calls_
        error = np.abs(estimated - true).sum() / true.sum()
        print(
            f"  {type(embedder).__name__}: error {error:.1%}, {calls:,} distances, {seconds:.3f} s"
        )


def clustering(count: int) -> None:
    print(f"Antipole clustering of {count:,} 20-dimensional points, as a whole run")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "points.npy"), clustered(count, 0.05))
        command = ["run", "cluster-objects", "input=points.npy", "method=antipole", "radius=0.6"]
        cost = run_command(*TRIVET, *command, cwd=Path(folder))
        clusters = json.loads(Path(folder, "results/metrics.json").read_text())["clusters"]
    print(f"  {clusters:,} clusters in {cost.seconds:.1f} s")
    verdict("peak GB", cost.peak_bytes / 1e9, at_most=2)


def main() -> None:
    parser = options(__doc__, data=False)
    parser.add_argument("--scale", type=float, default=1, help="share of the full sizes")
    arguments = parser.parse_args()
    prepare()
    for name, spread in (("tight", 0.02), ("looser", 0.1), ("overlapping", 0.3)):
        vectors(name, spread, int(100_000 * arguments.scale), arguments.repeats)
    words(int(45_000 * arguments.scale), arguments.repeats)
    embedding(int(1000 * arguments.scale))
    clustering(int(1_000_000 * arguments.scale))


if __name__ == "__main__":
    main()
