"""Integer arithmetic that never wraps or rounds, and the way back to a result's dtype.

Where no NumPy integer is wide enough, which takes 64-bit pixels near their limits, arrays hold
Python's numbers.
"""

from typing import Any

import numpy as np

from . import departures
from .arrays import Array, check_fits
from .dtypes import limits
from .pixelwise import value_range

OBJECT = np.dtype(object)
_SIGNED = [(2 ** (8 * size - 1), np.dtype(f"i{size}")) for size in (1, 2, 4, 8)]


def signed_dtype(magnitude: float) -> np.dtype:
    """Return the narrowest dtype that holds all integers of up to this magnitude."""
    return next((dtype for beyond, dtype in _SIGNED if magnitude < beyond), OBJECT)


def magnitude_of(array: Array, *, scan: bool = False) -> int:
    """Bound the magnitude of integers: by their dtype, unless they have 64 bits or with `scan`."""
    is_scanned = (scan or array.itemsize == 8) and array.size
    low, high = value_range(array) if is_scanned else limits(array.dtype)
    return max(-int(low), int(high))


def widened(*arrays: Array) -> list[Array]:
    """Return integer arrays in a dtype that holds any sum of four of their values."""
    dtype = signed_dtype(4 * max(map(magnitude_of, arrays)))
    return [array.astype(dtype, copy=False) for array in arrays]


def _refuse(value: Any, dtype: np.dtype, name: str) -> OverflowError:
    kind = "signed dtype" if value < 0 and dtype.kind in "bu" else "dtype"
    return OverflowError(
        f"the result holds {value}, which {dtype.name} cannot; give {name} a wider {kind}"
    )


def _whole(values: Array) -> Array:
    """Round toward zero."""
    if values.dtype != OBJECT:
        return np.trunc(values) if values.dtype.kind == "f" else values
    return np.frompyfunc(lambda value: value if type(value) is float else int(value), 1, 1)(values)


def exactly(values: Array, dtype: np.dtype, name: str) -> Array:
    """Cast values that are not empty, or raise OverflowError. Integers drop their fractions."""
    if dtype.kind != "f":
        values, (lowest, highest) = _whole(values), limits(dtype)
        for end in (values.min(keepdims=True).item(), values.max(keepdims=True).item()):
            if not lowest <= end <= highest:
                raise _refuse(end, dtype, name)
    elif values.dtype != OBJECT:
        check_fits(values, dtype, name)
    else:
        whole = _whole(values)
        with np.errstate(over="ignore"):
            is_rounded = whole.astype(dtype).astype(OBJECT) != whole
        if is_rounded.any():
            raise _refuse(whole[is_rounded][0], dtype, name)
    return values.astype(dtype, copy=False)


def as_difference(values: Array, dtype: np.dtype, name: str) -> Array:
    """Cast a top-hat or a gradient `exactly`, except that an unsigned one stops at 0."""
    if not values.size:
        return values.astype(dtype)
    if dtype.kind in "bu" and values.min() < 0:
        departures.note("clipped")
        values = np.maximum(values, 0)
    return exactly(values, dtype, name)


def saturated(values: Array, dtype: np.dtype, name: str) -> Array:
    """Cast values that are not empty, but stop at an integer dtype's limits. It may spoil them."""
    if dtype.kind == "f":
        return exactly(values, dtype, name)
    lowest, highest = limits(dtype)
    if values.dtype.kind == "i":
        own_lowest, own_highest = limits(values.dtype)
        if lowest > own_lowest or highest < own_highest:
            ends = (
                values.dtype.type(end)
                for end in (max(lowest, own_lowest), min(highest, own_highest))
            )
            values.clip(*ends, out=values)
        if dtype.kind == "u" and dtype.isnative and dtype.itemsize == values.itemsize:
            return values.view(dtype)
        return values.astype(dtype, copy=False)
    if (values != values).any():
        raise _refuse(np.nan, dtype, name)
    # A float may round the highest value up, so that is put in afterwards.
    is_top = values >= highest
    result = _whole(np.where(is_top, 0, np.maximum(values, lowest))).astype(dtype)
    result[is_top] = highest
    return result
