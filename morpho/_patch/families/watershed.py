"""The watershed."""

from functools import cache
from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from .. import modes
from ..serving import forms
from ..serving.call import Call, Target
from ..serving.corrections import correction
from ..serving.handbacks import handback
from .common import exceeds


@correction(
    "floods across the image's edges when `offset` is off centre", given=("offset",), is_unsafe=True
)
def short_margin(call: Call) -> bool:
    """It pads both ends of an axis by `offset`, whatever the window needs."""
    if (offset := call["offset"]) is None:
        return False
    sides = np.array(np.shape(call["connectivity"]) or 3)
    return bool((2 * np.asarray(offset) < sides - 1).any())


@correction("floods nothing when the markers and the mask are Fortran-ordered", traits.NOT_C_ORDER)
def fortran_markers(call: Call) -> bool:
    return forms.has_fortran_markers(call)


@correction(
    "measures wrong distances for `compactness` in a Fortran-ordered image", traits.NOT_C_ORDER
)
def fortran_image(call: Call) -> bool:
    return bool(call["compactness"]) and forms.corner(call.image).astype(float).flags.fnc


@correction("rounds 64-bit heights to doubles", traits.WIDE)
def huge_heights(call: Call) -> bool:
    # With compactness, it adds small distances to them.
    return exceeds(call.image, 2**32 if call["compactness"] else 2**53)


def _has_lines(call: Call, result: Array) -> bool:
    without = call.given(watershed_line=False).ours()
    return bool(np.count_nonzero(result) < np.count_nonzero(without))


@correction(
    "draws no `watershed_line` with `compactness`", given=("compactness",), shows=_has_lines
)
def compact_lines(call: Call) -> bool:
    return bool(call["compactness"] and call["watershed_line"])


@correction("drops a neighbour if the footprint lacks its centre", given=("connectivity", "offset"))
def without_centre(call: Call) -> bool:
    cells, offset = np.asarray(call["connectivity"]), call["offset"]
    if not cells.ndim:
        return offset is not None and bool(np.any(np.not_equal(offset, 1)))
    centre = np.array(cells.shape) // 2 if offset is None else offset
    return not cells[tuple(centre)]


@cache
def _floods_alike(target: Target, is_compact: bool, with_lines: bool) -> bool:
    noise = np.random.default_rng(0).integers(0, 40, (2, 24, 24))
    image, markers = noise[0] // 4, np.where(noise[1] < 4, noise[1], 0)
    options: dict[str, Any] = {"compactness": is_compact / 2, "watershed_line": with_lines}
    with modes.quietly():
        theirs = target.original(image, markers, **options)
    return np.array_equal(theirs, target.ours(image, markers, **options))


@handback("this release floods in another order", traits.ANY)
def other_order(call: Call) -> bool:
    """Asking the original is surer than reading its version."""
    is_compact, with_lines = bool(call["compactness"]), bool(call["watershed_line"])
    return not _floods_alike(call.target, is_compact, with_lines and not is_compact)
