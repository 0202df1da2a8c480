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


@pytest.mark.parametrize("name", ["granulometry", "pattern_spectrum", "differential_profile"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("operation", ["opening", "closing"])
def test_chosen_radii(rng, name, shape, operation):
    for size, dtype, radii in [
        ((30, 47), "int16", [2, 3, 7]),
        ((5, 4), "float16", [1, 6, 9, 11]),
        ((5, 6, 7), "bool", [2]),
        ((90,), "uint32", [1, 2, 5, 40]),
    ]:
        image = random_image(rng, size, dtype)
        for by_reconstruction in (False, True):
            options = {"radii": radii, "operation": operation, "shape": shape}
            options["by_reconstruction"] = by_reconstruction
            equal(
                getattr(morpho, name)(image, **options), getattr(reference, name)(image, **options)
            )


@pytest.mark.parametrize("operation", ["opening", "closing"])
@pytest.mark.parametrize("pedestal", [np.uint64(2**64 - 10), np.int64(-(2**63)), np.float64(2**52)])
def test_a_spectrum_on_a_high_pedestal(rng, operation, pedestal):
    steps, missing = rng.integers(0, 9, (40, 50), np.uint8), rng.random((40, 50)) < 0.2
    for function in (morpho.pattern_spectrum, morpho.differential_profile):
        expected = function(steps, 3, operation=operation)
        assert (function(steps + pedestal, 3, operation=operation) == expected).all()
        expected = function(np.where(missing, np.nan, steps), 3, operation=operation)
        masked = function(np.ma.MaskedArray(steps + pedestal, missing), 3, operation=operation)
        equal(np.ma.filled(masked.astype(float), np.nan), expected)


def test_a_spectrum_beside_huge_and_infinite_pixels():
    for high in (1e17, np.inf):
        assert morpho.pattern_spectrum([high, high, high, 0, 1, 0, 0], 1)[0] == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"radii": [2, 2]}, {"radii": [0, 1]}, {"radii": 3}, {"radii": [1], "max_radius": 1}],
)
def test_bad_radii(options):
    with pytest.raises((TypeError, ValueError), match="radii"):
        morpho.granulometry(np.eye(3), **options)
