"""Texture synthesis and colorization. Every `trivet` command imports this, so it stays light."""

import importlib.util
from pathlib import Path

import trivet

TRIVET_API = 1

_PHOTOGRAPHS = {
    "brick": ("brick.png", "A brick wall, in gray"),
    "grass": ("grass.png", "Grass, in gray"),
    "gravel": ("gravel.png", "Gravel, in gray"),
    "tissue": ("ihc.png", "Stained colonic glands"),
    "motorcycle-left": ("motorcycle_left.png", "The left view of a motorcycle"),
    "motorcycle-right": ("motorcycle_right.png", "The right view of a motorcycle"),
}


@trivet.hookimpl
def trivet_stages() -> dict[str, str]:
    return {
        "imaging.read": "trivet_imaging.reading:read",
        "imaging.synthesize": "trivet_imaging.stages:synthesize_texture",
        "imaging.colorize": "trivet_imaging.stages:colorize_image",
    }


@trivet.hookimpl
def trivet_readers() -> list[trivet.Reader]:
    from trivet_imaging.reading import PILLOW

    return [PILLOW]


@trivet.hookimpl
def trivet_samples() -> list[trivet.Sample]:
    package = importlib.util.find_spec("skimage")
    if not (package and package.origin):
        return []
    folder = Path(package.origin).with_name("data")
    return [
        trivet.Sample(name=name, path=folder / file, help=f"{about}, from scikit-image.")
        for name, (file, about) in _PHOTOGRAPHS.items()
    ]
