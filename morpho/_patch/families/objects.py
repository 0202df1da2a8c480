"""Floods, labels, boundaries and hulls."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..serving.call import Call
from ..serving.corrections import correction
from ..serving.handbacks import handback
from .common import (
    TRUE_BYTES,
    differs_near,
    is_wide,
    lacks_centre,
    loses_pixels_as_bytes,
    unequal_true_bytes,
)

_EPSILON = {2: 2.0**-10, 4: 2.0**-23, 8: 2.0**-52}  # By a float's bytes.
_KEPT_ROUNDING = 0.5e-5  # Of the tolerance: half of that by which morpho lets a bound round.


@correction(TRUE_BYTES, traits.ODD_BYTES)
def true_bytes_in_flood(call: Call) -> bool:
    return unequal_true_bytes.suspects(call) if call["tolerance"] is None else call.has_odd_bytes


@correction("wraps or rounds the bounds that `tolerance` sets", given=("tolerance",))
def inexact_bounds(call: Call) -> bool:
    """scikit-image computes them in the tolerance's own type, and casts them to the image's."""
    tolerance, image = call["tolerance"], call.image
    is_float = image.dtype.kind == "f"
    if tolerance is None or (type(tolerance) is int and not is_float and not is_wide(image)):
        return False
    point = call["seed_point"]
    seed = image[point if type(point) is tuple else tuple(np.ravel(point))].item()
    is_pythons = type(tolerance) in (int, float)
    exact = abs(tolerance if is_pythons else np.asarray(tolerance).item())
    if is_float:
        if exact and not abs(seed) * _EPSILON[image.itemsize] < _KEPT_ROUNDING * exact < math.inf:
            return True
    elif exact % 1 or abs(seed) + exact >= 2**53:
        return True
    if is_pythons:
        return False
    with np.errstate(over="ignore"):
        try:
            bounds = seed - abs(tolerance), seed + abs(tolerance)
        except OverflowError:  # The original raises it too.
            return False
    return [np.asarray(bound).item() for bound in bounds] != [seed - exact, seed + exact]


@correction("drops a neighbour if the footprint lacks its centre", given=("footprint",))
def flood_without_centre(call: Call) -> bool:
    return lacks_centre(call)


@correction("truncates `background`, or ignores it in a bool image", given=("background",))
def odd_background(call: Call) -> bool:
    background = call["background"] or 0
    return bool(background % 1) or (call.image.dtype.kind == "b" and background not in (0, 1))


@correction("lets products of an integer `spacing` wrap", given=("spacing",))
def wrapping_spacing(call: Call) -> bool:
    steps = np.asarray(call["spacing"])
    return steps.dtype.kind in "iu" and int(steps.max()) * max(call.image.shape) >= 2**63


@correction("gives floats for labels beyond the range of int64", given=("offset",))
def huge_offset(call: Call) -> bool:
    return int(call["offset"]) + call.image.size >= 2**63


@correction("casts the image to the dtype of `out` first", traits.OUTPUT)
def early_cast(call: Call) -> bool:
    return call.dtype != call.image.dtype


@handback("the numbering would depend on SciPy's provisional labels", traits.NOT_C_ORDER)
def narrow_turned_output(call: Call) -> bool:
    """SciPy numbers in the output's order, unless those labels overflow it; then in C order."""
    if not isinstance(out := call["output"], np.ndarray) or out.flags.c_contiguous:
        return False
    is_float = out.dtype.kind == "f"
    return out.size + 2 > (2 ** np.finfo(out.dtype).nmant if is_float else limits(out.dtype)[1])


def of_all_axes(_: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    """Name the axes of an image with a single band, of which `clear_border` would else warn."""

    @wraps(ours)
    def adapted(labels: Any, *args: Any, **kwargs: Any) -> Any:
        has_mask = (args[2] if len(args) > 2 else kwargs.get("mask")) is not None
        if 1 in (shape := np.shape(labels)) and not has_mask:
            kwargs["axes"] = tuple(range(len(shape)))
        return ours(labels, *args, **kwargs)

    return adapted


@correction("clears whatever `out` held instead of the labels", traits.OUTPUT)
def cleared_out(call: Call) -> bool:
    out = call["out"]
    return out is not None and out is not call.first and not np.array_equal(out, call.first)


def _at_first_or_last_boundary(call: Call, result: Array) -> bool:
    """The error is local, and shows on nearly any object."""
    places = (result.argmax(), result.size - 1 - np.flip(result).argmax()) if result.any() else ()
    return any(differs_near(call, result, place, reach=1) for place in places)


@correction(
    'marks wrong pixels of 64-bit labels in mode "outer"',
    traits.WIDE,
    shows=_at_first_or_last_boundary,
)
def outer_boundaries(call: Call) -> bool:
    return call["mode"] == "outer" and is_wide(call.image) and bool(call.image.any())


@correction(
    'misses the boundaries of the dtype\'s highest label in mode "subpixel"', given=("mode",)
)
def highest_label(call: Call) -> bool:
    if call["mode"] != "subpixel" or (image := call.image).dtype.kind not in "iu":
        return False
    return image.size > 0 and image.max() == limits(image.dtype)[1]


@correction('marks both sides in mode "outer" where a label is below `background`', given=("mode",))
def labels_below_background(call: Call) -> bool:
    return call["mode"] == "outer" and call.image.size > 0 and call.image.min() < call["background"]


@correction(
    "takes fractions and multiples of 256 for background",
    traits.FLOAT | traits.SIGNED | traits.UNSIGNED,
)
def hull_of_bytes(call: Call) -> bool:
    return call.image.ndim == 2 and loses_pixels_as_bytes(call.image)


@correction(
    "gives flat pixels no hull, or ignores an option in some dimensions",
    given=("offset_coordinates", "tolerance", "include_borders"),
)
def hull_options(call: Call) -> bool:
    image = call.image
    if call["tolerance"] != 1e-10 or (not call["include_borders"] and image.ndim > 2):
        return True
    if call["offset_coordinates"] or not image.ndim:
        return False
    if image.ndim == 2:  # No line has more pixels.
        return np.count_nonzero(image) <= max(image.shape)
    pixels = np.argwhere(image)
    return len(pixels) > 0 and np.linalg.matrix_rank(pixels - pixels[0]) < image.ndim


@correction("truncates fractions as it labels the objects", traits.FLOAT)
def truncated_objects(call: Call) -> bool:
    return call.image.dtype.kind == "f" and not np.array_equal(call.image, np.trunc(call.image))


@correction(
    "gives a flat object in a volume an empty hull",
    traits.VOLUME,
    differs=lambda _, hull: hull.any(),
)
def flat_hull(call: Call) -> bool:
    from ..._operators.objects.hulls import is_flat

    return bool(call["offset_coordinates"]) and is_flat(call.image)
