"""Ways to leave masked pixels out of an operator, exactly and in any dtype.

The functions that take a `Call` are for the `masked` of a declaration.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arguments import as_real
from .._core.arrays import Array
from .._core.dtypes import limits
from .._core.pixelwise import difference, value_range
from .call import Call

_FIRST_CODE = 1  # The way back takes NaN to 0, and that to a pixel of 0.


def filled(image: Array, missing: Array, value: Any) -> Array:
    result = image.copy("K")
    result[missing] = value
    return result


def range_of(image: Array, missing: Array) -> tuple[Any, Any]:
    """Return the lowest and the highest value that is data."""
    present = image[~missing]
    return value_range(present if present.size else np.zeros(1, image.dtype))


def encoded(image: Array, missing: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Return floats in the order of the pixels, NaN where missing, and the way back from them."""
    if image.dtype.kind == "f":
        return filled(image, missing, np.nan), lambda codes: codes
    low, high = map(int, range_of(image, missing))
    pixels = filled(image, missing, low).astype(image.dtype.newbyteorder("="), copy=False)
    if high - low < 2**16:
        levels = np.arange(high - low + 1).astype(pixels.dtype) + pixels.dtype.type(low)
        ranks = difference(pixels, levels[:1])
    else:
        levels, ranks = np.unique(pixels, return_inverse=True)
    exact = np.float32 if len(levels) < 2**23 else np.float64
    codes: Array = ranks.reshape(image.shape).astype(exact)
    codes += _FIRST_CODE
    codes[missing] = np.nan
    table = np.concatenate([np.zeros(1, pixels.dtype), levels]).astype(image.dtype)
    return codes, lambda codes: table[np.nan_to_num(codes).astype(np.intp)]


def as_background(call: Call, keyword: str = "") -> Any:
    """`keyword` names the argument that says which value is background, if not 0."""
    value = (keyword and call[keyword]) or 0
    lowest, highest = limits(call.image.dtype)
    fits = lowest <= as_real(value, keyword) <= highest
    return call.on(filled(call.image, call.missing, value if fits else 0))


def refused(call: Call) -> Any:
    raise ValueError("image has masked pixels, which have no meaning here; fill them first")


def by_order(call: Call) -> Array:
    """For an operator that only compares pixels, and gives some of them back."""
    codes, decode = encoded(call.image, call.missing)
    return decode(call.on(codes))


def by_order_alone(call: Call) -> Any:
    """For an operator that only compares pixels, and gives none back."""
    return call.on(encoded(call.image, call.missing)[0])


def as_floats(call: Call) -> Array:
    kind = call.image.dtype if call.image.dtype.kind == "f" else np.float64
    return call.on(filled(call.image.astype(kind), call.missing, np.nan))
