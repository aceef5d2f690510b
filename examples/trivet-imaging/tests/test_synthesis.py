import numpy as np
import pytest
import skimage.data
import trivet
from trivet.testing import check_workflow, run_stage

from trivet_imaging.image import Image
from trivet_imaging.search import index, squared_distances
from trivet_imaging.stages import synthesize_texture
from trivet_imaging.synthesis import synthesize

GRAVEL = skimage.data.gravel()[:96:2, :96:2, None]
TISSUE = skimage.data.immunohistochemistry()[:80:2, :80:2]


def full_search(vectors):
    return lambda queries: squared_distances(queries[:, None], vectors).argmin(axis=1)


@pytest.mark.parametrize("sample", [GRAVEL, TISSUE, GRAVEL & 128], ids=["gray", "color", "ties"])
def test_exact_search_gives_the_image_of_a_full_search(sample):
    ours, full = (synthesize(sample, (20, 27), indexer=each) for each in (index, full_search))
    assert ours.pixels.shape == (20, 27, sample.shape[2])
    assert np.array_equal(ours.nearest, full.nearest)
    assert np.array_equal(ours.pixels, full.pixels)


def test_without_coherence_each_pixel_is_the_one_that_a_raster_scan_picks():
    def preceding(pixels, y, x):
        return pixels[y - 2 : y + 3, x - 2 : x + 3].ravel()[:12].astype(int)

    made = synthesize(GRAVEL, (12, 14), levels=1, window=5, coherence=0).pixels
    places = [(y, x) for y in range(2, 46) for x in range(2, 46)]
    known = np.array([preceding(GRAVEL, *place) for place in places])
    for y in range(2, 12):
        for x in range(2, 12):
            nearest = ((known - preceding(made, y, x)) ** 2).sum(axis=1).argmin()
            assert made[y, x] == GRAVEL[places[nearest]]


def test_a_periodic_sample_is_continued():
    tile = np.random.default_rng(0).integers(256, size=(8, 8, 3), dtype=np.uint8)
    made = synthesize(np.tile(tile, (8, 8, 1)), (96, 96)).pixels[48:, 48:]
    assert (made[8:, 8:] == made[:-8, :-8]).mean() > 0.9
    assert len(np.unique(made.reshape(-1, 3), axis=0)) == 64


def test_a_larger_budget_finds_nearer_neighborhoods():
    vectors, queries = np.split(GRAVEL.reshape(-1, 4), 2)
    found = [index(vectors, budget)(queries) for budget in (2, 32, None)]
    rough, closer, exact = (squared_distances(queries, vectors[rows]).sum() for rows in found)
    assert rough > closer >= exact


def test_workflow_keeps_the_contract_and_says_when_it_is_approximate():
    small = {"input": "sample:brick", "shrink": 8, "width": 24, "height": 16}
    assert "imaging.synthesize" in check_workflow("synthesize-texture", **small)
    assert not trivet.run("synthesize-texture", **small, jobs=1).record["incomplete"]
    rough = trivet.run("synthesize-texture", **small, search="approximate", jobs=1)
    assert "256 distances" in rough.record["incomplete"][0]["message"]


@pytest.mark.parametrize(("side", "remedy"), [(28, "need 29 each way"), (2000, "raise shrink")])
def test_sample_of_the_wrong_size(side, remedy):
    sample = Image(name="a.png", pixels=np.zeros((side, side, 1), dtype=np.uint8))
    with pytest.raises(trivet.InputError, match=f"a.png has {side}×{side}.*{remedy}"):
        run_stage(synthesize_texture, sample=sample)
