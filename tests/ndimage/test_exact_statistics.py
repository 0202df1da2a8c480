"""The statistics of morpho.ndimage against their definitions, where SciPy's are wrong."""

import numpy as np
import pytest
from exact_statistics import HARD_DTYPES, hard_values, statistics_of
from numpy.testing import assert_allclose, assert_equal

from morpho import ndimage

NAN = np.nan
EXACT = {"mean": "mean", "variance": "variance", "standard_deviation": "std", "median": "median"}
ALL = [*EXACT, "sum", "minimum", "maximum", "minimum_position", "maximum_position", "extrema"]
# Few pixels go into a table by label, and many in long runs to the walker.
SIZES = [40, 4400]


def two_labels(size):
    return np.repeat([1, 2], [size - 10, 10])


@pytest.mark.parametrize("dtype", HARD_DTYPES)
@pytest.mark.parametrize("size", SIZES)
def test_values_at_the_limits(dtype, size, rng):
    labels = two_labels(size)
    for values in hard_values(rng, dtype, size):
        exact = statistics_of(values[labels == 1])
        own = float(np.finfo(dtype).eps) * 4 if dtype[0] == "f" else 0
        assert_allclose(ndimage.sum(values, labels, [1])[0], exact["sum"], 2e-12)
        for name, key in EXACT.items():
            function = getattr(ndimage, name)
            several = max(own * (name == "median"), 1e-9 if key in ("variance", "std") else 2e-12)
            assert_allclose(function(values, labels, [2, 1])[1], exact[key], several, err_msg=name)
            assert_allclose(function(values, labels, 1), exact[key], max(own, 1e-9), err_msg=name)


@pytest.mark.parametrize("size", SIZES)
def test_floats_that_cancel(size):
    values = np.zeros(size)
    values[:3] = 1e17, 1, -1e17
    assert ndimage.sum(values, two_labels(size), [1]) == [1]


def test_a_single_sum_fits_or_is_refused():
    assert ndimage.sum(np.array([2**63 - 1, 5, -(2**63)])) == 4
    assert ndimage.sum(np.float16([60000, 60000, -60000])) == 60000
    for values in (np.full(6, 2**62), np.full(2, 2**63, "u8"), np.full(2, 60000, "f2")):
        with pytest.raises(OverflowError, match="float64"):
            ndimage.sum(values)
        assert ndimage.center_of_mass(values) == ((len(values) - 1) / 2,)


def test_float32_does_not_drift():
    values = np.full((300_000, 4), 0.7, np.float32)[:, :2]
    assert ndimage.mean(values) == pytest.approx(values[0, 0], 1e-7)
    for terms, total in [([2**24, 1, 1], 2**24 + 2), ([1e8, 0.25, -1e8], 0.25)]:
        assert ndimage.sum(np.float32(terms)) == ndimage.sum(np.float32(terms), 1, 1) == total
        assert ndimage.mean(np.float32(terms)) == float(total) / 3


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "g"])
def test_nan_spoils_only_its_label(size, dtype):
    labels, values = two_labels(size), (np.arange(size) % 7).astype(dtype)
    clean, values[[3, 5]] = values.copy(), NAN
    for name in ["minimum", "maximum", "median", *(["sum", "mean", "variance"] * (dtype != "g"))]:
        function = getattr(ndimage, name)
        assert_equal(function(values, labels, [1, 2]), [NAN, *function(clean, labels, [2])], name)
    lows, highs, *positions = ndimage.extrema(values, labels, [1, 2])
    assert_equal([lows, highs], [[NAN, 0], [NAN, 6]])
    assert positions[0][0] == positions[1][0] == ndimage.minimum_position(values) == (3,)


@pytest.mark.parametrize("size", SIZES)
def test_absent_labels(size):
    labels, values = two_labels(size), np.arange(5, size + 5)
    for index in ([7], [-1], [1.5]):
        for name in EXACT:
            assert_equal(getattr(ndimage, name)(values, labels, index), [NAN])
        assert ndimage.sum(values, labels, index) == ndimage.minimum(values, labels, index) == [0]


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("index", [None, 2, [2, 1]])
def test_masked_values_are_left_out(size, index, rng):
    labels, hidden = two_labels(size).reshape(2, -1), (np.arange(size) % 3 == 0).reshape(2, -1)
    values = np.where(hidden, NAN, rng.permutation(size).reshape(2, -1))
    for name in ALL:
        function = getattr(ndimage, name)
        expected = function(values, labels * ~hidden, index)
        assert_equal(function(np.ma.masked_invalid(values), labels, index), expected, name)
        assert_equal(function(values, np.ma.array(labels, mask=hidden), index), expected, name)
    ours = ndimage.center_of_mass(np.ma.masked_invalid(values), labels, index)
    assert_allclose(ours, ndimage.center_of_mass(values, labels * ~hidden, index))


def test_a_label_whose_values_are_all_masked_is_absent():
    values = np.ma.masked_all(3)
    assert_equal(ndimage.mean(values, [0, 1, 1], [0, 1]), [NAN, NAN])
    assert ndimage.maximum_position(values, [0, 1, 1], [1]) == [(0,)]
    assert ndimage.mean(np.ma.masked_equal([1, 3, -9999], -9999)) == 2
