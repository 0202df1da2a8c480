"""Images with a very short last axis, which several engines take in another order of the axes."""

import pytest
from samples import equal, random_image
from scipy import ndimage as ndi
from skimage import morphology, restoration, segmentation

import morpho
from morpho import ndimage
from morpho._kernels.pipeline import direct

SHAPES = [(2100, 2), (4100, 1), (1100, 2, 2), (700, 2, 3), (30, 130, 3), (300, 2, 2, 2)]


@pytest.fixture(autouse=True)
def planned():
    usual = direct.set_limit(0)
    yield
    direct.set_limit(usual)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_filters(shape, dtype, rng):
    image = random_image(rng, shape, dtype, 50).clip(-100, 100)
    footprint = rng.random((4, *[3] * (len(shape) - 1))) < 0.6
    heights = rng.integers(0, 4, footprint.shape)
    if dtype == "uint8":  # SciPy's cast of a negative summand depends on the CPU.
        heights = -heights
    for name, options in [
        ("maximum_filter", {"size": footprint.shape, "mode": "wrap"}),
        ("grey_dilation", {"footprint": footprint, "mode": "nearest"}),
        ("morphological_gradient", {"footprint": footprint, "mode": "wrap"}),
        ("grey_erosion", {"structure": heights, "mode": "constant", "output": float}),
    ]:
        result = getattr(ndimage, name)(image, **options)
        equal(result, getattr(ndi, name)(image, **options))
        assert result.flags.c_contiguous
    equal(morpho.local_maxima(image), morphology.local_maxima(image))
    equal(morpho.rolling_ball(image, radius=2), restoration.rolling_ball(image, radius=2))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_masks_and_labels(shape, rng):
    mask, within = rng.random(shape) < 0.97, rng.random(shape) < 0.8
    for metric in ("taxicab", "chessboard"):
        equal(
            ndimage.distance_transform_cdt(mask, metric), ndi.distance_transform_cdt(mask, metric)
        )
    options = {"iterations": 2, "mask": within, "brute_force": True}
    equal(ndimage.binary_dilation(~mask, **options), ndi.binary_dilation(~mask, **options))
    labels = morpho.expand_labels(morpho.label(~mask), 3)
    for mode in ("thick", "inner", "outer"):
        result = morpho.find_boundaries(labels, mode=mode)
        equal(result, segmentation.find_boundaries(labels, mode=mode))
        assert result.flags.c_contiguous
