import json
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import skimage.data
import trivet
from scipy.ndimage import generic_filter
from skimage.metrics import peak_signal_noise_ratio
from trivet.testing import check_workflow, run_stage

from trivet_imaging.colorization import colorize, describe, luminance
from trivet_imaging.image import Image
from trivet_imaging.stages import colorize_image

VIEWS = {"input": "sample:motorcycle-right", "source": "sample:motorcycle-left", "shrink": 6}
CAT = skimage.data.chelsea()[100:130, 100:140]


def test_features_are_those_of_the_thesis():
    gray = luminance(CAT)
    assert np.abs(gray - np.asarray(PIL.Image.fromarray(CAT).convert("L"), dtype=int)).max() <= 1
    deviations = np.rint(generic_filter(gray.astype(float), np.std, size=5, mode="mirror")).ravel()
    lpn, ls, una = (describe(gray, features) for features in ("lpn", "ls", "una"))
    assert np.array_equal(lpn[2 * 40 + 3], gray[:5, 1:6].ravel())
    assert np.array_equal(ls, np.column_stack([gray.ravel(), deviations]))
    assert np.array_equal(una, np.column_stack([lpn, deviations]))


def test_an_image_gets_its_own_colors_back():
    assert np.abs(colorize(luminance(CAT), CAT) - CAT.astype(int)).max() <= 1


@pytest.mark.parametrize("features", ["lpn", "ls", "una"])
def test_colors_beat_gray_and_leave_the_luminance(features):
    result = trivet.run("colorize", **VIEWS, features=features, jobs=1, out="results")
    original = result.shards("target")[0].pixels
    made = np.asarray(PIL.Image.open("results/colorized.png"))
    metrics = json.loads(Path("results/metrics.json").read_text())
    ratios = [peak_signal_noise_ratio(original[..., c], made[..., c]) for c in range(3)]
    assert metrics["psnr"] == pytest.approx(np.mean(ratios), abs=1e-3)
    assert metrics["psnr"] > metrics["gray_psnr"]
    assert np.abs(luminance(made) - luminance(original).astype(int)).max() <= 1


def test_workflow_keeps_the_contract():
    assert "imaging.colorize" in check_workflow("colorize", **VIEWS, search="approximate")


def test_gray_input_has_no_psnr_and_a_gray_source_is_refused():
    gray = Image(name="gray.png", pixels=luminance(CAT)[..., None])
    made = run_stage(colorize_image, target=gray, source=Image(name="cat.png", pixels=CAT))
    assert made["image"][0].has_color and json.loads(made["metrics"][0].data.tobytes()) == {}
    with pytest.raises(trivet.InputError, match=r"gray\.png is gray"):
        run_stage(colorize_image, target=gray, source=gray)
