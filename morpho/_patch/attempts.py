"""Tests for the table of corrections, which make morpho's call and tell if the original's differs.

All but `compared` do so without the original's call, whose time the patch is there to save.
"""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from .._core.arrays import Array, as_mask
from . import forms
from .call import Call
from .comparing import difference

Attempt = tuple[Any, bool]  # morpho's result, and whether the original's differs.

_BLOCK = 1 << 15
_WINDOW_RADIUS = 8


def compared(call: Call) -> Attempt:
    trial = call.on_copies()
    outcomes = []
    with suppress(Exception):  # Then there is no result to change.
        outcomes.append(trial.outcome(trial.theirs_aside()))
    result = forms.as_original(call, call.ours())
    return result, any(difference(call.outcome(result), theirs) for theirs in outcomes)


def surely(call: Call) -> Attempt:
    """For calls on which the original reads out of bounds, so that it must not be asked."""
    return call.ours(), True


def _kept_from_out(call: Call) -> Array:
    """Return the image, in a copy if the call will overwrite it."""
    image, out = call.image, call["out"]
    return image.copy("K") if out is not None and np.may_share_memory(image, out) else image


@cache
def _tophats() -> Any:
    """Import on first use; a statement would show on a small image each time."""
    from . import tophats

    return tophats


def tophat_may_wrap(call: Call) -> bool:
    return call.image.dtype.kind == "u" and _tophats().may_wrap(call)


def tophat(call: Call) -> Attempt:
    return _tophats().clipped_afterwards(call)


def isotropic(call: Call) -> Attempt:
    """A step without any pixel to measure from leaves morpho's result empty or full."""
    mask, result = _kept_from_out(call), call.ours()
    sample = result.flat[:: result.size // 31 + 1]
    if 0 < np.count_nonzero(sample) < sample.size or 0 < np.count_nonzero(result) < result.size:
        return result, False
    steps = {"erosion": [True], "dilation": [False], "opening": [True, False]}
    operation, spacing = call.target.name.removeprefix("isotropic_"), call["spacing"]
    if operation in ("erosion", "dilation") and result.any() != (operation == "erosion"):
        return result, False
    from .. import ndimage

    for erodes in steps.get(operation, [False, True]):
        # Like SciPy's, this transform measures from a corner if it must.
        depth = ndimage.distance_transform_edt(mask if erodes else np.logical_not(mask), spacing)
        mask = (depth > call["radius"]) == erodes
    return result, not np.array_equal(mask, result)


def float_closing(call: Call) -> Attempt:
    """The original's result is morpho's, inverted twice, since rounding keeps the order."""
    result = call.ours()
    pixels = result.ravel("K")
    blocks = (pixels[at : at + _BLOCK] for at in range(0, pixels.size, _BLOCK))
    return result, any((1 - (1 - block) != block).any() for block in blocks)


def lee(call: Call) -> Attempt:
    from .._engines.skeletons.thinning import thin_volume

    return thin_volume(as_mask(call.image))


def outer_boundaries(call: Call) -> Attempt:
    """The error is local, and shows on nearly any object. So first ask about a small window."""
    result, image = call.ours(), call.image
    if not result.any():
        return result, False
    for at in (result.argmax(), result.size - 1 - np.flip(result).argmax()):
        centre = np.unravel_index(at, result.shape)
        box = tuple(slice(max(i - _WINDOW_RADIUS, 0), i + _WINDOW_RADIUS) for i in centre)
        window = call.given(label_img=image[box]).theirs_aside()
        if (window != result[box])[(slice(1, -1),) * image.ndim].any():
            return result, True
    return compared(call)


def peaks(call: Call) -> Attempt:
    result = call.ours()
    if len(result):
        return result, False
    border, ndim = call["exclude_border"], call.image.ndim
    widths = np.broadcast_to(int(call["min_distance"]) if border is True else border, ndim)
    inside = tuple(slice(int(width), -int(width) or None) for width in widths)
    return result, not (np.asarray(call["labels"])[inside] > 0).any()


def thin(call: Call) -> Attempt:
    result = call.ours()
    return result, not np.array_equal(result, call.image)


def int8_mask(call: Call) -> Attempt:
    """SciPy leaves -1 where the mask is true, and the first iteration's result elsewhere."""
    return call.ours(), bool(np.any(call["mask"]) or call.image.any())


def flat_hull(call: Call) -> Attempt:
    result = call.ours()
    return result, bool(result.any())
