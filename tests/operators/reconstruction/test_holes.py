import warnings

import numpy as np
import pytest
import reference
from samples import FLOATS, LAYOUTS, equal, random_image

import morpho

NAN = np.nan


@pytest.mark.parametrize("dtype", FLOATS)
def test_gaps_drain_only_where_they_reach_the_border(rng, dtype):
    for shape in [(30,), (25, 33), (7, 8, 9)] * 5:
        image, connectivity = random_image(rng, shape, dtype), rng.integers(1, len(shape) + 1)
        image.flat[rng.integers(0, image.size, 4)] = np.inf, -np.inf, np.inf, -np.inf
        image[rng.random(shape) < rng.choice([0.02, 0.3, 0.5, 1])] = NAN
        markers = rng.random(shape) < 0.01 if rng.random() < 0.3 else None
        moved = rng.choice(list(LAYOUTS.values()))(image)
        expected = reference.fill_holes_around_gaps(image, markers, connectivity)
        result = morpho.fill_holes(moved, markers, connectivity=connectivity)
        equal(result, expected.astype(moved.dtype))


def test_a_dropout_is_a_wall_and_a_sea_is_a_drain():
    terrain = np.pad(np.ones((3, 3)), 1, constant_values=9)
    terrain[2, 2] = NAN
    assert morpho.fill_holes(terrain)[1, 1] == 9
    terrain[:2, 2] = NAN
    assert morpho.fill_holes(terrain)[1, 1] == 1


def test_an_island_in_a_gap_takes_its_own_highest_value():
    terrain = [900, 1, 2, NAN, 5, 3, NAN, 7]
    equal(morpho.fill_holes(terrain), np.array([900, 900, 900, NAN, 5, 5, NAN, 7]))


@pytest.mark.parametrize("dtype", ["bool", "int8", "uint64"])
@pytest.mark.parametrize("axes", [None, (0, 2)])
def test_masked_pixels_are_gaps(rng, dtype, axes):
    image, missing = random_image(rng, (12, 5, 14), dtype), rng.random((12, 5, 14)) < 0.3
    levels, ranks = np.unique(image, return_inverse=True)
    filled = morpho.fill_holes(np.where(missing, NAN, ranks.reshape(image.shape)), axes=axes)
    result = morpho.fill_holes(np.ma.MaskedArray(image, missing), axes=axes)
    equal(result.compressed(), levels[filled[~missing].astype(int)])


@pytest.mark.parametrize("function", [morpho.fill_holes, morpho.remove_marked_objects])
def test_a_single_band_gets_a_warning_that_names_axes(function):
    band = np.eye(5, dtype=np.uint8)[np.newaxis]
    with pytest.warns(UserWarning, match=r"axes=\(1, 2\)"):
        function(band)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        function(band, axes=(1, 2))
        function(band, band)
        function(band[0, :1])


def test_an_object_higher_than_its_dtype_can_hold():
    with pytest.raises(OverflowError, match="wider float"):
        morpho.remove_marked_objects(np.float16([-60000, 60000, -60000]))
