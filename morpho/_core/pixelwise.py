"""Allocation, and arithmetic over whole arrays that neither wraps nor leaves the cache."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._kernels.pixelwise import ranges
from .arrays import Array
from .axes import is_fortran
from .dtypes import TYPE_CODES, difference_dtype

_BLOCK_BYTES = 1 << 17
_HUGE_PAGE = 1 << 21
_ALWAYS_MAPPED = 1 << 25  # From this size on, glibc never reuses freed memory.


def new_array(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return `np.empty`, but in whole huge pages where the memory is sure to be untouched.

    Otherwise its ends take small pages, and threads that write adjacent bands fault on one page.
    """
    array = np.empty(shape, dtype)
    if (size := array.nbytes) < _ALWAYS_MAPPED:
        return array
    del array
    memory = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    start = -memory.ctypes.data % _HUGE_PAGE
    return memory[start : start + size].view(dtype).reshape(shape)


def in_blocks(pixelwise: Callable[..., Array], dtype: DTypeLike, *arrays: Array) -> Array:
    """Apply a function to arrays of one shape, in pieces whose temporaries stay in the cache."""
    if is_fortran(arrays[0]):
        return in_blocks(pixelwise, dtype, *(array.T for array in arrays)).T
    result, step = new_array(arrays[0].shape, dtype), _BLOCK_BYTES // arrays[0].itemsize
    to, *lines = (array.reshape(-1) for array in (result, *arrays))
    for at in range(0, result.size, step):
        to[at : at + step] = pixelwise(*(line[at : at + step] for line in lines))
    return result


def difference(high: Array, low: Array) -> Array:
    """Return `high` - `low`, in `difference_dtype`."""
    if high.dtype.kind == "b":
        return np.greater(high, low)
    if high.dtype.kind == "i":
        return np.subtract(high, low).view(difference_dtype(high.dtype))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.subtract(high, low).astype(high.dtype, copy=False)


def exactly_as(array: Array, dtype: np.dtype) -> Array | None:
    """Return `array` in another dtype, or None if that would change a value."""
    if array.dtype == dtype:
        return array
    if array.size > _BLOCK_BYTES and exactly_as(array.flat[:: array.size // 251], dtype) is None:
        return None  # A sample spares most arrays that do not fit the whole check.

    def is_kept(old: Array, new: Array) -> Array:
        return ((new == old) & (new.astype(old.dtype) == old)) | ((new != new) & (old != old))

    with np.errstate(invalid="ignore", over="ignore"):
        cast = array.astype(dtype)
        return cast if in_blocks(is_kept, bool, array, cast).all() else None


def value_range(array: Array) -> tuple[Any, Any]:
    """Return the lowest and highest value of a nonempty array; NaN only if it holds no other."""
    if not array.size:
        raise ValueError("an empty array has no range")
    if array.dtype.kind == "b":
        return np.bool_(array.all()), np.bool_(array.any())
    if array.flags.forc and array.flags.aligned and array.dtype in TYPE_CODES:
        pixels = array.ravel("K")
        while True:
            extremes = np.empty(2 * -(-pixels.size // ranges.CHUNK), array.dtype)
            ranges.of_chunks(extremes, pixels, TYPE_CODES[array.dtype])
            if (pixels := extremes).size == 2:
                return extremes[0], extremes[1]
    low = array.min()
    if low != low:
        return np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)
    return low, array.max()
