import numpy as np
import pytest
import reference
import samples
from samples import DTYPES, LAYOUTS, equal, random_footprint, random_image, random_shape
from skimage import data, morphology as ski

import morpho


def random_pair(rng, shape, dtype, method):
    """Return a mask, and a seed that is dense or flat but for a few pixels."""
    mask, other = random_image(rng, shape, dtype), random_image(rng, shape, dtype)
    bound = np.minimum if method == "dilation" else np.maximum
    if rng.random() < 0.5:
        other[rng.random(shape) < 0.99] = bound.reduce(mask, axis=None)
    return bound(other, mask), mask


@pytest.mark.parametrize("method", ["dilation", "erosion"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_equals_the_reference(engine, rng, dtype, method):
    for shape in [(200,), (61, 64), (30, 91), random_shape(rng, 2), (4, 31, 33), (3, 2, 7, 8)]:
        seed, mask = random_pair(rng, shape, dtype, method)
        footprint = reference.neighbourhood(mask.ndim, rng.integers(1, mask.ndim + 1))
        layout = rng.choice([np.copy, *LAYOUTS.values()])
        result = morpho.reconstruction(layout(seed), layout(mask), method, footprint, dtype=dtype)
        equal(result, reference.reconstruction(seed, mask, method, footprint))


@pytest.mark.parametrize("method", ["dilation", "erosion"])
@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32", "float32", "float64"])
def test_any_footprint_equals_scikit_image(engine, rng, dtype, method):
    for shape in [(9000,), (130, 150), (20, 19, 35), (50, 60, 3)]:
        seed, mask = random_pair(rng, shape, dtype, method)
        footprint = random_footprint(rng, mask.ndim, 5)
        footprint = np.pad(footprint, [(0, 1 - size % 2) for size in footprint.shape])
        expected = ski.reconstruction(seed, mask, method, footprint)
        equal(morpho.reconstruction(seed, mask, method, footprint), expected)


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_any_footprint_is_exact_in_64_bits(rng, dtype):
    seed, mask = random_pair(rng, (70, 70), dtype, "erosion")
    expected = reference.reconstruction(seed, mask, "erosion", ski.disk(2))
    equal(morpho.reconstruction(seed, mask, "erosion", ski.disk(2), dtype=dtype), expected)


@pytest.mark.parametrize("shape", [(600, 600), (12, 150, 150)])
def test_real_image(engine, shape):
    mask = np.resize(data.camera(), shape)
    seed = np.maximum(mask, 40) - 40
    equal(morpho.reconstruction(seed, mask), ski.reconstruction(seed, mask))


def test_spiral(engine):
    mask = samples.spiral(201)
    seed = np.zeros_like(mask)
    seed[0, 0] = True
    equal(morpho.reconstruction(seed, mask, dtype=bool), mask)


def test_offset_moves_the_centre(rng):
    seed, mask = random_pair(rng, (40, 50), "uint8", "dilation")
    footprint = np.ones((2, 4))
    centred = np.pad(footprint, [(0, 1), (3, 0)])
    result = morpho.reconstruction(seed, mask, footprint=footprint, offset=(1, 0))
    equal(result, ski.reconstruction(seed, mask, footprint=centred))


@pytest.mark.parametrize("mask_dtype", ["bool", "uint8", "float16", "float32", "int64"])
def test_default_dtype_is_scikit_images(mask_dtype):
    seed, mask = np.array([0.5, 0, 0]), np.ones(3, mask_dtype)
    equal(morpho.reconstruction(seed, mask), ski.reconstruction(seed, mask))


@pytest.mark.parametrize("footprint", [None, np.ones((3, 5))])
def test_nan_blocks_and_infinity_does_not(engine, rng, footprint):
    seed, mask = random_pair(rng, (50, 70), "float32", "dilation")
    mask[rng.random(mask.shape) < 0.1] = np.inf
    missing = rng.random(mask.shape) < 0.3
    hidden = (np.where(missing, -np.inf, array) for array in (seed, mask))
    expected = reference.reconstruction(*hidden, "dilation", footprint)
    seed[:25][missing[:25]] = mask[25:][missing[25:]] = expected[missing] = np.nan
    equal(morpho.reconstruction(seed, mask, footprint=footprint), expected)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"seed": [0, 0, 301]}, "seed"),
        ({"seed": [0, 0]}, "seed"),
        ({"seed": [np.nan, 0, 301]}, "seed"),
        ({"method": "erosion"}, "seed"),
        ({"method": "opening"}, "method"),
        ({"footprint": [1, 1]}, "footprint"),
        ({"footprint": [1, 1], "offset": [2]}, "offset"),
        ({"footprint": [1, 1], "offset": [0.5]}, "offset"),
    ],
)
def test_bad_arguments(arguments, named):
    with pytest.raises(ValueError, match=named):
        morpho.reconstruction(**{"seed": [300, 0, 0], "mask": [300] * 3, **arguments})


