import numpy as np
import pytest
import reference
import samples
from samples import DTYPES, LAYOUTS, equal, random_footprint, random_image, random_shape

import morpho

NAMES = ["geodesic_dilation", "geodesic_erosion"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dtype", DTYPES)
def test_steps_equal_the_reference(engine, rng, name, dtype):
    for ndim, steps in [(1, 20), (2, 0), (2, 1), (2, 5), (2, 9), (2, 40), (2, 70), (3, 11)]:
        shape = random_shape(rng, ndim)
        seed, mask = random_image(rng, shape, dtype), random_image(rng, shape, dtype)
        footprint = [None, reference.neighbourhood(ndim, 1), random_footprint(rng, ndim, 4)][
            rng.integers(3)
        ]
        layout = rng.choice([np.copy, *LAYOUTS.values()])
        result = getattr(morpho, name)(layout(seed), layout(mask), steps, footprint)
        equal(result.astype(dtype), getattr(reference, name)(seed, mask, steps, footprint))


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float64"])
@pytest.mark.parametrize("connectivity", [1, 2])
def test_skipping_follows_a_thin_front(engine, rng, dtype, connectivity):
    mask = (rng.random((230, 170)) < [0.7, 0.5][connectivity - 1]).astype(dtype) * 9
    seed = mask * (rng.random(mask.shape) < 0.001)
    footprint = reference.neighbourhood(2, connectivity)
    expected = reference.geodesic_dilation(seed, mask, 101, footprint)
    equal(morpho.geodesic_dilation(seed, mask, 101, footprint), expected)


@pytest.mark.parametrize("shape", [(61, 61), (61, 1, 61)])
def test_absurd_steps_end_at_convergence(engine, shape):
    mask = samples.spiral(61).reshape(shape)
    seed = np.zeros_like(mask)
    seed.flat[0] = True
    equal(morpho.geodesic_dilation(seed, mask, 10**30), mask)


@pytest.mark.parametrize("steps", [2, 30])
def test_nan_blocks_the_way(engine, steps):
    mask = np.tile([5, 5, np.nan, 5, 5], (3, 1))
    seed = np.tile([4.0, 0, 0, 0, 1], (3, 1))
    expected = np.tile([4, 4, np.nan, 1, 1], (3, 1))
    equal(morpho.geodesic_dilation(seed, mask, steps), expected)
    equal(morpho.geodesic_erosion(-seed, -mask, steps), -expected)


def test_mixed_dtypes_stay_exact():
    mask = np.full(3, 2**63 + 1, np.uint64)
    equal(morpho.geodesic_dilation([2**62 + 1, 0, 0], mask, 5), np.full(3, 2**62 + 1, np.uint64))
    equal(morpho.geodesic_dilation([0.5, 0], [1, 1]), np.array([0.5, 0.5]))


@pytest.mark.parametrize(
    ("arguments", "error", "named"),
    [
        (([1], [1, 2]), ValueError, "seed"),
        (([1], [1], -1), ValueError, "steps"),
        (([1], [1], 1.5), TypeError, "steps"),
    ],
)
def test_bad_arguments(arguments, error, named):
    with pytest.raises(error, match=named):
        morpho.geodesic_erosion(*arguments)


@pytest.mark.parametrize("metric", ["chessboard", "taxicab", "quasi-euclidean"])
@pytest.mark.parametrize("shape", [(70,), (1, 1), (61, 33), (95, 2), (5, 31, 33), (3, 4, 5, 6)])
def test_geodesic_distance(engine, rng, metric, shape):
    mask, markers = rng.random(shape) < 0.7, rng.random(shape) < 0.01
    result = morpho.geodesic_distance(np.asfortranarray(markers), mask, metric=metric)
    equal(result, reference.geodesic_distance(markers, mask, metric))


WEIGHTS = {
    "none": lambda rng, shape: None,
    "bytes": lambda rng, shape: rng.integers(1, 256, shape, np.uint8),
    "zeros and walls": lambda rng, shape: rng.choice([0, -0.0, 1, 2.5, np.inf], shape),
    "any scale": lambda rng, shape: np.asfortranarray(10.0 ** rng.uniform(-30, 30, shape), "f4"),
}


@pytest.mark.parametrize("metric", ["chessboard", "taxicab", "quasi-euclidean"])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_geodesic_distance_with_spacing_and_weights(rng, metric, kind):
    for shape in [(70,), (1, 1), (41, 33), (45, 1, 2), (5, 17, 18), (3, 4, 5, 6)]:
        mask, markers = rng.random(shape) < 0.8, rng.random(shape) < 0.02
        weights, unequal = WEIGHTS[kind](rng, shape), rng.uniform(0.2, 3, len(shape))
        for spacing in (0.3, unequal, [2.5, *[0.7] * (len(shape) - 1)]):
            options = {"metric": metric, "spacing": spacing, "weights": weights}
            result = morpho.geodesic_distance(markers, np.asfortranarray(mask), **options)
            equal(result, reference.geodesic_distance(markers, mask, **options))


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_no_path_crosses_a_masked_weight(dtype):
    weights = np.ma.masked_equal(np.array([1, 3, -9999, 1], dtype), -9999)
    start, everywhere = [1, 0, 0, 0], np.ones(4, bool)
    result = morpho.geodesic_distance(start, everywhere, weights=weights)
    assert result.tolist() == [0, 2, np.inf, np.inf]
    result = morpho.geodesic_distance(start, weights > 0, weights=weights)
    assert result.tolist() == [0, 2, None, np.inf]


def test_geodesic_distance_refuses_bad_arguments():
    for weights in ([1, -1], [1, np.nan], [1]):
        with pytest.raises(ValueError, match="weights"):
            morpho.geodesic_distance([1, 0], [1, 1], weights=weights)
    with pytest.raises(ValueError, match="spacing"):
        morpho.geodesic_distance([1, 0], [1, 1], spacing=0)
    with pytest.raises(ValueError, match="metric"):
        morpho.geodesic_distance([1], [1], metric="euclidean")
    with pytest.raises(ValueError, match="markers"):
        morpho.geodesic_distance([1, 0], [1])


@pytest.mark.parametrize("connectivity", [1, 2])
def test_a_front_crosses_the_words_of_block_bits(engine, rng, connectivity):
    mask = (rng.random((20, 1100)) < 0.9).astype(np.float64)
    seed = np.zeros_like(mask)
    seed[7:9, 100::250] = mask[7:9, 100::250]
    footprint = reference.neighbourhood(2, connectivity)
    for seed_now in (seed, seed[:, ::-1] * mask):
        expected = reference.geodesic_dilation(seed_now, mask, 110, footprint)
        equal(morpho.geodesic_dilation(seed_now, mask, 110, footprint), expected)
