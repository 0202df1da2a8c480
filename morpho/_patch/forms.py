"""Takes the array-likes that an original only converts, and gives results the original's form."""

import os
import sys
from typing import Any

import numpy as np

from .._core.arrays import Array, is_masked_array
from .._kernels.arguments import traits
from .call import Call
from .targets import NAMES, words

_GREY = "erosion dilation opening closing white_tophat"
_BINARY = "binary_erosion binary_dilation binary_opening binary_closing"
_ISOTROPIC = "isotropic_erosion isotropic_dilation isotropic_opening isotropic_closing"

# scikit-image's functions that start by converting their image, whatever it is.
_CONVERTS_ANYTHING = words(f"flood local_maxima rolling_ball {_ISOTROPIC}")
# Those that first ask for its shape and dtype,
_CONVERTS_ARRAYS = (
    _CONVERTS_ANYTHING
    | words(f"{_GREY} {_BINARY} convex_hull_object label median thin")
    | {f"rank.{name}" for name in NAMES["skimage.filters.rank"]}
)
# and those that also compute with it, but return none of that.
_CONVERTS_XARRAY = _CONVERTS_ARRAYS | words(
    "euler_number local_minima perimeter perimeter_crofton reconstruction watershed"
)
# SciPy converts everything, but these keep a subclass of ndarray, and compute with it.
_KEEPS_SUBCLASSES = words(
    """black_tophat white_tophat morphological_laplace minimum maximum median extrema
    minimum_position maximum_position""",
    "ndimage.",
)
# The original makes its result by `empty_like` or `copy`, so a `memmap` gives a `memmap`.
_KEEPS_MEMMAP = words(f"""
    {_GREY} black_tophat area_opening diameter_opening clear_border expand_labels flood_fill
    max_tree remove_objects_by_distance remove_small_holes remove_small_objects thin
""")
# The original's result has the image's order of axes in memory.
_KEEPS_ORDER = words(f"""
    {_GREY} black_tophat expand_labels find_boundaries remove_small_holes
    ndimage.distance_transform_cdt
""")
_WAYS_TO_CONVERT = ("__array__", "__array_interface__", "__array_struct__")


def _only_converts(call: Call, name: str, value: Any) -> bool:
    key, is_subclass = call.target.key, isinstance(value, np.ndarray)
    if not any(hasattr(type(value), way) for way in _WAYS_TO_CONVERT) or np.isscalar(value):
        return False
    if is_masked_array(value) or name in call.target.outputs:
        return False
    if call.target.package == "scipy.ndimage":
        # With this variable set, SciPy turns its results back into their own kind of array.
        return not ((is_subclass and key in _KEEPS_SUBCLASSES) or os.environ.get("SCIPY_ARRAY_API"))
    is_image = name == call.target.names[0]
    if isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ())):
        return key in _CONVERTS_XARRAY and (is_image or name == "mask")
    if not is_image or key in _CONVERTS_ANYTHING:
        return is_image
    # A subclass, or an array that overrides NumPy's functions, comes back in its own kind.
    overrides = is_subclass or hasattr(value, "__array_function__")
    is_array = all(hasattr(value, attribute) for attribute in ("dtype", "ndim", "shape"))
    return key in _CONVERTS_ARRAYS and is_array and not overrides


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


def _is_fortran(call: Call) -> bool:
    key = call.target.key
    if key == "watershed":
        return has_fortran_markers(call)
    return key in _KEEPS_ORDER and np.empty_like(corner(call.first)).flags.f_contiguous


def as_original(call: Call, result: Any, found: int = traits.NOT_C_ORDER) -> Any:
    """Return morpho's result in the type and the memory order of the original's."""
    key = call.target.key
    if not found & traits.NOT_C_ORDER or call.is_written(result):
        return result
    if type(result) is tuple and key == "ndimage.distance_transform_cdt":
        return as_original(call, result[0]), result[1]
    is_image = type(result) is np.ndarray and result.shape == np.shape(call.first)
    if is_image and not result.flags.f_contiguous and _is_fortran(call):
        result = np.asfortranarray(result)
    if type(call.first) is not np.memmap or key not in _KEEPS_MEMMAP:
        return result
    return (result[0], result[1].view(np.memmap)) if key == "max_tree" else result.view(np.memmap)
