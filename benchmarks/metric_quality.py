"""The errors of the embedders, the clusterers, budgeted search and the Walking Path. No timings."""

import argparse
import csv
import tarfile
from collections.abc import Iterator
from pathlib import Path

import gemmi
import networkx as nx
import numpy as np
from english_words import get_english_words_set
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import squareform
from sklearn.metrics.cluster import contingency_matrix

from metric import clustered
from trivet_plugins.clusterers.methods import ClusterParams, cluster
from trivet_plugins.embedders.images import Embedding, pairs_to_check, relative_error
from trivet_plugins.estimators import AntipoleTree
from trivet_plugins.metrics.paths import Network, walking_path
from trivet_plugins.metrics.spaces import Space, space_of

METHODS = ("fastmap", "metricmap", "avgmap", "minmap", "maxmap")


def images_by_method(space: Space, k: int) -> Iterator[Space]:
    for method in METHODS:
        embedding = Embedding.fit(space, method, k, seed=0)
        yield embedding.space(embedding.project(space, space.take(embedding.references)))


def errors(name: str, space: Space, dimensions: tuple[int, ...]) -> None:
    pairs = [each[:20_000] for each in pairs_to_check(space, np.random.default_rng(0))]
    true = space.between(*pairs)
    for k in dimensions:
        cells = (relative_error(true, each.between(*pairs)) for each in images_by_method(space, k))
        print(f"| {name} | {k} | {' | '.join(f'{cell:.1%}' for cell in cells)} |", flush=True)


def retrieval(name: str, space: Space, dimensions: tuple[int, ...]) -> None:
    """The accuracy of equation 5.26, for a radius that holds 1% of the pairs."""
    pairs = pairs_to_check(space, np.random.default_rng(0))
    true = space.between(*pairs)
    near = true <= (radius := np.quantile(true, 0.01))
    for k in dimensions:
        found = [each.between(*pairs) <= radius * (1 + 1e-9) for each in images_by_method(space, k)]
        cells = (2 * (near & each).sum() / (near.sum() + each.sum()) for each in found)
        print(f"| {name} | {k} | {' | '.join(f'{cell:.0%}' for cell in cells)} |", flush=True)


