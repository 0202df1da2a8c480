import numpy as np
import pytest
import reference
from samples import equal, random_image

import morpho

SHAPES = ["square", "diamond", "disk"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("first", ["opening", "closing"])
def test_alternating_filter(engine, rng, shape, first):
    for size, dtype, radius in [
        ((300,), "int8", 20),
        ((30, 140), "float32", 4),
        ((3, 9, 70), "bool", 2),
        ((4, 5), "uint64", 0),
    ]:
        image = random_image(rng, size, dtype)
        result = morpho.alternating_sequential_filter(image, radius, first=first, shape=shape)
        equal(result, reference.alternating_sequential_filter(image, radius, first, shape))


@pytest.mark.parametrize("name", ["granulometry", "pattern_spectrum", "differential_profile"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("by_reconstruction", [False, True])
def test_series_of_openings(engine, rng, name, shape, by_reconstruction):
    for size, dtype, radius in [
        ((40, 67), "int16", 5),
        ((3, 4), "float16", 9),
        ((5, 6, 7), "bool", 2),
        ((9,), "uint8", 0),
    ]:
        image = morpho.dilation(random_image(rng, size, dtype))
        result = getattr(morpho, name)(
            image, radius, shape=shape, by_reconstruction=by_reconstruction
        )
        equal(result, getattr(reference, name)(image, radius, shape, by_reconstruction))


@pytest.mark.parametrize("shape", SHAPES)
def test_absurd_radii(rng, shape):
    image = random_image(rng, (40, 50), "uint8")
    assert np.ptp(morpho.alternating_sequential_filter(image, 10**30, shape=shape)) == 0
    assert morpho.granulometry(image, 10**5, shape=shape)[-1] == int(image.min()) * image.size
    with pytest.raises(ValueError, match="max_radius"):
        morpho.granulometry(image, 10**30, shape=shape)


def test_granulometry_leaves_nan_out():
    equal(morpho.granulometry([1, 4, 4, np.nan, 4, 2], 2), np.array([15.0, 13, 8]))
