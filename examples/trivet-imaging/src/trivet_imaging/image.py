"""The artifact type that this plugin's stages exchange."""

import io
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from trivet.data import Artifact

Bytes = NDArray[np.uint8]
Rows = NDArray[np.int64]


class Image(Artifact):
    """One picture.

    Attributes:
        name: What messages call it.
        pixels: (height, width, channels) with one channel for gray, or three for RGB.
    """

    suffixes: ClassVar[tuple[str, ...]] = (".png",)

    name: str
    pixels: Bytes

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pixels.dtype != np.uint8 or self.pixels.shape[2:] not in ((1,), (3,)):
            raise ValueError(
                "pixels must be uint8 of shape (height, width, 1 or 3), "
                f"got {self.pixels.dtype} of shape {self.pixels.shape}"
            )

    @property
    def has_color(self) -> bool:
        return self.pixels.shape[2:] == (3,)

    def render(self, suffix: str, *, first: bool) -> bytes:
        import PIL.Image

        if not first:
            raise ValueError("a PNG file holds one image, and this output has several")
        file = io.BytesIO()
        PIL.Image.fromarray(self.pixels if self.has_color else self.pixels[..., 0]).save(
            file, "PNG"
        )
        return file.getvalue()
