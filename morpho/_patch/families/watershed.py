"""The watershed."""

from functools import cache
from typing import Any

import numpy as np

from ..._core import traits
from .. import modes
from ..serving import forms
from ..serving.call import Call, Target
from ..serving.corrections import correction
from ..serving.handbacks import handback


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
    return not _floods_alike(call.target, bool(call["compactness"]), bool(call["watershed_line"]))