@pytest.mark.parametrize(
    ("values", "dtype"),
    [([300], "u1"), ([2**53 + 1], None), ([2**24 + 1], "f4"), ([0.5], int), ([1e300], "f4")],
)
def test_a_result_that_the_dtype_cannot_hold(values, dtype):
    with pytest.raises(OverflowError, match="pass dtype="):
        morpho.reconstruction(values, values, dtype=dtype)


def test_64_bit_pixels_are_refused_only_where_they_would_round():
    assert morpho.reconstruction([5, 0], [9, 2**53 + 1]).tolist() == [5, 5]
    assert morpho.reconstruction([2**60], [2**60]).tolist() == [2**60]
    with pytest.raises(OverflowError, match="seed and mask"):
        morpho.geodesic_dilation([2**53 + 1, 0], [1e30, 1e30])


def test_memory_is_little_more_than_the_result():
    mask = np.tile(data.camera(), (4, 4))
    seed = mask // 2
    peak = samples.peak_bytes(lambda: morpho.reconstruction(seed, mask, dtype=mask.dtype))
    assert peak < 1.2 * mask.size


@pytest.mark.parametrize("name", ["opening_by_reconstruction", "closing_by_reconstruction"])
@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64", "float16"])
def test_filters_by_reconstruction(engine, rng, name, dtype):
    for ndim in (1, 2, 3):
        image = random_image(rng, random_shape(rng, ndim), dtype)
        footprint, connectivity = random_footprint(rng, ndim, 3), rng.integers(1, ndim + 1)
        result = getattr(morpho, name)(image, footprint, connectivity=connectivity)
        equal(result, getattr(reference, name)(image, footprint, connectivity))


