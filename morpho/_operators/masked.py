"""Takes a call's masked arrays apart, and puts their mask on its results."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.ma import MaskedArray

from .._core.arrays import Array, as_image, check_out, check_shape
from .call import Arguments, Call
from .declaration import Declaration

_LIKE_IMAGES = ("image", "new labels", "scales")


def with_mask(result: Any, like: Any, missing: Array, hidden: Array) -> Any:
    """Mask a result that is an image, or a stack of them. `hidden` are the masked pixels."""
    if isinstance(result, tuple):
        return tuple(with_mask(part, like, missing, hidden) for part in result)
    if not isinstance(result, np.ndarray) or result.shape[-missing.ndim :] != missing.shape:
        return result
    is_alike = (result.shape, result.dtype) == (missing.shape, hidden.dtype)
    np.asarray(result)[..., missing] = hidden if is_alike else 0
    mask = np.broadcast_to(missing, result.shape).copy()
    fill = like.fill_value if is_alike and isinstance(like, MaskedArray) else None
    with np.errstate(over="ignore"):  # The default, 1e20, is too large for float16.
        return MaskedArray(result, mask, fill_value=fill)


def call_masked(function: Callable[..., Any], declared: Declaration, given: Arguments) -> Any:
    names = list(given)[: declared.images]
    arrays = [given[name] for name in names]
    out = given["out"] if isinstance(given.get("out"), np.ndarray) else None
    if not any(isinstance(array, MaskedArray) for array in arrays):
        return function(**given)
    for name, array in zip(names, arrays, strict=True):
        given[name] = as_image(array.data if isinstance(array, MaskedArray) else array, name)
    image = given[names[0]]
    missing = np.zeros(image.shape, bool)
    for name, array in zip(names, arrays, strict=True):
        check_shape(given[name], name, image.shape, names[0])
        missing |= np.ma.getmask(array)
    if isinstance(out, MaskedArray):
        given["out"] = out.data
    if not isinstance(given.get("out"), type | np.dtype | str):  # `median` takes a dtype.
        check_out(given.get("out"), image.shape)
    call, hidden = Call(function, given, missing), image[missing]
    result = declared.masked(call) if hidden.size and declared.masked else function(**given)
    if declared.gives not in _LIKE_IMAGES or given.get("indices"):
        return result
    result = with_mask(result, arrays[0], missing, hidden)
    if isinstance(out, MaskedArray):
        out.mask = missing
    return arrays[0] if given.get("in_place") else result if out is None else out
