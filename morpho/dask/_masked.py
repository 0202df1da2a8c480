"""Masked arrays, treated as each operator's declaration says.

Where masked pixels are background, or can stand as NaN, the function never sees them. Any other
function gets chunks that are masked arrays, and leaves its result's masked pixels unspecified.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._core.arrays import Array, as_mask, check_fits
from .._operators import no_data
from .._operators.call import Arguments, Call
from .._operators.declaration import Declaration
from .._operators.masked import with_mask
from ._chunked.tasks import is_masked, pixelwise

_AS_NAN = (no_data.by_order, no_data.by_order_alone)


def _joint_mask(block: Array, other: Array) -> Array:
    return np.ma.MaskedArray(block, np.ma.getmaskarray(block) | np.ma.getmaskarray(other))


def with_mask_of(other: da.Array, array: da.Array) -> da.Array:
    """Return `array`, masked also where `other` is."""
    if other is array or not is_masked(other):
        return array
    return pixelwise("mask", _joint_mask, [array, other], array.dtype, masked=True)


def filled(array: da.Array, value: Any = 0) -> da.Array:
    if not is_masked(array):
        return array
    return pixelwise("filled", partial(np.ma.filled, fill_value=value), [array], array.dtype)


def as_lazy_mask(array: da.Array) -> da.Array:
    """Return bools that are true where a pixel is nonzero, and not masked."""
    is_plain = array.dtype.kind == "b" and not is_masked(array)
    return array if is_plain else pixelwise("nonzero", as_mask, [array], bool)


def _with_nan(dtype: np.dtype, block: Array) -> Array:
    values = np.ma.filled(block, 0)
    check_fits(values, dtype, "a masked image on Dask", "subtract an offset from it first")
    return no_data.filled(values.astype(dtype), np.ma.getmaskarray(block), np.nan)


def as_floats(array: da.Array) -> da.Array:
    """Return exact floats, with NaN at the masked pixels."""
    dtype = array.dtype if array.dtype.kind == "f" else np.result_type(array.dtype, np.float32)
    return pixelwise("with-nan", partial(_with_nan, dtype), [array], dtype)


def _from_floats(dtype: np.dtype, block: Array) -> Array:
    return np.nan_to_num(block).astype(dtype)


def _remasked(result: Array, block: Any) -> Array:
    missing = np.ma.getmaskarray(block)
    return with_mask(np.array(result), block, missing, np.asarray(block)[missing])


def remasked(result: da.Array, image: da.Array) -> da.Array:
    """Give a result the image's mask, if it has the image's shape."""
    if result.shape != image.shape:
        return result
    return pixelwise("masked", _remasked, [result, image], result.dtype, masked=True)


class _Filling(Call):
    """Stops a treatment of masked pixels at the image that it makes."""

    def on(self, image: Array, **others: Any) -> Array:
        return image


def _background(function: Callable[..., Any], declared: Declaration, given: Arguments) -> Any:
    """Return the value that the operator in memory gives masked pixels."""
    name, image = next(iter(given.items()))
    pixel = np.zeros(1, image.dtype)
    return declared.masked(_Filling(function, given | {name: pixel}, pixel == 0))[0]  # type: ignore[misc]


def call_masked(function: Callable[..., Any], declared: Declaration, given: Arguments) -> Any:
    """Make a call whose images may be masked arrays."""
    names = list(given)[: declared.images]
    markers = [name for name in declared.beside if name != "intensity_image"]
    given |= {name: filled(given[name]) for name in markers if given.get(name) is not None}
    if not any(is_masked(given[name]) for name in names):
        return function(**given)
    given |= {
        name: with_mask_of(given[other], given[name])
        for name, other in zip(names, reversed(names), strict=True)
    }
    image, treatment = given[names[0]], getattr(declared.masked, "func", declared.masked)
    if treatment is no_data.as_background:
        given[names[0]] = filled(image, _background(function, declared, given))
    elif treatment in _AS_NAN:
        given[names[0]] = as_floats(image)
    result = function(**given)
    if declared.gives not in ("image", "new labels"):
        return result
    if isinstance(result, tuple):
        return remasked(result[0], image), *result[1:]
    if treatment is no_data.by_order and image.dtype.kind != "f":
        result = pixelwise("integers", partial(_from_floats, image.dtype), [result], image.dtype)
    return remasked(result, image)
