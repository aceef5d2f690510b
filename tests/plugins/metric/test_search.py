"""The indexes against a linear scan."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import trivet
from reference import metric as reference
from trivet_plugins.estimators import AntipoleTree, VAFile
from trivet_plugins.metrics.spaces import space_of
from trivet_plugins.metrics.tournaments import Groups, antipoles, medians


def check(index, queries, matrix, ks=(1, 7, 40)):
    """Radii are distances that occur, so objects lie exactly on the boundary."""
    for k in ks:
        found, rows = index.kneighbors(queries, k)
        assert rows.tolist() == [reference.scan(row, k) for row in matrix]
        assert found == pytest.approx(np.take_along_axis(matrix, rows, 1), rel=1e-9, abs=0)
    for radius in (0, *np.quantile(matrix, [0.01, 0.2], method="lower")):
        rows = index.radius_neighbors(queries, radius)[1]
        assert list(map(list, rows)) == [reference.scan(row, radius=radius) for row in matrix]


def counted(distance, triangle_inequality=True):
    calls = []

    def logged(first, second):
        calls.append(1)
        return distance(first, second)

    return trivet.Metric(
        name="own", distance=logged, triangle_inequality=triangle_inequality
    ), calls


def strings(rng, count, longest, letters="abcé𝄞A"):
    return ["".join(rng.choice(list(letters), rng.integers(longest))) for _ in range(count)]


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "hamming", "jaccard"])
@pytest.mark.parametrize("dimensions", [1, 2, 7])
@pytest.mark.parametrize("leaf_size", [1, 70, None])
def test_grids_full_of_ties_and_duplicates(metric, dimensions, leaf_size):
    rng = np.random.default_rng(dimensions)
    points, queries = (rng.integers(4, size=(count, dimensions)) for count in (600, 20))
    matrix = reference.distances(queries, points, metric)
    check(AntipoleTree(metric=metric, leaf_size=leaf_size).fit(points), queries, matrix)
    if metric in ("euclidean", "manhattan"):
        check(VAFile(metric=metric).fit(points), queries, matrix)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (2.0**-80, 0), (2.0**200, 0), (1, 2.0**40)])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_single_precision_screens_lose_nothing(scale, shift, metric):
    rng = np.random.default_rng(1)
    points = rng.integers(8, size=(900, 5)) + 2.0**26 * rng.integers(3, size=(900, 1))
    queries = np.vstack([points[:15] + 1, [[2.0**90] * 5]]) * scale + shift
    points = points * scale + shift
    matrix = reference.distances(queries, points, metric)
    check(AntipoleTree(metric=metric, leaf_size=100).fit(points), queries, matrix)
    check(VAFile(metric=metric).fit(points), queries, matrix)


@pytest.mark.parametrize("scale", [1, 2.0**100])
def test_searches_that_the_tree_cannot_prune_end_in_a_scan(scale):
    rng = np.random.default_rng(0)
    points = rng.integers(2, size=(3001, 100)) * scale
    points[:400, 10:] = 9 * scale
    queries = np.vstack([points[395:405], [[2.0**140 * scale] * 100]])
    tree = AntipoleTree().fit(points)
    check(tree, queries, reference.distances(queries, points, "euclidean"))
    calls = []
    for query in queries[[0, 9]]:
        before = tree.distance_calls_
        tree.kneighbors([query])
        calls.append(tree.distance_calls_ - before)
    assert calls[0] < len(points) // 4 and calls[1] > len(points)


def test_angles():
    points = np.random.default_rng(2).normal(size=(800, 4))
    matrix = reference.distances(points[:20], points[20:], "angular")
    found, rows = AntipoleTree(metric="angular").fit(points[20:]).kneighbors(points[:20])
    assert rows.tolist() == [reference.scan(row, 10) for row in matrix]
    assert found == pytest.approx(np.sort(matrix)[:, :10])


@pytest.mark.parametrize(("count", "longest", "asked"), [(700, 9, 15), (60, 90, 4)])
def test_words_and_long_strings(count, longest, asked):
    rng = np.random.default_rng(3)
    words = strings(rng, count, longest)
    queries = [*strings(rng, asked, longest, "abcxé"), "", ("ab" * 40)[: min(longest, 64)]]
    queries += ["a" * 65] * (longest > 64)
    matrix = reference.distances(queries, words, "levenshtein")
    for leaf_size in (4, None):
        check(AntipoleTree(metric="levenshtein", leaf_size=leaf_size).fit(words), queries, matrix)


def test_python_metric_prunes_and_is_counted():
    numbers = np.random.default_rng(4).integers(10_000, size=1500).tolist()
    metric, calls = counted(lambda a, b: abs(a - b))
    tree = AntipoleTree(metric=metric).fit(numbers)
    built = len(calls)
    tree.kneighbors(numbers[:50], 3)
    assert tree.distance_calls_ == len(calls) < built + 50 * 60
    check(tree, [5, 5000], np.abs(np.subtract.outer([5, 5000], numbers)))


def test_a_deep_tree_keeps_the_right_pivots():
    numbers = (1.5 ** np.arange(90)).tolist()
    tree = AntipoleTree(metric=counted(lambda a, b: abs(a - b))[0], leaf_size=4).fit(numbers[::2])
    tree.partial_fit(numbers[1::2])
    assert tree._tree.depth.max() > 16
    check(tree, numbers, np.abs(np.subtract.outer(numbers, numbers[::2] + numbers[1::2])))


def test_no_pruning_without_the_triangle_inequality():
    numbers = np.random.default_rng(5).random(300).tolist()
    metric, calls = counted(lambda a, b: (a - b) ** 2, triangle_inequality=False)
    with pytest.warns(UserWarning, match="does not promise the triangle inequality"):
        tree = AntipoleTree(metric=metric).fit(numbers)
    tree.kneighbors([0.5])
    assert len(calls) == 300
    matrix = np.subtract.outer([0.2, 0.9], numbers) ** 2
    check(tree, [0.2, 0.9], matrix)
    check(AntipoleTree(metric=metric, budget=300).fit(numbers), [0.2, 0.9], matrix)


@pytest.mark.parametrize(
    ("value", "error"), [(None, KeyError), (np.nan, ValueError), (-1, ValueError)]
)
def test_a_failing_metric_raises_through_the_kernel(value, error):
    def distance(a, b):
        return abs(a - b) if a < 99 else {}[a] if value is None else value

    tree = AntipoleTree(metric=counted(distance)[0]).fit(range(50))
    with pytest.raises(error):
        tree.kneighbors([1, 99, 2])
    assert tree.kneighbors([7], 1)[1].tolist() == [[7]]


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_budget_is_kept_and_more_of_it_finds_more(metric):
    rng = np.random.default_rng(6)
    points, queries = rng.random((4000, 8)), rng.random((40, 8))
    true = [set(reference.scan(row, 5)) for row in reference.distances(queries, points, metric)]
    recalls = []
    for budget in (5, 100, 400, 10_000):
        tree = AntipoleTree(5, metric=metric, budget=budget).fit(points)
        for query in queries[:5]:
            before = tree.distance_calls_
            tree.kneighbors([query])
            assert tree.distance_calls_ - before <= budget
        rows = tree.kneighbors(queries)[1]
        recalls.append(
            np.mean([len(each & set(row)) / 5 for each, row in zip(true, rows, strict=True)])
        )
    assert recalls == sorted(recalls) and recalls[2] > 0.7 and recalls[3] == 1
    with pytest.raises(ValueError, match="budget of 4 cannot find 5"):
        tree.set_params(budget=4).kneighbors(queries)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "levenshtein"])
def test_insertion_and_the_mapped_form(metric):
    rng = np.random.default_rng(7)
    drift = np.arange(520)[:, None] // 40
    objects = (
        strings(rng, 520, 8) if metric == "levenshtein" else rng.integers(9, size=(520, 3)) + drift
    )
    queries, matrix = objects[::40], reference.distances(objects[::40], objects, metric)
    tree = AntipoleTree(metric=metric, leaf_size=16)
    for start, end in ((0, 1), (1, 2), (2, 200), (200, 201), (201, 500)):
        tree.partial_fit(objects[start:end])
    assert np.diff(tree._tree.offsets).max() <= 16
    tree.save("tree")
    with pytest.raises(FileExistsError):
        tree.save("tree")
    loaded = AntipoleTree.load("tree")
    assert loaded.get_params() == tree.get_params() and not loaded._tree.order.flags.owndata
    check(loaded, queries, matrix[:, :500])
    check(loaded.partial_fit(objects[500:]), queries, matrix)


def test_answers_longer_than_one_buffer():
    points = np.random.default_rng(8).random((1100, 2))
    matrix = reference.distances(points, points, "euclidean")
    for index in (AntipoleTree(), VAFile()):
        rows = index.fit(points).radius_neighbors(points, 0.3)[1]
        assert [len(each) for each in rows] == (matrix <= 0.3).sum(axis=1).tolist()
        assert list(rows[-1]) == reference.scan(matrix[-1], radius=0.3)


@pytest.mark.parametrize(("dimensions", "least"), [(2, np.cos(np.pi / 16)), (6, 0.7)])
def test_tournaments_come_near_the_exact_answers(dimensions, least):
    rng = np.random.default_rng(9)
    for _ in range(10):
        points = rng.normal(size=(400, dimensions))
        space, everything = space_of(points), Groups.one(np.arange(400), rng)
        assert antipoles(space, everything, rng)[1][0] >= least * pdist(points).max()
        sums = reference.distances(points, points, "euclidean").sum(axis=1)
        assert sums[medians(space, everything, rng)[0]] <= 1.1 * sums.min()
        assert space.calls < 5 * 400