@pytest.mark.filterwarnings("ignore:.*axis of length 1")
@pytest.mark.parametrize("name", ["fill_holes", "remove_marked_objects"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_holes_and_marked_objects(engine, rng, name, dtype):
    for ndim in (1, 2, 2, 3):
        image = random_image(rng, random_shape(rng, ndim), dtype)
        markers = rng.random(image.shape) < 0.01 if rng.random() < 0.5 else None
        connectivity = rng.integers(1, ndim + 1)
        result = getattr(morpho, name)(image, markers, connectivity=connectivity)
        equal(result, getattr(reference, name)(image, markers, connectivity))


def test_markers_of_another_shape():
    with pytest.raises(ValueError, match="markers"):
        morpho.fill_holes(np.eye(3), np.eye(4))


@pytest.mark.parametrize("length", [20, 2000])
def test_a_wide_footprint_jumps_any_number_of_gaps(engine, length):
    # The longer path outlasts the rounds of steps, and is left to the scalar queue.
    mask = np.zeros((9, length), np.uint16)
    mask[4, ::2] = np.arange(length, 0, -2)
    seed = mask * (mask == length)
    equal(morpho.reconstruction(seed, mask, footprint=np.ones((5, 5)), dtype=mask.dtype), mask)


@pytest.mark.parametrize("order", "CF")
def test_results_keep_the_memory_order_of_images_with_short_rows(rng, order):
    image = np.asarray(random_image(rng, (40, 50, 3), "uint8"), order=order)
    for result in (
        morpho.fill_holes(image),
        morpho.geodesic_distance(image > 250, image > 99),
        *morpho.ultimate_erosion(image),
    ):
        assert result.flags[order]


def test_a_footprint_sequence_is_refused_by_name():
    with pytest.raises(ValueError, match="footprint is a sequence"):
        morpho.reconstruction([0, 1], [1, 1], footprint=[(np.ones(3), 2)])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["bool", "u1", "i1", ">u2", "i4", "u8", "f2", "f4"])
def test_large_results_are_widened_to_float64(engine, rng, dtype, order):
    image = np.asarray(rng.integers(-2 * (dtype != "u8"), 3, (600, 500)).astype(dtype), order=order)
    result = morpho.reconstruction(image, image, dtype=float)
    equal(result, image.astype(float))
    assert result.flags.c_contiguous


def test_a_result_in_huge_pages_is_an_ordinary_array():
    mask = np.ones((2049, 2051), np.uint8)
    result = morpho.reconstruction(np.eye(*mask.shape, dtype=np.uint8), mask)
    equal(result, mask.astype(float))
    assert result.flags.carray


def test_one_fraction_in_a_large_seed_is_kept():
    seed, mask = np.zeros((600, 500)), np.ones((600, 500), np.uint8)
    seed[0, 1] = 0.5
    equal(morpho.reconstruction(seed, mask), np.full(mask.shape, 0.5))


@pytest.mark.parametrize("footprint", [[1, 1, 1], [0, 1, 1], [1, 0, 0]], ids=str)
@pytest.mark.parametrize("dtype", ["u1", "i8", "f4"])
def test_lines_carry_values_across_their_tiles(engine, rng, dtype, footprint):
    size = 3 * 4096 + rng.integers(-1, 2)
    mask = np.where(rng.random(size) < 2e-4, rng.integers(1, 99, size), 100).astype(dtype)
    seed = (rng.random(size) < 3e-4) * mask
    expected = seed.copy()
    for step in [step for step in (1, -1) if footprint[1 + step]]:
        carried = 0
        for at in range(size)[::step]:
            expected[at] = carried = min(max(carried, expected[at]), mask[at])
    equal(morpho.reconstruction(seed, mask, footprint=footprint, dtype=dtype), expected)
    column = morpho.reconstruction(
        -1.0 * seed[:, None], -1.0 * mask[:, None], "erosion", np.array(footprint)[:, None]
    )
    equal(-column[:, 0], 1.0 * expected)


@pytest.mark.parametrize("shape", [(5, 95, 40), (3, 4, 61, 31)], ids=str)
@pytest.mark.parametrize("workers", [2, 3, 7])
def test_volumes_in_uneven_slabs(engine, rng, shape, workers):
    mask = rng.integers(0, 256, shape, np.uint8)
    seed = mask * (rng.random(shape) < 1e-3)
    expected = morpho.geodesic_dilation(seed, mask, mask.size)
    with morpho.set_workers(workers):
        equal(morpho.reconstruction(seed, mask, dtype="u1"), expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_nan_walls_in_tiles_of_the_lowest_seed(engine, rng, sign):
    mask = rng.integers(5, 99, (100, 130)).astype("f4")
    seed = np.full_like(mask, 5)
    seed[-1, -1] = mask[-1, -1]
    mask[40, 3:], seed[70, :-3] = np.nan, np.nan
    walls = np.isnan(seed + mask)
    expected = morpho.reconstruction(np.where(walls, 0, seed), np.where(walls, 0, mask))
    expected[walls] = np.nan
    method = "dilation" if sign > 0 else "erosion"
    equal(sign * morpho.reconstruction(sign * seed, sign * mask, method), expected)
