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

_BLOCK = 1 << 15  # Pixels whose temporaries stay in the cache.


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


@handback("h is a fraction, on integers", given=("h",))
def fractional_h(call: Call) -> bool:
    return call.image.dtype.kind != "f" and bool(call["h"] % 1)


@handback("the footprint is lopsided or lacks its centre", given=("footprint",))
def odd_footprint(call: Call) -> bool:
    if (footprint := call["footprint"]) is None:
        return False
    cells = np.asarray(footprint) != 0
    has_centre = cells.size and cells.flat[cells.size // 2]
    return not (has_centre and np.array_equal(cells, np.flip(cells)))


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


def _rounds_when_inverted(_: Call, result: Array) -> bool:
    """The original's result is morpho's, inverted twice, since rounding keeps the order."""
    pixels = result.ravel("K")
    blocks = (pixels[at : at + _BLOCK] for at in range(0, pixels.size, _BLOCK))
    return any((1 - (1 - block) != block).any() for block in blocks)


@correction("rounds floats as it inverts them", traits.FLOAT, differs=_rounds_when_inverted)
def float_closing(call: Call) -> bool:
    return call.image.dtype.kind == "f"
