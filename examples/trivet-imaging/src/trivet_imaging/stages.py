"""The two algorithms as stages."""

import functools
import math
from typing import Literal, NamedTuple

import pydantic
import trivet
from trivet.data import Document

from trivet_imaging.colorization import Features, colorize, describe, luminance, psnr
from trivet_imaging.image import Image
from trivet_imaging.search import Indexer, index
from trivet_imaging.synthesis import neighborhood_size, smallest_sample, synthesize

_USUAL_BUDGET = 256
# A tree takes about 25 bytes for each while it is built.
_MOST_NUMBERS = 1 << 27


class SearchParams(trivet.Params):
    search: Literal["exact", "approximate"] = "exact"
    """Whether to find the nearest neighborhood, or the nearest within the budget."""
    budget: int | None = pydantic.Field(default=None, ge=1)
    """The most distances that an approximate search computes for one pixel; by default 256."""

    @pydantic.field_validator("budget")
    @classmethod
    def _is_used(cls, budget: int | None, info: pydantic.ValidationInfo) -> int | None:
        if budget is not None and info.data.get("search") == "exact":
            raise ValueError("limits only an approximate search; add search=approximate")
        return budget


class TextureParams(SearchParams):
    width: int | None = pydantic.Field(default=None, ge=1, le=4096)
    """In pixels; by default twice the sample's."""
    height: int | None = pydantic.Field(default=None, ge=1, le=4096)
    """In pixels; by default twice the sample's."""
    levels: int = pydantic.Field(default=3, ge=1, le=8)
    """How many resolutions to work through, each twice the last."""
    window: int = pydantic.Field(default=7, ge=3, le=21)
    """The side of a neighborhood, which is odd."""
    coherence: float = pydantic.Field(default=0.5, ge=0, le=100)
    """How much farther than the nearest a pixel may be, as a share, if it continues a patch."""
    seed: int = pydantic.Field(default=0, ge=0)
    """For the noise that the image starts from."""

    @pydantic.field_validator("window")
    @classmethod
    def _is_odd(cls, window: int) -> int:
        if window % 2 == 0:
            raise ValueError(f"must be odd, such as {window - 1} or {window + 1}")
        return window


class ColorParams(SearchParams):
    features: Features = "lpn"
    """What is compared: the 5×5 luminances (lpn), luminance and deviation (ls), or both (una)."""


class Picture(NamedTuple):
    image: Image
    metrics: Document


def _indexer(params: SearchParams, searched: Image, dimensions: int) -> Indexer:
    height, width, _ = searched.pixels.shape
    if height * width > (most := _MOST_NUMBERS // dimensions):
        raise trivet.InputError(
            f"{searched.name} has {width}×{height} pixels, and at most {most:,} can be searched "
            "with these settings; raise shrink, or give a smaller image"
        )
    if params.search == "exact":
        return index
    budget = params.budget or _USUAL_BUDGET
    trivet.incomplete(
        f"each search stopped at {budget:,} distances, and may have missed the nearest "
        "neighborhood; raise budget, or use search=exact"
    )
    return functools.partial(index, budget=budget)


def _metrics(**figures: float) -> Document:
    finite = {
        name: round(each, 4) if math.isfinite(each) else None for name, each in figures.items()
    }
    return Document.of_json(finite)


@trivet.stage("imaging.synthesize", uses=["trivet"])
def synthesize_texture(sample: Image, params: TextureParams) -> Picture:
    """Grow a new image that looks like a sample of texture."""
    height, width, channels = sample.pixels.shape
    if min(height, width) < (least := smallest_sample(params.levels, params.window)):
        raise trivet.InputError(
            f"{sample.name} has {width}×{height} pixels, but levels={params.levels} and "
            f"window={params.window} need {least} each way; lower them, or give a larger sample"
        )
    texture = synthesize(
        sample.pixels,
        (params.height or 2 * height, params.width or 2 * width),
        levels=params.levels,
        window=params.window,
        coherence=params.coherence,
        seed=params.seed,
        indexer=_indexer(
            params, sample, channels * neighborhood_size(params.levels, params.window)
        ),
    )
    return Picture(
        Image(name=sample.name, pixels=texture.pixels),
        _metrics(nearest_distance=texture.nearest.mean(), chosen_distance=texture.chosen.mean()),
    )


@trivet.stage("imaging.colorize", uses=["trivet"])
def colorize_image(target: Image, source: Image, params: ColorParams) -> Picture:
    """Give an image's luminance the colors of a source, and compare it with its own, if any."""
    if not source.has_color:
        raise trivet.InputError(f"{source.name} is gray; give a color image as the source")
    gray = luminance(target.pixels)
    indexer = _indexer(params, source, describe(gray[:1, :1], params.features).size)
    pixels = colorize(gray, source.pixels, features=params.features, indexer=indexer)
    ratios = {"psnr": pixels, "gray_psnr": gray[..., None]} if target.has_color else {}
    return Picture(
        Image(name=target.name, pixels=pixels),
        _metrics(**{name: psnr(target.pixels, other) for name, other in ratios.items()}),
    )
