import gzip
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import trivet
from trivet.testing import check_stage

from trivet_imaging.reading import read

PIXELS = np.random.default_rng(0).integers(256, size=(6, 8, 3), dtype=np.uint8)
PICTURE = PIL.Image.fromarray(PIXELS)


def pixels_of(path, **params):
    (image,) = check_stage(read, {"path": path, **params})
    return image.pixels


@pytest.mark.parametrize("name", ["a.png", "a.TIF", "a.bmp", "a.ppm"])
def test_lossless_formats_plain_and_compressed(name):
    PICTURE.save(name)
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    assert np.array_equal(pixels_of(name), PIXELS)
    assert np.array_equal(pixels_of(f"{name}.gz", crop=4), PIXELS[1:5, 2:6])


def test_sixteen_bits_are_scaled_and_a_camera_is_turned_upright():
    PIL.Image.fromarray(PIXELS[..., 0] * np.uint16(257)).save("wide.png")
    assert np.array_equal(pixels_of("wide.png"), PIXELS[..., :1])
    exif = PIL.Image.Exif()
    exif[0x0112] = 6
    PICTURE.save("turned.png", exif=exif)
    assert np.array_equal(pixels_of("turned.png"), np.rot90(PIXELS, -1))


def test_what_is_left_out_is_said():
    PIL.Image.new("RGBA", (4, 4), (9, 8, 7, 100)).save("clear.png")
    PICTURE.save("film.tif", save_all=True, append_images=[PICTURE])
    for name, warning in (("clear.png", "transparency"), ("film.tif", "first of its frames")):
        with pytest.warns(UserWarning, match=warning):
            pixels_of(name)


@pytest.mark.parametrize(
    ("path", "complaint"),
    [("cut.png", "cut.png.*damaged"), ("text.png", "text.png.*not an image"), ("w*", "name one")],
)
def test_bad_input(path, complaint):
    PICTURE.save("whole.png")
    PICTURE.save("whole.bmp")
    Path("cut.png").write_bytes(Path("whole.png").read_bytes()[:100])
    Path("text.png").write_text("no picture")
    with pytest.raises(trivet.InputError, match=complaint):
        pixels_of(path)


ARRAYS = """
import io, numpy, trivet
from trivet_imaging.image import Image

def parse(record, options):
    return Image(name=options.where, pixels=numpy.load(io.BytesIO(record)) // {})

reader = trivet.Reader(name="array", suffixes=[".npy"], gives=Image, parse=parse)
"""


def test_another_plugin_adds_a_format_and_editing_it_rereads_images_alone():
    np.save("a.npy", PIXELS)
    Path("both.yaml").write_text(
        """
        stages:
          image: {use: imaging.read, with: {path: a.npy}}
          graphs: {use: read.structures, with: {path: "sample:cdk2"}}
        """
    )
    for divisor in (1, 2):
        Path("arrays.py").write_text(ARRAYS.format(divisor))
        result = trivet.run("both.yaml", plugins=["arrays.py"], jobs=1)
        assert np.array_equal(result.shards("image")[0].pixels, PIXELS // divisor)
    assert result.record["stages"]["graphs"]["computed"] == 0
    assert "pillow" not in trivet.readers()
