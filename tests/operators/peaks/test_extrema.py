import numpy as np
import pytest
import reference
from samples import DTYPES, equal, random_image, random_shape
from skimage import data, morphology as ski

import morpho

NAN = np.nan


@pytest.mark.parametrize(
    "name", ["h_maxima_transform", "h_minima_transform", "h_domes", "h_basins"]
)
@pytest.mark.parametrize("dtype", DTYPES)
def test_h_transforms(engine, rng, name, dtype):
    large = 100 if dtype.startswith("float") else 2 ** (8 * np.dtype(dtype).itemsize - 1) + 1
    for ndim, h in [(1, 0), (2, large), (2, 3), (3, 3 * large)]:
        image = random_image(rng, random_shape(rng, ndim, 2000), dtype)
        connectivity = rng.integers(1, ndim + 1)
        result = getattr(morpho, name)(image, h, connectivity=connectivity)
        equal(result, getattr(reference, name)(image, h, connectivity))


@pytest.mark.parametrize(
    "name", ["h_maxima_transform", "h_minima_transform", "h_domes", "h_basins"]
)
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint8", "uint32"])
def test_a_fraction_moves_integers_as_it_does_floats(rng, name, dtype):
    image, missing = random_image(rng, 300, dtype), rng.random(300) < 0.2
    for h in (0.5, 7.25):
        equal(getattr(morpho, name)(image, h), getattr(reference, name)(image.astype(float), h))
        expected = getattr(morpho, name)(np.where(missing, NAN, image), h)
        equal(getattr(morpho, name)(np.ma.MaskedArray(image, missing), h).filled(NAN), expected)


def test_a_fraction_of_a_64_bit_integer_is_refused():
    with pytest.raises(OverflowError, match="whole number"):
        morpho.h_domes(np.array([0, 2**60 + 1, 0]), 0.5)


def test_float16_extrema_are_not_rounded(rng):
    equal(morpho.h_maxima(np.float16([0, 2047, 2048, 0]), 5), np.uint8([0, 0, 1, 0]))
    image = rng.integers(2000, 2020, (30, 40))
    for name in ("h_maxima", "h_minima"):
        equal(getattr(morpho, name)(image.astype("f2"), 4.5), getattr(morpho, name)(image, 5))


@pytest.mark.filterwarnings("ignore:possible precision loss")
@pytest.mark.parametrize("name", ["h_maxima", "h_minima"])
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32", "float64"])
def test_h_extrema_equal_scikit_image(engine, name, dtype):
    image = (data.coins()[:90, :130] * (0.37 if "float" in dtype else 1)).astype(dtype)
    for h, footprint in [
        (1, None),
        (7.4, None),
        (np.float64(3.7), ski.disk(1)),
        (10, ski.disk(2)),
        (250, None),
    ]:
        equal(getattr(morpho, name)(image, h, footprint), getattr(ski, name)(image, h, footprint))


def test_h_extrema_at_the_limits():
    image = np.array([2**62, 2**62 + 2, 2**62, 2**62 + 1, 2**62])
    equal(morpho.h_maxima(image, 2), np.array([0, 1, 0, 0, 0], "uint8"))
    image = np.array([0, np.inf, 0, 3, NAN, 1, 0.5, -np.inf])
    equal(morpho.h_maxima(image, 2), np.array([0, 1, 0, 1, 0, 1, 0, 0], "uint8"))
    equal(morpho.h_minima(-image, 2), morpho.h_maxima(image, 2))


@pytest.mark.parametrize("name", ["h_maxima", "h_minima", "h_domes", "h_minima_transform"])
@pytest.mark.parametrize("h", [-1, NAN, "1", [1, 2]])
def test_bad_h(name, h):
    with pytest.raises((TypeError, ValueError), match=r"^h is"):
        getattr(morpho, name)([1, 2, 3], h)


@pytest.mark.parametrize("name", ["local_maxima", "local_minima"])
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int16", "uint32", "float32"])
@pytest.mark.parametrize("allow_borders", [True, False])
def test_local_extrema_equal_scikit_image(engine, rng, name, dtype, allow_borders):
    for shape in [(50,), (3, 3), (64, 67), (7, 20, 33)]:
        image = random_image(rng, shape, dtype, levels=rng.choice([1, 2, 3, 50]))
        options = {"connectivity": rng.choice([0, 1, 2, 3, 5]), "allow_borders": allow_borders}
        equal(getattr(morpho, name)(image, **options), getattr(ski, name)(image, **options))


def test_local_maxima_by_footprint_and_as_indices(rng):
    image = random_image(rng, (40, 50), "uint8", levels=4)
    for footprint in (np.eye(3), [[0, 0, 0], [1, 1, 1], [0, 0, 0]]):
        ours, theirs = (
            m.local_maxima(image, np.array(footprint), indices=True) for m in (morpho, ski)
        )
        np.testing.assert_equal(ours, theirs)
    with pytest.raises(ValueError, match="footprint"):
        morpho.local_maxima(image, np.ones((5, 5)))
    with pytest.warns(UserWarning, match="thinner than 3"):
        assert not morpho.local_maxima(image[:2], allow_borders=False).any()


def test_nan_is_never_an_extremum():
    image = np.array([1, NAN, 3, 2, NAN, 2, 2, 5])
    equal(morpho.local_maxima(image), np.array([1, 0, 1, 0, 0, 0, 0, 1], bool))
    equal(morpho.local_minima(image), np.array([1, 0, 0, 1, 0, 1, 1, 0], bool))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["uint16", "float32", "float64"])
def test_h_extrema_of_an_image_of_several_blocks(rng, dtype, order):
    image = np.asarray(rng.integers(0, 200, (300, 270)), dtype, order)
    for name in ("h_maxima", "h_minima"):
        equal(getattr(morpho, name)(image, 40), getattr(ski, name)(image, 40))


@pytest.mark.parametrize("dtype", DTYPES)
def test_local_extrema_across_chunks_and_at_the_ends_of_the_range(engine, rng, dtype):
    for ndim in (1, 2, 3, 5):
        shape = random_shape(rng, ndim) if ndim < 5 else (3, 2, 4, 3, 5)
        values = random_image(rng, rng.choice([3, 40]), dtype)
        values[:2] = reference.limits(np.dtype(dtype))
        image, connectivity = rng.choice(values, shape), rng.integers(1, ndim + 1)
        ranks = np.unique(image, return_inverse=True)[1].reshape(shape)
        for name in ("local_maxima", "local_minima"):
            expected = getattr(ski, name)(ranks, connectivity=connectivity)
            equal(getattr(morpho, name)(image, connectivity=connectivity), expected)


@pytest.mark.parametrize("function", [morpho.h_maxima, morpho.h_minima])
@pytest.mark.parametrize(
    ("dtype", "pedestal"), [("f4", 2**23), (">f4", -(2**23)), ("f4", 2**19), ("f8", 2**52)]
)
@pytest.mark.parametrize("h", [0.25, 2, 2.5, np.float64(7.1)])
def test_a_pedestal_moves_no_tall_extremum(rng, function, dtype, pedestal, h):
    image = rng.integers(0, 20, (12, 14))
    raised, missing = (image + pedestal).astype(dtype), rng.random(image.shape) < 0.1
    equal(function(raised, h), function(image, h))
    raised[missing] = NAN
    equal(function(raised, h), function(np.ma.masked_array(image, missing), h).filled(0))
