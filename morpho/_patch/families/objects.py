"""Floods, labels, boundaries and hulls."""

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..serving.call import Call
from ..serving.corrections import correction
from .common import TRUE_BYTES, differs_near, is_wide, loses_pixels_as_bytes, unequal_true_bytes


@correction(TRUE_BYTES, traits.ODD_BYTES)
def true_bytes_in_flood(call: Call) -> bool:
    return unequal_true_bytes.suspects(call) if call["tolerance"] is None else call.has_odd_bytes


@correction("wraps or rounds the bounds that `tolerance` sets", given=("tolerance",))
def inexact_bounds(call: Call) -> bool:
    """scikit-image computes them in the tolerance's own type."""
    tolerance, image = call["tolerance"], call.image
    if tolerance is None or (type(tolerance) is int and not is_wide(image)):
        return False
    seed = image[tuple(np.ravel(call["seed_point"]))].item()
    exact = abs(np.asarray(tolerance).item())
    if is_wide(image) and abs(seed) + exact >= 2**53:
        return True
    with np.errstate(over="ignore"):
        try:
            bounds = seed - abs(tolerance), seed + abs(tolerance)
        except OverflowError:  # The original raises it too.
            return False
    return [np.asarray(bound).item() for bound in bounds] != [seed - exact, seed + exact]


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
    "takes fractions and multiples of 256 for background",
    traits.FLOAT | traits.SIGNED | traits.UNSIGNED,
)
def hull_of_bytes(call: Call) -> bool:
    return call.image.ndim == 2 and loses_pixels_as_bytes(call.image)


@correction(
    "gives a flat object in a volume an empty hull",
    traits.VOLUME,
    differs=lambda _, hull: hull.any(),
)
def flat_hull(call: Call) -> bool:
    from ..._operators.objects.hulls import is_flat

    return bool(call["offset_coordinates"]) and is_flat(call.image)
