"""Takes the array-likes that an original only converts, and gives results the original's form."""

import os
import sys
from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array, is_masked_array
from .. import targets
from .call import Call
from .releases import release_of

_WAYS_TO_CONVERT = ("__array__", "__array_interface__", "__array_struct__")


def _only_converts(call: Call, name: str, value: Any) -> bool:
    row, is_subclass = call.target.row, isinstance(value, np.ndarray)
    if not any(hasattr(type(value), way) for way in _WAYS_TO_CONVERT) or np.isscalar(value):
        return False
    if is_masked_array(value) or name in call.target.outputs:
        return False
    if row.converts == targets.EVERY_INPUT:
        is_old = row.keeps & targets.OLD_KIND and release_of("scipy") < (1, 15)
        is_kept = is_old or (is_subclass and row.keeps & targets.SUBCLASS)
        # With this variable set, SciPy turns its results back into their own kind of array.
        return not is_kept and not os.environ.get("SCIPY_ARRAY_API")
    is_image = name == call.target.names[0]
    if isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ())):
        return row.converts >= targets.XARRAY and (is_image or name == "mask")
    if not is_image or row.converts == targets.ANY_IMAGE:
        return is_image
    # A subclass, or an array that overrides NumPy's functions, comes back in its own kind.
    overrides = is_subclass or hasattr(value, "__array_function__")
    # The original's tests of a dtype take their other branch for a tensor's.
    has_dtype = isinstance(getattr(value, "dtype", None), np.dtype)
    is_array = has_dtype and hasattr(value, "ndim") and hasattr(value, "shape")
    return row.converts == targets.ARRAYS and is_array and not overrides


def converted(call: Call) -> Call:
    """Return the call with NumPy arrays for the inputs that the original only converts."""

    def convert(name: str, value: Any) -> Any:
        is_plain = type(value) is np.ndarray or type(value) is np.memmap
        return np.asarray(value) if not is_plain and _only_converts(call, name, value) else value

    return call.changed(convert)


def corner(array: Any) -> Array:
    """Return a few pixels, on which NumPy chooses the same memory order as on the whole."""
    return np.asarray(array)[(slice(2),) * np.ndim(array) + (...,)]


def has_fortran_markers(call: Call) -> bool:
    """Say whether the product of a watershed's markers and mask is only Fortran-ordered."""
    markers, mask = call["markers"], call["mask"]
    if not isinstance(markers, np.ndarray) or not isinstance(mask, np.ndarray):
        return False
    return (corner(markers) * corner(mask).astype(bool)).flags.fnc


def _in_their_order(call: Call, image: Array) -> Array:
    keeps = call.target.row.keeps
    if keeps & targets.C_ORDER:
        return np.ascontiguousarray(image)
    if image.flags.f_contiguous or image.shape != np.shape(call.first):
        return image
    if keeps & targets.MARKERS_ORDER:
        is_fortran = has_fortran_markers(call)
    else:
        is_fortran = (
            bool(keeps & targets.ORDER) and np.empty_like(corner(call.first)).flags.f_contiguous
        )
    return np.asfortranarray(image) if is_fortran else image


def like_the_originals(call: Call, result: Any, found: int = traits.NOT_C_ORDER) -> Any:
    """Return morpho's result in the type and the memory order of the original's."""
    keeps = call.target.row.keeps
    if not keeps or not found & traits.NOT_C_ORDER or call.is_written(result):
        return result
    # Of a pair, the distances keep the order, and a tree's traverser the type.
    parts = list(result) if type(result) is tuple else [result]
    if type(parts[0]) is np.ndarray:
        parts[0] = _in_their_order(call, parts[0])
    if keeps & targets.MEMMAP and type(call.first) is np.memmap:
        parts[-1] = parts[-1].view(np.memmap)
    return tuple(parts) if type(result) is tuple else parts[0]
