import numpy as np
import pytest
from samples import LAYOUTS, equal
from scipy import ndimage as ndi
from skimage import morphology as ski

import morpho
from morpho._kernels.skeletons.ridges import keep_ridges


def blobs(rng, shape, sigma):
    smooth = ndi.gaussian_filter(rng.random(shape), sigma)
    return smooth < np.quantile(smooth, 0.7)


def check(image, mask=None):
    ours, theirs = (module.medial_axis(image, mask, True, rng=7) for module in (morpho, ski))
    equal(ours[0], theirs[0])
    equal(ours[1], theirs[1])


@pytest.mark.usefixtures("engine")
def test_blobs(rng):
    check(blobs(rng, (150, 170), 9))


@pytest.mark.parametrize("density", [0, 0.4, 0.7, 0.97])
def test_noise(rng, density):
    check(rng.random((90, 100)) < density)


@pytest.mark.parametrize("shape", [(1, 40), (40, 1), (2, 40), (40, 2), (3, 3)])
def test_thin_images(rng, shape):
    image = rng.random(shape) < 0.8
    image[0, 0] = False
    check(image)


def test_distances_that_need_many_digits():
    image = np.ones((4, 30000), bool)
    image[1, 100] = False
    check(image)


def test_distances_too_large_to_square_keep_their_order(rng):
    image = blobs(rng, (50, 60), 5)
    distance, ranks = ndi.distance_transform_edt(image), rng.permutation(image.sum())
    equal(keep_ridges(image, distance * 2.0**23, ranks), keep_ridges(image, distance, ranks))


def test_masked_pixels_are_returned_unchanged(rng):
    image, mask = blobs(rng, (60, 70), 4), blobs(rng, (60, 70), 8)
    check(image, mask)
    from_numbers = morpho.medial_axis(image * 0.5, (mask * 2).tolist(), rng=0)
    equal(from_numbers, morpho.medial_axis(image, mask, rng=0))


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (20, 31)])
def test_without_background_the_distance_is_infinite(shape):
    image = np.ones(shape, bool)
    axis, distance = morpho.medial_axis(image, return_distance=True, rng=1)
    equal(axis, ski.medial_axis(image, rng=1))
    equal(distance, np.full(shape, np.inf))


def test_a_generator_advances_as_in_scikit_image(rng):
    image = blobs(rng, (30, 30), 3)
    ours, theirs = np.random.default_rng(5), np.random.default_rng(5)
    equal(morpho.medial_axis(image, rng=ours), ski.medial_axis(image, rng=theirs))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(rng, layout):
    image, mask = blobs(rng, (30, 40), 3), blobs(rng, (30, 40), 6)
    held = layout(image.copy())
    equal(morpho.medial_axis(held, rng=0), morpho.medial_axis(image, rng=0))
    equal(morpho.medial_axis(held, layout(mask), rng=0), morpho.medial_axis(image, mask, rng=0))
    assert np.array_equal(held, image)


@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (4, 0)])
def test_empty_image(shape):
    axis, distance = morpho.medial_axis(np.ones(shape), return_distance=True)
    equal(axis, np.zeros(shape, bool))
    equal(distance, np.zeros(shape))


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        ([1], {}, ValueError, "image is 1-D"),
        ([[np.nan]], {}, ValueError, "NaN"),
        ([[1]], {"mask": [[1, 1]]}, ValueError, "mask has shape"),
        ([[1]], {"rng": "seed"}, TypeError, "rng is 'seed'"),
        ([[1]], {"rng": -1}, ValueError, "rng is -1"),
    ],
)
def test_refusals(image, options, error, message):
    with pytest.raises(error, match=message):
        morpho.medial_axis(image, **options)


def test_a_shuffle_on_its_own_thread_gives_the_same_pixels(rng, monkeypatch):
    image = rng.random((40, 50)) < 0.8
    expected = morpho.medial_axis(image, rng=3)
    monkeypatch.setattr("morpho._operators.skeletons.medial_axis._LONG_SHUFFLE", 1)
    np.testing.assert_array_equal(morpho.medial_axis(image, rng=3), expected)
