"""examples/trivet-imaging: exact search beside two compiled full searches, and its quality.

Each search builds its index and answers the very queries of one synthesis, batch by batch.
"""

import functools
import sys
from pathlib import Path

import numba
import numpy as np
import PIL.Image
import skimage.data

from measuring import medians, options, prepare, seconds_of, verdict

sys.path.insert(0, str(Path(__file__).parents[1] / "examples/trivet-imaging/src"))

from trivet_imaging.colorization import colorize, luminance, psnr
from trivet_imaging.search import index, squared_distances
from trivet_imaging.synthesis import synthesize

TEXTURES = {
    "brick": skimage.data.brick,
    "grass": skimage.data.grass,
    "gravel": skimage.data.gravel,
    "tissue": skimage.data.immunohistochemistry,
}
BUDGET = 256


def halved(pixels):
    return np.atleast_3d(np.asarray(PIL.Image.fromarray(pixels).reduce(2)))


@numba.njit(fastmath=True, _nrt=False)
def scan_blocks(blocks, queries, sums, least, rows):
    """Blocks are (dimensions, 128), so the inner loop is vectorized, and each stays in cache."""
    for number in range(len(blocks)):
        for query in range(len(queries)):
            block, point = blocks[number], queries[query]
            for lane in range(len(sums)):
                sums[lane] = 0
            for axis in range(0, len(point), 4):
                a, b, c, d = block[axis], block[axis + 1], block[axis + 2], block[axis + 3]
                w, x, y, z = point[axis], point[axis + 1], point[axis + 2], point[axis + 3]
                for lane in range(len(sums)):
                    e, f, g, h = a[lane] - w, b[lane] - x, c[lane] - y, d[lane] - z
                    sums[lane] += e * e + f * f + g * g + h * h
            nearer, bound = 0, least[query]
            for lane in range(len(sums)):
                nearer += sums[lane] < bound
            if nearer:
                for lane in range(len(sums)):
                    if sums[lane] < least[query]:
                        least[query], rows[query] = sums[lane], number * len(sums) + lane


def loop_search(vectors):
    def widened(rows):
        return np.pad(rows.astype(np.float32), ((0, 0), (0, -rows.shape[1] % 4)))

    padded = widened(np.pad(vectors, ((0, -len(vectors) % 128), (0, 0)), mode="edge"))
    blocks = np.ascontiguousarray(padded.reshape(-1, 128, padded.shape[1]).transpose(0, 2, 1))

    def search(queries):
        rows = np.empty(len(queries), dtype=np.int64)
        least = np.full(len(queries), 1e30, dtype=np.float32)
        scan_blocks(blocks, widened(queries), np.empty(128, dtype=np.float32), least, rows)
        return rows

    return search


def blas_search(vectors):
    """One matrix product a batch. The numbers are integers below 2**24, so it is exact."""
    centered = vectors.astype(np.float32) - 128
    table = np.vstack([-2 * centered.T, np.square(centered).sum(axis=1)])

    def search(queries):
        points = np.ones((len(queries), len(table)), dtype=np.float32)
        points[:, :-1] = queries - np.float32(128)
        return (points @ table).argmin(axis=1)

    return search


def recorded(sample):
    """The vectors and the batches of queries of each level, for an image of twice the side."""
    levels = []

    def indexer(vectors):
        search, batches = index(vectors), []
        levels.append((vectors, batches))
        return lambda queries: batches.append(queries) or search(queries)

    synthesize(sample, (2 * len(sample),) * 2, indexer=indexer)
    return levels


def compare(name, sample, repeats):
    levels, answers = recorded(sample), {}

    def replay(contender, indexer):
        answers[contender] = [
            np.concatenate(list(map(indexer(vectors), batches))) for vectors, batches in levels
        ]

    def distances(contender):
        squares = [
            squared_distances(np.concatenate(batches), vectors[rows])
            for (vectors, batches), rows in zip(levels, answers[contender], strict=True)
        ]
        return np.sqrt(np.concatenate(squares))

    indexers = {
        "exact": index,
        "approximate": functools.partial(index, budget=BUDGET),
        "loop": loop_search,
        "blas": blas_search,
    }
    for indexer in indexers.values():
        indexer(levels[0][0])(levels[0][1][0])
    timed = {
        key: lambda key=key: seconds_of(lambda: replay(key, indexers[key])) for key in indexers
    }
    seconds = medians(repeats, **timed)
    for peer in ("loop", "blas"):
        assert all(map(np.array_equal, answers["exact"], answers[peer])), f"{peer} disagrees"
    print(f"{name}: " + ", ".join(f"{key} {each:.2f} s" for key, each in seconds.items()))
    print(f"  exact search picks the same neighbor for all {len(distances('exact')):,} pixels")
    farther = distances("approximate").mean() / distances("exact").mean() - 1
    print(f"  approximate search's are {farther:.1%} farther")
    for peer, about in (("loop", "a Numba"), ("blas", "a BLAS")):
        verdict(f"speedup over {about} full search", seconds[peer] / seconds["exact"], at_least=3)


def report_psnr():
    source, original = map(halved, skimage.data.stereo_motorcycle()[:2])
    gray = luminance(original)
    print(f"PSNR of the motorcycle, left gray: {psnr(original, gray[..., None]):.2f} dB")
    for features in ("lpn", "ls", "una"):
        exact, rough = (
            psnr(original, colorize(gray, source, features=features, indexer=indexer))
            for indexer in (index, functools.partial(index, budget=BUDGET))
        )
        print(f"  {features}: exact {exact:.2f} dB, approximate {rough:.2f} dB")


def main():
    parser = options(__doc__, data=False)
    parser.add_argument("--side", type=int, default=160, help="of each sample, from 32 to 256")
    arguments = parser.parse_args()
    prepare()
    margin = (256 - arguments.side) // 2
    center = (slice(margin, margin + arguments.side),) * 2
    for name, load in TEXTURES.items():
        compare(name, halved(load())[center], arguments.repeats)
    report_psnr()


if __name__ == "__main__":
    main()
