"""What several families have in common: large integers, true bytes, overlaps and NaN."""

from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array, has_nan
from ..._core.pixelwise import value_range
from ..serving.call import Call
from ..serving.corrections import OVERFLOW, correction
from ..serving.handbacks import handback

OVERLAP = "reads pixels that it has overwritten when the output overlaps an input"
TRUE_BYTES = "computes with true bytes that are not 1"
_MARGIN = 8  # Of the part of an image in which `differs_near` compares.


def is_wide(array: Array) -> bool:
    return array.dtype.kind in "iu" and array.itemsize == 8


def exceeds(array: Array, bound: int) -> bool:
    """Say whether an array has 64-bit integers of a greater magnitude."""
    return (
        is_wide(array) and array.size > 0 and max(abs(int(v)) for v in value_range(array)) > bound
    )


def loses_pixels_as_bytes(mask: Array) -> bool:
    if mask.itemsize == 1 or mask.dtype.kind not in "iuf":
        return False
    with np.errstate(invalid="ignore"):
        return np.count_nonzero(mask.astype(np.uint8)) != np.count_nonzero(mask)


def lacks_centre(call: Call) -> bool:
    cells = np.asarray(call["footprint"])
    return cells.ndim > 0 and cells.size > 0 and not cells[tuple(side // 2 for side in cells.shape)]


def differs_near(call: Call, result: Array, place: Any, reach: int) -> bool:
    """Ask the original about the pixels around a flat index. Each depends on those in `reach`."""
    centre = np.unravel_index(place, result.shape)

    def within(radius: int) -> tuple[slice, ...]:
        return tuple(slice(max(at - radius, 0), at + radius + 1) for at in centre)

    read, compared = within(_MARGIN + reach), within(_MARGIN)
    part = call.given(**{call.target.names[0]: call.image[read]})
    try:
        theirs = part.theirs_quietly()
    except (
        Exception
    ):  # Another argument has the whole image's shape, or the original has no result.
        return False
    inside = tuple(
        slice(inner.start - outer.start, inner.stop - outer.start)
        for inner, outer in zip(compared, read, strict=True)
    )
    return not np.array_equal(theirs[inside], result[compared], equal_nan=True)


overflow = OVERFLOW


@correction("rounds 64-bit integers to doubles", traits.HUGE)
def huge_pixels(call: Call) -> bool:
    return exceeds(call.image, 2**52 - 1)


@correction(TRUE_BYTES, traits.ODD_BYTES)
def true_bytes(call: Call) -> bool:
    return call.has_odd_bytes


@correction(TRUE_BYTES, traits.ODD_BYTES)
def unequal_true_bytes(call: Call) -> bool:
    """Functions that only compare pixels err if the true bytes differ among themselves."""
    if call.image.dtype.kind != "b":
        return False
    raw = call.image.view(np.uint8)
    return bool(((raw != 0) & (raw != raw.max(initial=0))).any())


@correction(OVERLAP, traits.OUTPUT)
def overlap(call: Call) -> bool:
    return call.writes_to_input


@correction(OVERLAP, traits.OUTPUT)
def shifted_overlap(call: Call) -> bool:
    """For functions that are safe exactly in place."""
    return any(
        np.may_share_memory(array, output)
        and array.__array_interface__ != output.__array_interface__
        for output in call.outputs
        for array in call.inputs
    )


def _holds_nan(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return has_nan(value)
    if isinstance(value, tuple | list):
        return any(_holds_nan(item) for item in value if type(item) is not int)
    return isinstance(value, float | np.floating) and value != value


def has_nan_input(call: Call) -> bool:
    return any(_holds_nan(value) for name, value in call.items() if name not in call.target.outputs)


@handback("NaN", traits.NAN)
def nan(call: Call) -> bool:
    return has_nan_input(call)


@handback("morpho rounds otherwise", traits.ANY, only_strict=True)
def rounds(call: Call) -> bool:
    return True


@handback("the original may raise an error", traits.ANY, only_strict=True)
def swapped(call: Call) -> bool:
    """SciPy refuses some arrays in the other byte order."""
    return any(isinstance(one, np.ndarray) and not one.dtype.isnative for _, one in call.items())
