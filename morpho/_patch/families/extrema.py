"""Reconstruction, extrema, peaks and the filters of trees."""

import math

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..._core.pixelwise import value_range
from ..serving.call import Call
from ..serving.corrections import correction
from ..serving.handbacks import handback
from ..serving.releases import release_of
from .common import has_nan_input, lacks_centre

_RESOLUTION = {4: 1e-6, 8: 1e-15}  # By a float's bytes.
_SAFE_ALLOWANCE = 1 / 17  # Of `h`. morpho keeps the original's allowance up to 1 / 16.
_BLOCK = 1 << 15  # Pixels whose temporaries stay in the cache.


@correction("may crash or hang on NaN", traits.NAN, is_unsafe=True)
def nan_in_reconstruction(call: Call) -> bool:
    return has_nan_input(call)


@correction("takes NaN for a height", traits.NAN)
def nan_as_height(call: Call) -> bool:
    return has_nan_input(call)


@correction("allows for so much rounding that it marks other pixels", traits.FLOAT)
def wide_allowance(call: Call) -> bool:
    """The allowance is twice the resolution of each pixel."""
    image = call.image
    if image.dtype.kind != "f" or not image.size or image.itemsize == 2:
        return image.dtype.char == "e"
    low, high = map(float, value_range(image))
    allowance = 2 * _RESOLUTION[image.itemsize] * max(-low, high)
    return not allowance < _SAFE_ALLOWANCE * call["h"]


@correction("may crash on an infinite extremum", traits.INFINITE, is_unsafe=True)
def infinite_extremum(call: Call) -> bool:
    image, is_maxima = call.image, call.target.name == "h_maxima"
    if image.dtype.kind != "f" or not image.size:
        return False
    return bool(value_range(image)[is_maxima] == (math.inf if is_maxima else -math.inf))


@correction("wraps around when heights near the dtype's limits", traits.SIGNED)
def wrapping_heights(call: Call) -> bool:
    image = call.image
    if image.dtype.kind != "i" or not image.size:
        return False
    low, high = map(int, value_range(image))
    return high - low > limits(image.dtype)[1]


@handback("the footprint is lopsided", given=("footprint",))
def lopsided_footprint(call: Call) -> bool:
    cells = np.asarray(call["footprint"], bool)
    return not np.array_equal(cells, np.flip(cells))


@correction(
    "drops a neighbour if the footprint lacks its centre, or has no more", given=("footprint",)
)
def dropped_neighbour(call: Call) -> bool:
    return lacks_centre(call) or np.count_nonzero(call["footprint"]) == 1


@correction("misses peaks if the footprint lacks its centre", given=("footprint",))
def peak_without_centre(call: Call) -> bool:
    return lacks_centre(call)


@correction(
    "wraps or rounds the threshold, or sorts the lowest integers first",
    given=("threshold_abs", "threshold_rel"),
)
def wrapping_peaks(call: Call) -> bool:
    image, lowest, share = call.image, call["threshold_abs"], call["threshold_rel"]
    if image.dtype.kind == "f":
        return image.dtype.char == "e"
    is_integer = share is not None and np.asarray(share).dtype.kind != "f"
    return is_integer or (lowest is not None and lowest < limits(image.dtype)[0])


def _has_no_object(call: Call, peaks: Array) -> bool:
    if len(peaks):
        return False
    border, ndim = call["exclude_border"], call.image.ndim
    widths = np.broadcast_to(int(call["min_distance"]) if border is True else border, ndim)
    inside = tuple(slice(int(width), -int(width) or None) for width in widths)
    return not (np.asarray(call["labels"])[inside] > 0).any()


@correction(
    "gives two columns in any dimension when `labels` hold no object",
    given=("labels",),
    differs=_has_no_object,
)
def no_peaks(call: Call) -> bool:
    return call["labels"] is not None and call.image.ndim != 2 and release_of("skimage") < (0, 27)


@correction("joins the wrong pixels in an image 1 or 2 pixels thin", traits.THIN)
def thin_image(call: Call) -> bool:
    return min(call.image.shape, default=0) < 3


@correction("gives an image that is smaller than the threshold a value that it lacks", traits.ANY)
def small_area(call: Call) -> bool:
    return call["area_threshold"] > call.image.size


@correction(small_area.error, traits.ANY)
def small_diameter(call: Call) -> bool:
    return call["diameter_threshold"] > max(call.image.shape, default=0)


def _rounds_when_inverted(_: Call, result: Array) -> bool:
    """The original's result is morpho's, inverted twice, since rounding keeps the order."""
    pixels = result.ravel("K")
    blocks = (pixels[at : at + _BLOCK] for at in range(0, pixels.size, _BLOCK))
    with np.errstate(invalid="ignore"):
        return any((abs(1 - (1 - block) - block) > 0).any() for block in blocks)


@correction("rounds floats as it inverts them", traits.FLOAT, differs=_rounds_when_inverted)
def float_closing(call: Call) -> bool:
    return call.image.dtype.kind == "f"
