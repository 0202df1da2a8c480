import numpy as np
import pytest
import shape_reference as reference
from samples import DTYPES, blobs, equal, random_image, random_spacing

import morpho

SHAPES = [(40,), (12, 19), (4, 5, 6), (3, 4, 3, 4)]


@pytest.mark.parametrize("name", ["extended_maxima", "extended_minima"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_extended_extrema(rng, name, dtype):
    for shape in SHAPES:
        image = random_image(rng, shape, dtype, rng.choice([0, 1, 4]))
        h, connectivity = [0, 1, 40, 300][rng.integers(4)], rng.integers(1, len(shape) + 1)
        expected = getattr(reference, name)(image, h, connectivity)
        equal(getattr(morpho, name)(image, h, connectivity=connectivity), expected)


@pytest.mark.parametrize("name", ["extended_maxima", "extended_minima"])
@pytest.mark.parametrize("pedestal", [np.uint8(0), np.int8(-128), np.uint64(2**64 - 9)], ids=str)
def test_extended_extrema_of_integers_by_a_fraction(rng, name, pedestal):
    function = getattr(morpho, name)
    for h in (0.5, 1.5, 6.25, 7.5):
        steps, missing = rng.integers(0, 8, (9, 12), np.uint8), rng.random((9, 12)) < 0.4
        image = steps.astype(pedestal.dtype) + pedestal
        equal(function(image, h), getattr(reference, name)(steps.astype(float), h))
        masked = function(np.ma.MaskedArray(image, missing), h)
        equal(masked.filled(False), function(np.where(missing, np.nan, steps), h))


def test_nan_divides_extended_extrema():
    image = np.array([1, 5, np.nan, 2, 2, np.nan, 1, 9, 8, 9])
    assert morpho.extended_maxima(image, 2).nonzero()[0].tolist() == [1, 3, 4, 7, 8, 9]
    equal(morpho.extended_minima(image, np.inf), image == image)


@pytest.mark.parametrize("dtype", DTYPES)
def test_impose_minima(rng, dtype):
    for shape in SHAPES:
        image, markers = random_image(rng, shape, dtype), rng.random(shape) < rng.choice([0, 0.1])
        image.flat[::7] = reference.limits(dtype)[0]
        connectivity = rng.integers(1, len(shape) + 1)
        expected = reference.impose_minima(image, markers, connectivity).astype(dtype)
        equal(morpho.impose_minima(image, markers, connectivity=connectivity), expected)


def test_nan_and_masked_pixels_wall_imposed_minima():
    image, markers = np.array([3, 1, 4, np.nan, 2]), [1, 0, 0, 1, 0]
    equal(morpho.impose_minima(image, markers), np.array([-np.inf, 1, 4, np.nan, np.inf]))
    masked = np.ma.masked_equal(np.uint8([3, 1, 4, 9, 2]), 9)
    assert morpho.impose_minima(masked, markers).tolist() == [0, 1, 4, None, 255]


@pytest.mark.parametrize("shape", [(90,), (40, 50), (12, 14, 16), (6, 7, 6, 7)], ids=str)
@pytest.mark.parametrize("h", [0, 0.6, 3, np.inf])
def test_split_objects_is_a_watershed_that_loses_nothing(rng, shape, h):
    mask, spacing = blobs(rng, shape) | (rng.random(shape) < 0.02), random_spacing(rng, len(shape))
    depth = np.where(mask, morpho.distance_transform(mask, spacing=spacing), -np.inf)
    markers = morpho.label(reference.extended_maxima(depth, min(h, 1e300)) & mask)
    expected = morpho.watershed(-depth, markers, mask.ndim, mask=mask, ties="raster")
    equal(morpho.split_objects(mask, h, spacing=spacing), expected)
    equal(expected > 0, mask)


def test_a_mask_without_background_is_one_object():
    assert (morpho.split_objects(np.ones((4, 5), bool)) == 1).all()


def test_bad_arguments():
    with pytest.raises(ValueError, match=r"^markers has shape"):
        morpho.impose_minima(np.eye(3), np.eye(4))
    with pytest.raises(ValueError, match=r"^connectivity"):
        morpho.extended_maxima(np.eye(3), 1, connectivity=3)
    with pytest.raises(ValueError, match=r"^h "):
        morpho.split_objects(np.eye(3), -1)
    with pytest.raises(ValueError, match=r"^spacing"):
        morpho.split_objects(np.eye(3), spacing=(1, 0))
