"""Wei and Levoy's multi-resolution texture synthesis (Reforgiato's thesis, 5.3)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from trivet_imaging.image import Bytes, Rows
from trivet_imaging.search import Indexer, index, squared_distances

_BLUR = np.array([1, 4, 6, 4, 1]) / 16
# The three pixels above, the one to the left, and the pixel itself as the coarser level left it.
_ADJACENT = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 0)])


class Texture(NamedTuple):
    """A synthesized image.

    Attributes:
        pixels: (height, width, channels)
        nearest: (height, width) from each pixel's neighborhood to the one that the search found.
        chosen: (height, width) the same, to that of the pixel that was copied.
    """

    pixels: Bytes
    nearest: NDArray[np.float64]
    chosen: NDArray[np.float64]


class Level(NamedTuple):
    """An image, and the next coarser one with a margin of half a window, unless there is none."""

    pixels: Bytes
    coarser: Bytes | None


def smallest_sample(levels: int, window: int) -> int:
    """The side that leaves room for more than one window at the coarsest level."""
    return (window << (levels - 1)) + 1


def neighborhood_size(levels: int, window: int) -> int:
    """In pixels, at the finest level."""
    return window**2 // 2 + ((window - 2) ** 2 if levels > 1 else 0)


def synthesize(
    sample: Bytes,
    shape: tuple[int, int],
    *,
    levels: int = 3,
    window: int = 7,
    coherence: float = 0.5,
    seed: int = 0,
    indexer: Indexer = index,
) -> Texture:
    """Grow an image of (height, width) that looks like `sample`, (rows, columns, channels).

    Args:
        window: The odd side of a neighborhood.
        coherence: A pixel that continues an adjacent pixel's patch of the sample is preferred
            while it is at most this share farther than the nearest. 0 always takes the nearest.
    """
    if min(sample.shape[:2]) < (least := smallest_sample(levels, window)):
        raise ValueError(f"the sample must have {least} pixels each way, got {sample.shape[:2]}")
    margin = window // 2
    samples, canvases = [sample], [np.add(shape, 2 * margin)]
    for _ in range(levels - 1):
        samples.append(_halved(samples[-1]))
        canvases.append((canvases[-1] + 1) // 2 + 2 * margin)
    inside = (slice(margin, -margin),) * 2
    origins = np.random.default_rng(seed).integers(samples[-1].shape[:2], size=(*canvases[-1], 2))
    coarser_sample = coarser_canvas = None
    for pixels, size in zip(samples[::-1], canvases[::-1], strict=True):
        if coarser_canvas is not None:
            origins = np.minimum(_doubled(origins[inside], size), np.subtract(pixels.shape[:2], 1))
        canvas = Level(pixels[origins[..., 0], origins[..., 1]], coarser_canvas)
        texture = _scan(Level(pixels, coarser_sample), canvas, origins, window, coherence, indexer)
        coarser_canvas = canvas.pixels
        coarser_sample = np.pad(pixels, [(margin, margin)] * 2 + [(0, 0)], mode="reflect")
    return texture


def _halved(pixels: Bytes) -> Bytes:
    blurred = np.pad(pixels, [(2, 2), (2, 2), (0, 0)], mode="reflect").astype(np.float64)
    for axis in range(2):
        blurred = sliding_window_view(blurred, len(_BLUR), axis=axis) @ _BLUR
    return np.rint(blurred[::2, ::2]).astype(np.uint8)


def _places(shape: Rows) -> Rows:
    return np.argwhere(np.ones(shape, dtype=bool)).reshape(*shape, 2)


def _doubled(origins: Rows, shape: Rows) -> Rows:
    """Where in the finer sample each pixel of the finer canvas would come from."""
    halves, within = np.divmod(_places(shape), 2)
    doubled: Rows = 2 * origins[halves[..., 0], halves[..., 1]] + within
    return doubled


class _Neighborhoods:
    """The pixels of a window that precede its center, then a smaller window one level down."""

    def __init__(self, level: Level, window: int) -> None:
        self._margin = window // 2
        self._preceding = window**2 // 2 * level.pixels.shape[2]
        self._own = self._windows(level.pixels, window)
        self._coarser = None if level.coarser is None else self._windows(level.coarser, window - 2)

    @staticmethod
    def _windows(pixels: Bytes, side: int) -> Bytes:
        return sliding_window_view(pixels, (side, side, pixels.shape[2]))

    def at(self, ys: Rows, xs: Rows) -> Bytes:
        own = self._own[ys - self._margin, xs - self._margin].reshape(len(ys), -1)
        parts = [own[:, : self._preceding]]
        if self._coarser is not None:
            parts.append(self._coarser[ys // 2 + 1, xs // 2 + 1].reshape(len(ys), -1))
        return np.concatenate(parts, axis=1)


def _fronts(shape: Rows, margin: int) -> list[Rows]:
    """Slanted lines of (y, x), each of which needs only pixels of the lines before it.

    Taking these in turn gives what a raster scan gives, and lets a search take many queries.
    """
    places = _places(shape).reshape(-1, 2)
    turns = places @ [margin + 1, 1]
    order = np.argsort(turns, kind="stable")
    return np.split(places[order], np.flatnonzero(np.diff(turns[order])) + 1)


def _scan(
    sample: Level, canvas: Level, origins: Rows, window: int, coherence: float, indexer: Indexer
) -> Texture:
    """Replace all of the canvas but its margin. `origins` follows where each pixel came from."""
    margin = window // 2
    room, shape = (np.subtract(level.pixels.shape[:2], 2 * margin) for level in (sample, canvas))
    places = _places(room).reshape(-1, 2) + margin
    vectors = _Neighborhoods(sample, window).at(*places.T)
    colors = sample.pixels[margin:-margin, margin:-margin].reshape(len(places), -1)
    search, neighborhoods = indexer(vectors), _Neighborhoods(canvas, window)
    nearest, chosen = np.empty((2, *shape))
    for front in _fronts(shape, margin):
        ys, xs = front.T + margin
        queries = neighborhoods.at(ys, xs)
        rows = search(queries)
        squares = found = squared_distances(queries, vectors[rows])
        if coherence:
            adjacent = origins[ys[:, None] + _ADJACENT[:, 0], xs[:, None] + _ADJACENT[:, 1]]
            sequels, to_sequels = _best_sequels(adjacent - margin, room, queries, vectors)
            continues = to_sequels <= (1 + coherence) ** 2 * found
            rows = np.where(continues, sequels, rows)
            squares = np.where(continues, to_sequels, found)
        canvas.pixels[ys, xs], origins[ys, xs] = colors[rows], places[rows]
        nearest[*front.T], chosen[*front.T] = found, squares
    return Texture(canvas.pixels[margin:-margin, margin:-margin], np.sqrt(nearest), np.sqrt(chosen))


def _best_sequels(
    adjacent: Rows, room: Rows, queries: Bytes, vectors: Bytes
) -> tuple[Rows, NDArray[np.float64]]:
    """The row and squared distance of the best pixel that continues an adjacent one's patch.

    Args:
        adjacent: (queries, 5, 2) where the adjacent pixels came from, within the sample's `room`.
    """
    places = adjacent - _ADJACENT
    fits = ((places >= 0) & (places < room)).all(axis=2)
    rows = (places[..., 0] * room[1] + places[..., 1]) * fits
    squares = np.where(fits, squared_distances(queries[:, None], vectors[rows]), np.inf)
    best = np.arange(len(rows)), squares.argmin(axis=1)
    return rows[best], squares[best]
