"""Medians and other ranks: SciPy's, and those that scikit-image takes from histograms."""

from typing import Any

import numpy as np

from ..._core import traits
from ..._core.dtypes import limits
from ..serving.call import Call
from ..serving.corrections import correction
from ..serving.handbacks import handback
from ..serving.releases import release_of
from .common import OVERLAP, is_wide
from .windows import REFLECTIONS, reflects_four_times


@correction(REFLECTIONS, traits.LONG_WINDOW, is_unsafe=True)
def four_reflections(call: Call) -> bool:
    return reflects_four_times(call)


def _takes_the_line_filter(call: Call) -> bool:
    """From 1.15 on, SciPy has a rank filter of its own for 1-D input."""
    return call.image.ndim == 1 and call["behavior"] != "rank" and release_of("scipy") >= (1, 15)


def _on_the_line(value: Any, default: int) -> Any:
    """Return an argument that has a number for each axis, of which there is one."""
    return default if value is None else value if type(value) is int else np.max(value)


@correction("writes a line's raw bytes to an output of another dtype", traits.LINE, is_unsafe=True)
def raw_output(call: Call) -> bool:
    given = call.image.dtype
    return call.dtype != given and given in ("f4", "f8", "i8") and _takes_the_line_filter(call)


@correction(
    "reads out of bounds when a window reaches beyond a whole line", traits.LINE, is_unsafe=True
)
def short_line(call: Call) -> bool:
    if call.image.ndim != 1 or (mode := call["mode"]) in ("nearest", "constant"):
        return False
    footprint = call["footprint"]
    window = _on_the_line(call["size"], 3) if footprint is None else np.size(footprint)
    before = window // 2 + _on_the_line(call["origin"], 0)
    is_short = max(before, window - 1 - before) > call.image.size - (mode == "mirror")
    return bool(is_short) and _takes_the_line_filter(call)


@correction("ignores the gaps of a footprint on one axis", traits.LINE)
def gaps(call: Call) -> bool:
    footprint = call["footprint"]
    return footprint is not None and _takes_the_line_filter(call) and not np.all(footprint)


@correction("ranks a `cval` beyond the dtype's range otherwise than it stores it", given=("cval",))
def unfit_border(call: Call) -> bool:
    image, cval = call.image, call["cval"]
    if call["mode"] not in ("constant", "grid-constant") or image.dtype.kind == "f":
        return False
    lowest, highest = limits(image.dtype)
    fits = max(lowest, -(2**53)) <= cval <= min(highest, 2**53)
    return not fits and (image.ndim == 1 or is_wide(image))


@correction(OVERLAP, traits.OUTPUT)
def overlap(call: Call) -> bool:
    return call["behavior"] != "ndimage" and call.writes_to_input  # SciPy copies if it must.


@handback("the original takes no volume", traits.VOLUME)
def volume(call: Call) -> bool:
    return call.image.ndim > 2
