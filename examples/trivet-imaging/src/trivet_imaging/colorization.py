"""Color for a gray image, from the pixels of another that look alike (Reforgiato's thesis, 5.4)."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from trivet_imaging.image import Bytes
from trivet_imaging.search import Indexer, distinct, index

Features = Literal["lpn", "ls", "una"]

_WINDOW = 5
_LUMA = np.array([299, 587, 114])
"""Y of YUV (ITU-R BT.601), in thousandths."""


def luminance(pixels: Bytes) -> Bytes:
    """(height, width) of a gray or RGB image."""
    return pixels[..., 0] if pixels.shape[2] == 1 else _bytes(pixels @ _LUMA / 1000)


def describe(gray: Bytes, features: Features) -> Bytes:
    """A vector for each pixel, row by row. The image is mirrored at its edges."""
    padded = np.pad(gray, _WINDOW // 2, mode="reflect")
    windows = sliding_window_view(padded, (_WINDOW, _WINDOW)).reshape(gray.size, -1)
    if features == "lpn":
        return windows
    means = windows.mean(axis=1)
    squares = np.einsum("ij,ij->i", windows, windows, dtype=np.int32) / _WINDOW**2
    deviations = _bytes(np.sqrt(squares - means**2))
    return np.column_stack([gray.ravel() if features == "ls" else windows, deviations])


def colorize(
    gray: Bytes, source: Bytes, *, features: Features = "lpn", indexer: Indexer = index
) -> Bytes:
    """An RGB image with the luminance `gray`, (height, width), and the colors of `source`."""
    vectors = describe(luminance(source), features)
    # U and V are linear in RGB less Y, so moving that moves them.
    chroma = (source - (source @ _LUMA / 1000)[..., None]).reshape(-1, 3)
    firsts, kinds = distinct(vectors)
    sums = np.column_stack([np.bincount(kinds, channel) for channel in chroma.T])
    palette = sums / np.bincount(kinds)[:, None]
    queries = describe(gray, features)
    asked, answers = distinct(queries)
    rows = indexer(vectors[firsts])(queries[asked])[answers]
    return _in_gamut(gray[..., None].astype(np.float64), palette[rows].reshape(*gray.shape, 3))


def _in_gamut(gray: NDArray[np.float64], chroma: NDArray[np.float64]) -> Bytes:
    """Fade a color that does not fit. Clipping a channel would change the luminance."""
    room = np.where(chroma > 0, 255 - gray, gray)
    fits = np.divide(room, np.abs(chroma), out=np.ones_like(room), where=np.abs(chroma) > room)
    return _bytes(gray + chroma * fits.min(axis=2, keepdims=True))


def psnr(original: Bytes, other: Bytes) -> float:
    """The peak signal-to-noise ratio in dB, averaged over channels; infinite if one is equal."""
    errors = np.square(np.subtract(original, other, dtype=np.float64)).mean(axis=(0, 1))
    return float(np.mean(10 * np.log10(255**2 / errors))) if errors.all() else np.inf


def _bytes(values: NDArray[np.float64]) -> Bytes:
    return np.rint(values).astype(np.uint8)
