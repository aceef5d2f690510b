"""Image files: Pillow's formats, and any that other plugins add with `gives=Image`."""

import io
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import pydantic
import trivet

from trivet_imaging.image import Bytes, Image

if TYPE_CHECKING:
    import PIL.Image

# Pillow opens more, but hands some of them to other programs.
_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "PPM")


class ReadParams(trivet.Params):
    path: trivet.Source
    """One image file."""
    shrink: int = pydantic.Field(default=1, ge=1, le=1024)
    """Divide the width and the height by this."""
    crop: int | None = pydantic.Field(default=None, ge=1)
    """After shrinking, keep at most this many pixels each way, around the center."""


@trivet.stage("imaging.read", uses=[Image])
def read(params: ReadParams) -> Image:
    """Read one image as 8-bit gray or RGB."""
    images = list(islice(_images_in(params.path), 2))
    if len(images) != 1:
        held = " and ".join(each.name for each in images) or "no image"
        raise trivet.InputError(f"the input holds {held}; name one image")
    (image,) = images
    return Image(name=image.name, pixels=_center(_shrunk(image.pixels, params.shrink), params.crop))


def _images_in(source: trivet.Source) -> Iterator[Image]:
    readers = trivet.readers(Image).values()
    by_suffix = {suffix: reader for reader in readers for suffix in reader.suffixes}
    for file in source.open():
        reader = by_suffix.get(file.suffix, PILLOW)  # Pillow goes by the content.
        try:
            for record in reader.split(file):
                yield reader.parse(record, trivet.ReadOptions(where=file.name))
        except ValueError as error:
            raise trivet.InputError(f"{file.name}: {error}") from None


def _decode(content: bytes, options: trivet.ReadOptions) -> Image:
    import PIL.Image
    import PIL.ImageOps

    try:
        with PIL.Image.open(io.BytesIO(content), formats=_FORMATS) as opened:
            if getattr(opened, "n_frames", 1) > 1:
                trivet.warn("only the first of its frames is used", where=options.where)
            upright = PIL.ImageOps.exif_transpose(opened)
    except PIL.UnidentifiedImageError:
        raise ValueError(
            f"it is not an image in any of {', '.join(_FORMATS)}; convert it"
        ) from None
    except PIL.Image.DecompressionBombError:
        raise ValueError("it has too many pixels; save a smaller copy") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise ValueError(f"it is damaged ({error}); save it again") from None
    pixels = np.asarray(_as_rgb(upright, options.where))
    is_gray = (pixels == pixels[..., :1]).all()
    return Image(name=options.where, pixels=pixels[..., :1] if is_gray else pixels)


PILLOW = trivet.Reader(
    name="pillow",
    help="Images, for imaging.read.",
    suffixes=[".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".gif", ".bmp", ".ppm", ".pgm"],
    gives=Image,
    parse=_decode,
    uses=["pillow"],
)


def _as_rgb(picture: "PIL.Image.Image", name: str) -> "PIL.Image.Image":
    import PIL.Image

    # Pillow's own conversion of wide pixels clips them at 255.
    if picture.mode.startswith("I;16"):
        picture = PIL.Image.fromarray(np.rint(np.asarray(picture) / 257).astype(np.uint8))
    elif picture.mode in ("I", "F"):
        raise ValueError("its pixels have no fixed range; save it as a PNG of 8 or 16 bits")
    if picture.has_transparency_data:
        picture = picture.convert("RGBA")
        if np.asarray(picture)[..., 3].min() < 255:
            trivet.warn("its transparency is ignored", where=name)
    return picture.convert("RGB")


def _shrunk(pixels: Bytes, factor: int) -> Bytes:
    import PIL.Image

    channels = (PIL.Image.fromarray(each).reduce(factor) for each in pixels.transpose(2, 0, 1))
    return np.dstack([np.asarray(channel) for channel in channels])


def _center(pixels: Bytes, side: int | None) -> Bytes:
    if side is None:
        return pixels
    top, left = (max(0, length - side) // 2 for length in pixels.shape[:2])
    return pixels[top : top + side, left : left + side]
