"""Medians and other ranks: SciPy's, and those that scikit-image takes from histograms."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array, has_nan
from ..._core.pixelwise import value_range
from ..serving.call import Call
from ..serving.corrections import correction
from ..serving.handbacks import handback
from ..serving.releases import release_of
from .windows import REFLECTIONS, reflects_four_times

_RANKED = {np.dtype(np.uint8), np.dtype(np.uint16)}


@correction(REFLECTIONS, traits.LONG_WINDOW, is_unsafe=True)
def four_reflections(call: Call) -> bool:
    return reflects_four_times(call)


def _on_the_line(value: Any, default: int) -> Any:
    """Return an argument that has a number for each axis, of which there is one."""
    return default if value is None else value if type(value) is int else np.max(value)


def _window_and_origin(call: Call) -> tuple[int, int]:
    footprint = call["footprint"]
    window = _on_the_line(call["size"], 3) if footprint is None else np.size(footprint)
    return window, _on_the_line(call["origin"], 0)


def _takes_the_line_filter(call: Call) -> bool:
    """From 1.15 on, SciPy has a filter of its own for 1-D input. 1.16.1 keeps long windows off."""
    if call.image.ndim != 1 or release_of("scipy") < (1, 15):
        return False
    (window, origin), length = _window_and_origin(call), call.image.size
    return release_of("scipy") < (1, 16, 1) or length == 1 or (window - 1) // 2 - origin <= length


@correction("writes a line's raw bytes to an output of another dtype", traits.LINE, is_unsafe=True)
def raw_output(call: Call) -> bool:
    given = call.image.dtype
    return call.dtype != given and given in ("f4", "f8", "i8") and _takes_the_line_filter(call)


@correction(
    "reads out of bounds on any line in SciPy 1.15.0 and 1.15.1", traits.LINE, is_unsafe=True
)
def unsound_line(call: Call) -> bool:
    return release_of("scipy") < (1, 15, 2) and _takes_the_line_filter(call)


@correction(
    "reads out of bounds when a window reaches beyond a whole line", traits.LINE, is_unsafe=True
)
def short_line(call: Call) -> bool:
    if not _takes_the_line_filter(call):
        return False
    (window, origin), length, mode = _window_and_origin(call), call.image.size, call["mode"]
    if release_of("scipy") >= (1, 16, 1):
        is_one_value = length == 1 and origin <= 0 and mode != "mirror"
        if is_one_value or mode in ("nearest", "constant"):
            return False
    before = window // 2 + origin
    return bool(max(before, window - 1 - before) > length - (mode == "mirror"))


@correction("ignores the gaps of a footprint on one axis", traits.LINE)
def gaps(call: Call) -> bool:
    footprint = call["footprint"]
    return footprint is not None and _takes_the_line_filter(call) and not np.all(footprint)


def _is_converted(image: Any) -> bool:
    """Say whether scikit-image turns these integers into uint8 before it ranks them."""
    return image.dtype.kind in "iu" and image.dtype not in _RANKED


def _are_bytes(image: Array) -> bool:
    """Those that fit, it only casts."""
    lowest, highest = value_range(image) if image.size else (0, 0)
    return image.itemsize > 1 and lowest >= 0 and highest < 256


def histograms(_: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    """Where the original's values are right, keep its dtype too."""

    @wraps(ours)
    def adapted(image: Any, *args: Any, **kwargs: Any) -> Any:
        is_wide = isinstance(image, np.ndarray) and image.itemsize > 1
        if is_wide and _is_converted(image) and _are_bytes(image):
            image = image.astype(np.uint8)
        return ours(image, *args, **kwargs)

    return adapted


@handback("behavior is rank", given=("behavior",))
def by_histograms(call: Call) -> bool:
    """The original then only calls `rank.median`, which is served."""
    return call["behavior"] == "rank"


@correction(
    "rescales integers to uint8 before it ranks them",
    traits.OTHER_INTEGERS,
    shows=lambda *_: True,  # Without `out`, the dtype differs.
)
def rescaled_integers(call: Call) -> bool:
    return _is_converted(call.image) and not _are_bytes(call.image)


@correction("rescales the mask, and so drops its low labels", given=("mask",))
def rescaled_mask(call: Call) -> bool:
    if call["mask"] is None or (mask := np.asarray(call["mask"])).dtype in (bool, np.uint8):
        return False
    if mask.dtype.kind != "f" and _are_bytes(mask):
        return False
    return not np.array_equal(mask, mask != 0) or mask.dtype.kind == "i"


@correction("drops a footprint's negative entries", traits.SIGNED_ARGUMENT)
def negative_footprint(call: Call) -> bool:
    cells = np.asarray(call["footprint"])
    return cells.dtype.kind in "if" and not (cells >= 0).all()


@correction("ranks NaN as 0", traits.NAN)
def nan_as_zero(call: Call) -> bool:
    return has_nan(call.image)


@handback("the original may raise an error", given=("cval",), only_strict=True)
def cval_on_a_line(call: Call) -> bool:
    """SciPy casts it there in every mode."""
    return not abs(call["cval"]) < 2**63 and _takes_the_line_filter(call)


@handback("the original takes no volume", traits.VOLUME)
def volume(call: Call) -> bool:
    return call.image.ndim > 2
