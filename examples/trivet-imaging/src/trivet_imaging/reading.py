"""Image files, by way of Pillow."""

import io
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


@trivet.stage("imaging.read", version=1, uses=["pillow"])
def read(params: ReadParams) -> Image:
    """Read one image as 8-bit gray or RGB."""
    image = None
    for file in params.path.open():
        if image is not None:
            raise trivet.InputError(f"the input holds both {image.name} and {file.name}; name one")
        pixels = _decode(file.stream.read(), file.name, params.shrink)
        image = Image(name=file.name, pixels=_center(pixels, params.crop))
    if image is None:
        raise trivet.InputError(f"{params.path.files[0].name} holds no file; name an image")
    return image


def _decode(content: bytes, name: str, shrink: int) -> Bytes:
    import PIL.Image
    import PIL.ImageOps

    try:
        with PIL.Image.open(io.BytesIO(content), formats=_FORMATS) as opened:
            if getattr(opened, "n_frames", 1) > 1:
                trivet.warn("only the first of its frames is used", where=name)
            upright = PIL.ImageOps.exif_transpose(opened)
    except PIL.UnidentifiedImageError:
        raise trivet.InputError(
            f"{name} is not an image that can be read; give one of {', '.join(_FORMATS)}"
        ) from None
    except PIL.Image.DecompressionBombError:
        raise trivet.InputError(f"{name} has too many pixels; save a smaller copy") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        raise trivet.InputError(f"{name} is damaged ({error}); save it again") from None
    pixels = np.asarray(_as_rgb(upright, name).reduce(shrink))
    return pixels[..., :1] if (pixels == pixels[..., :1]).all() else pixels


def _as_rgb(picture: "PIL.Image.Image", name: str) -> "PIL.Image.Image":
    import PIL.Image

    # Pillow's own conversion of wide pixels clips them at 255.
    if picture.mode.startswith("I;16"):
        picture = PIL.Image.fromarray(np.rint(np.asarray(picture) / 257).astype(np.uint8))
    elif picture.mode in ("I", "F"):
        raise trivet.InputError(
            f"{name} has pixels of no fixed range; save it as a PNG of 8 or 16 bits"
        )
    if picture.has_transparency_data:
        picture = picture.convert("RGBA")
        if np.asarray(picture)[..., 3].min() < 255:
            trivet.warn("its transparency is ignored", where=name)
    return picture.convert("RGB")


def _center(pixels: Bytes, side: int | None) -> Bytes:
    if side is None:
        return pixels
    top, left = (max(0, length - side) // 2 for length in pixels.shape[:2])
    return pixels[top : top + side, left : left + side]
