"""Grey filters by their definitions, in Python's own numbers, and images at a dtype's limits."""

import math
from fractions import Fraction

import numpy as np
import pytest
from samples import equal

from morpho._core.dtypes import limits

_PAD_MODES = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge", "wrap": "wrap"}


def exact(array):
    """Return an array of integers and fractions; infinities stay floats."""
    array = np.asarray(array)
    convert = (lambda v: Fraction(v) if math.isfinite(v) else v) if array.dtype.kind == "f" else int
    return np.array([convert(value) for value in array.ravel().tolist()], object).reshape(
        array.shape
    )


def near_limits(rng, shape, dtype):
    """Return integers in a few clusters, at the dtype's ends or where differences just fit."""
    lowest, highest = limits(np.dtype(dtype))
    half = (highest + 1) // 2
    anchors = [lowest + 3, lowest // 2, 0, half - 2, highest - 3]
    anchors = [anchors[at] for at in rng.integers(5, size=rng.integers(1, 3))]
    values = np.array(anchors, object)[rng.integers(len(anchors), size=shape)]
    values = values + rng.integers(-3, 4, shape).astype(object)
    return np.minimum(np.maximum(values, lowest), highest).astype(dtype)


def extreme(values, offsets, heights, mode, cval, missing, *, maximum):
    """Return the best sum of a pixel at an offset and its height. A `cval` of None is no data."""
    neutral, reach = -math.inf if maximum else math.inf, int(abs(offsets).max())
    values = np.where(missing, neutral, values)
    if mode == "constant":
        outside = np.array(neutral if cval is None else cval, object)
        padded = np.pad(values, reach, constant_values=outside)
    else:
        padded = np.pad(values, reach, _PAD_MODES[mode])
    sums = [
        padded[tuple(map(slice, start, start + values.shape))] + height
        for start, height in zip(offsets + reach, heights, strict=True)
    ]
    return np.where(missing, 0, (np.max if maximum else np.min)(sums, axis=0))


def held(values, dtype):
    """Return exact values in `dtype`, or None if it cannot hold them."""
    dtype = np.dtype(dtype)
    lowest, highest = limits(dtype)
    if dtype.kind != "f" and not lowest <= values.min() <= values.max() <= highest:
        return None
    with np.errstate(over="ignore"):
        cast = values.astype(dtype)
    return cast if (exact(cast) == values).all() else None


def check_exact(call, values, dtype, missing, out=None):
    """Assert that a call gives the values where there is data, or that they do not fit."""
    expected, before = held(np.where(missing, 0, values), dtype), np.copy(out)
    if expected is None:
        with pytest.raises(OverflowError, match="dtype"):
            call()
        np.testing.assert_array_equal(out, before)
        return
    result = call()
    assert out is None or result is out
    equal(np.asarray(result)[~missing], expected[~missing])
    if out is None:
        equal(np.ma.getmaskarray(result), missing)
