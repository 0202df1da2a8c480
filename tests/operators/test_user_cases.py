"""Small inputs on which today's morphology libraries fail, with the right values.

Each stands for a whole kind of fault; doc/migrating.md lists the kinds.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal as equal

import morpho

NAN = np.nan


@pytest.mark.parametrize("dtype", ["int64", "uint64"])
def test_erosion_keeps_64_bit_values_and_borders(dtype):
    image = np.full((3, 3), 2**62 + 1, dtype)
    equal(morpho.erosion(image, mode="ignore"), image, strict=True)


def test_erosion_takes_float16():
    image = np.array([[3, 1, 2, 5]], np.float16)
    equal(morpho.erosion(image), np.array([[1, 1, 1, 2]], np.float16), strict=True)


def test_erosion_by_a_footprint_larger_than_the_image():
    image = np.array([[10, 11], [12, 13]], np.uint8)
    equal(morpho.erosion(image, morpho.disk(8)), np.full((2, 2), 10))


def test_dilation_treats_nan_as_no_data_in_both_directions():
    signal, expected = np.array([1, NAN, 3, 2, 0]), np.array([1, NAN, 3, 3, 2])
    equal(morpho.dilation(signal, np.ones(3)), expected)
    equal(morpho.dilation(signal[::-1], np.ones(3)), expected[::-1])


def test_reconstruction_stops_at_nan():
    mask = np.array([[5, 5, NAN, 5, 5]])
    seed = np.array([[4, 0, NAN, 0, 1]])
    equal(morpho.reconstruction(seed, mask), [[4, 4, NAN, 1, 1]])


def test_reconstruction_can_keep_the_dtype():
    mask = np.full((2, 3), 2**53 + 1)
    seed = np.where([[1, 0, 0], [0, 0, 0]], mask, 0)
    equal(morpho.reconstruction(seed, mask, dtype=mask.dtype), mask, strict=True)


def test_h_maxima_does_not_wrap():
    equal(morpho.h_maxima(np.array([-100, 100, -100], np.int8), 5), [0, 1, 0])


def test_isotropic_dilation_of_nothing_is_nothing():
    assert not morpho.isotropic_dilation(np.zeros((4, 4), bool), 2).any()


def test_distance_without_background_is_infinite():
    assert np.isposinf(morpho.distance_transform(np.ones((2, 2), bool))).all()


def test_skeletonize_reads_any_nonzero_byte_as_true():
    clean = np.pad(np.ones((3, 9), bool), 1)
    as_pillow_gives_it = (clean.astype(np.uint8) * 255).view(bool)
    equal(morpho.skeletonize(as_pillow_gives_it).view(np.uint8), morpho.skeletonize(clean))


def test_skeletonize_keeps_every_object():
    assert morpho.skeletonize(np.pad(np.ones((2, 2, 10), bool), 1)).any()


def test_area_opening_of_a_narrow_read_only_image():
    image = np.array([[0, 5], [5, 0], [0, 0]], np.uint8)
    image.flags.writeable = False
    assert not morpho.area_opening(image, 2).any()


def test_min_size_is_exclusive():
    equal(morpho.remove_small_objects(np.array([1, 1, 1, 0, 1], bool), min_size=3), [1, 1, 1, 0, 0])


def test_remove_small_objects_takes_large_label_values():
    labels = np.array([2**50, 2**50, 0, 7])
    equal(morpho.remove_small_objects(labels, max_size=1), [2**50, 2**50, 0, 0])