def embedders() -> None:
    rng = np.random.default_rng(0)
    print(f"| Relative error | Axes | {' | '.join(METHODS)} |")
    points = space_of(rng.uniform(0, 100, (3000, 20)))
    errors("3,000 points, 20-d", points, (2, 5, 10, 15, 19, 20))
    errors("1,000 points, 20-d", space_of(rng.uniform(0, 100, (1000, 20))), (15,))
    errors("10,000 points, 20-d", space_of(rng.uniform(0, 100, (10_000, 20))), (15,))
    errors("3,000 points, 40-d", space_of(rng.uniform(0, 100, (3000, 40))), (15,))
    errors("3,000 points, 20-d, to 10⁴", space_of(rng.uniform(1, 1e4, (3000, 20))), (15,))
    # Any distances between 50 and 100 obey the triangle inequality.
    matrix = squareform(rng.uniform(50, 100, 700 * 699 // 2))
    errors("700 at random distances", space_of(matrix, "precomputed"), (5, 15, 100, 350, 699))
    words = sorted(get_english_words_set(["web2"], lower=True, alpha=True))[::200]
    matrix = squareform(space_of(words, "levenshtein").condensed())
    errors(f"{len(words):,} words", space_of(matrix, "precomputed"), (5, 15, 50))
    print(f"| Accuracy of range search | Axes | {' | '.join(METHODS)} |")
    retrieval("3,000 points, 20-d", points, (10, 15, 18, 19, 20))


def random_metric(count: int, least: float, most: float) -> Space:
    """Each distance is uniform in what the triangle inequality leaves of the range."""
    rng, matrix = np.random.default_rng(0), np.zeros((count, count))
    for new, old in zip(*np.tril_indices(count, -1), strict=True):
        ours, theirs = matrix[new, :old], matrix[old, :old]
        low, high = np.abs(ours - theirs).max(initial=least), (ours + theirs).min(initial=most)
        matrix[new, old] = matrix[old, new] = low + (high - low) * rng.random()
    return space_of(matrix, "precomputed")


def transferases(data: Path) -> Space:
    """The sequences of EC class 2.7, which holds the kinases, under the edit distance."""
    with (data / "proteins" / "labels.csv").open() as file:
        wanted = {row["id"] for row in csv.DictReader(file) if row["ec"].startswith("2.7.")}
    sequences = []
    with tarfile.open(data / "proteins" / "corpus.tar.xz") as archive:
        for member in archive:
            if Path(member.name).stem in wanted:
                model = gemmi.read_pdb_string(archive.extractfile(member).read())[0]
                names = [residue.name for chain in model for residue in chain]
                sequences.append(gemmi.one_letter_code(names))
    return space_of(squareform(space_of(sequences, "levenshtein").condensed()), "precomputed")


def general_metrics(data: Path) -> None:
    """Figures 5.6 to 5.8 and 5.11, with a fifth of their objects and axes; and proteins."""
    print(f"| Relative error | Axes | {' | '.join(METHODS)} |")
    errors("600, from 1 to 100", base := random_metric(600, 1, 100), (15, 100, 200, 300))
    for count in (400, 800, 1000):
        errors(f"{count:,}, from 1 to 100", random_metric(count, 1, 100), (200,))
    for most in (30, 100, 1000):
        errors(f"600, from 10 to {most:,}", random_metric(600, 10, most), (200,))
    proteins = transferases(data)
    errors(f"{len(proteins)} protein sequences", proteins, (5, 15, 50, 120))
    print(f"| Accuracy of range search | Axes | {' | '.join(METHODS)} |")
    retrieval("600, from 1 to 100", base, (15, 200, 300))


def cubes() -> None:
    """Four unit cubes of 100 points in 20 dimensions, three units apart on a square."""
    truth, misplaced = np.repeat(np.arange(4), 100), {}
    for seed in range(10):
        points = np.random.default_rng(seed).random((400, 20))
        points[:, :2] += 3 * np.column_stack(np.divmod(truth, 2))
        space = space_of(points)
        trials = {method: (space, method) for method in ("average", "cure", "kmeans", "antipole")}
        for name, images in zip(METHODS, images_by_method(space, 10), strict=True):
            trials[f"average on {name}"] = images, "average"
        for name, (objects, method) in trials.items():
            labels = cluster(objects, ClusterParams(method=method, k=4)).labels
            table = contingency_matrix(truth, labels)
            right = table[linear_sum_assignment(table, maximize=True)].sum()
            misplaced.setdefault(name, []).append(1 - right / len(truth))
    for name, shares in misplaced.items():
        print(f"{name}: {np.mean(shares):.2%} misplaced, at worst {max(shares):.2%}")


def budgets() -> None:
    for spread in (0.1, 0.3):
        queries, points = np.split(clustered(100_200, spread), [200])
        exact = AntipoleTree().fit(points).kneighbors(queries)[1]
        for budget in (300, 1000, 3000, 10_000):
            found = AntipoleTree(budget=budget).fit(points).kneighbors(queries)[1]
            recall = (found[:, :, None] == exact[:, None]).sum() / exact.size
            print(f"spread {spread}, budget {budget:,}: recall {recall:.1%}", flush=True)


def walks(count: int) -> None:
    kinds = {
        "Sparse, 3,000 edges": lambda seed: nx.gnm_random_graph(1000, 3000, seed),
        "Dense, 20,000 edges": lambda seed: nx.gnm_random_graph(1000, 20_000, seed),
        "Grid, 25 × 40": lambda seed: nx.grid_2d_graph(25, 40),
    }
    print("| Graphs | Searches | Rank | Error |")
    for name, make in kinds.items():
        results = []
        for seed in range(count):
            graph = make(seed)
            graph = graph.subgraph(max(nx.connected_components(graph), key=len))
            matrix = nx.to_scipy_sparse_array(graph, format="coo", dtype=float)
            edges = np.column_stack(matrix.coords)[matrix.row < matrix.col]
            lengths = np.random.default_rng(seed).uniform(1, 10, len(edges))
            weights = type(matrix)((lengths, tuple(edges.T.astype(np.int32))), shape=matrix.shape)
            sums = shortest_path(weights.tocsr(), directed=False).sum(axis=1)
            center, searches = walking_path(
                Network.of(len(sums), edges, lengths), np.arange(len(sums))
            )
            results.append(
                (searches, 1 + (sums < sums[center]).sum(), sums[center] / sums.min() - 1)
            )
        searches, rank, error = np.mean(results, axis=0)
        print(f"| {name} | {searches:.0f} | {rank:.1f} | {error:.2%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["embedders", "general", "cubes", "budgets", "walks"])
    parser.add_argument("data", type=Path, nargs="?", help="for general: the folder of data sets")
    parser.add_argument("--graphs", type=int, default=25, help="how many of each kind")
    arguments = parser.parse_args()
    if arguments.part == "general" and not arguments.data:
        parser.error("general needs the folder of data sets")
    parts = {
        "embedders": embedders,
        "general": lambda: general_metrics(arguments.data),
        "cubes": cubes,
        "budgets": budgets,
        "walks": lambda: walks(arguments.graphs),
    }
    parts[arguments.part]()
