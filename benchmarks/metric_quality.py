"""The errors of the embedders, of budgeted search and of the Walking Path. Nothing is timed."""

import argparse

import networkx as nx
import numpy as np
from english_words import get_english_words_set
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import squareform

from metric import clustered
from trivet_plugins.embedders.images import Embedding, pairs_to_check, relative_error
from trivet_plugins.estimators import AntipoleTree
from trivet_plugins.metrics.paths import Network, walking_path
from trivet_plugins.metrics.spaces import Space, space_of

METHODS = ("fastmap", "metricmap", "avgmap", "minmap", "maxmap")


def errors(name: str, space: Space, dimensions: tuple[int, ...]) -> None:
    pairs = [each[:20_000] for each in pairs_to_check(space, np.random.default_rng(0))]
    true = space.between(*pairs)
    for k in dimensions:
        cells = []
        for method in METHODS:
            embedding = Embedding.fit(space, method, k, seed=0)
            images = embedding.project(space, space.take(embedding.references))
            cells.append(f"{relative_error(true, embedding.space(images).between(*pairs)):.1%}")
        print(f"| {name} | {k} | {' | '.join(cells)} |", flush=True)


def embedders() -> None:
    rng = np.random.default_rng(0)
    print(f"| Objects | Axes | {' | '.join(METHODS)} |")
    errors("3,000 points, 20-d", space_of(rng.uniform(0, 100, (3000, 20))), (2, 5, 10, 15, 19, 20))
    errors("1,000 points, 20-d", space_of(rng.uniform(0, 100, (1000, 20))), (15,))
    errors("10,000 points, 20-d", space_of(rng.uniform(0, 100, (10_000, 20))), (15,))
    errors("3,000 points, 40-d", space_of(rng.uniform(0, 100, (3000, 40))), (15,))
    # Any distances between 50 and 100 obey the triangle inequality.
    matrix = squareform(rng.uniform(50, 100, 700 * 699 // 2))
    errors("700 at random distances", space_of(matrix, "precomputed"), (5, 15, 100, 350, 699))
    words = sorted(get_english_words_set(["web2"], lower=True, alpha=True))[::200]
    matrix = squareform(space_of(words, "levenshtein").condensed())
    errors(f"{len(words):,} words", space_of(matrix, "precomputed"), (5, 15, 50))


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
    parser.add_argument("part", choices=["embedders", "budgets", "walks"])
    parser.add_argument("--graphs", type=int, default=10, help="how many of each kind")
    arguments = parser.parse_args()
    parts = {"embedders": embedders, "budgets": budgets, "walks": lambda: walks(arguments.graphs)}
    parts[arguments.part]()
