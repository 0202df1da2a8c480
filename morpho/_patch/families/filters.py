"""Minimum and maximum filters, and what is made from them."""

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..._core.windows import as_sequence, from_cells
from ..._operators.homes import plain
from ..serving.call import Call
from ..serving.corrections import correction
from ..serving.handbacks import handback
from .common import OVERLAP, is_wide
from .windows import REFLECTIONS, is_box, reflects_four_times


@correction(REFLECTIONS, traits.LONG_WINDOW, is_unsafe=True)
def four_reflections(call: Call) -> bool:
    return reflects_four_times(call) and not is_box(call)


@correction("lets the border value of 64-bit integers overflow", given=("mode",))
def huge_border(call: Call) -> bool:
    if not is_wide(call.image):
        return False
    if (mode := call["mode"]) == "ignore":
        return call.target.name != "dilation" and not is_box(call)
    return mode == "max" or (mode == "constant" and abs(call["cval"]) > 2**53)


@correction(OVERLAP, traits.OUTPUT)
def overlap_of_tophat(call: Call) -> bool:
    """scikit-image takes care only of an `out` that is the image itself."""
    return call["out"] is not call.first and call.writes_to_input


def _crosses_the_image(call: Call, _: Array) -> bool:
    is_black, border = call.target.name == "black_tophat", {k: call[k] for k in ("mode", "cval")}
    smooth = plain("closing" if is_black else "opening")(call.image, call["footprint"], **border)
    return bool(np.any(smooth < call.image if is_black else smooth > call.image))


@correction(
    "wraps around below 0 at the border of unsigned images",
    traits.UNSIGNED,
    differs=_crosses_the_image,
)
def tophat_below_zero(call: Call) -> bool:
    if call.image.dtype.kind != "u" or call["mode"] == "wrap":
        return False
    if call["mode"] not in ("reflect", "mirror", "nearest", "ignore"):
        return True
    items = [] if call["footprint"] is None else as_sequence(call["footprint"], call.image.ndim)
    return not all(from_cells(cells).is_solid for cells, _ in items)


@handback("cval does not fit the dtype", given=("cval",))
def unfit_cval(call: Call) -> bool:
    dtype, cval = call.image.dtype, call["cval"]
    if dtype.kind == "f" or call["mode"] != "constant":
        return False
    lowest, highest = limits(dtype)
    return not lowest <= cval <= highest or bool(cval % 1)


@handback("the image is a scalar", traits.THIN)
def scalar(call: Call) -> bool:
    return not call.image.ndim


@handback("true bytes other than 1", traits.ANY, only_strict=True)
def numbers_as_bools(call: Call) -> bool:
    """SciPy's filters write numbers to a bool result as they are."""
    is_plain = call.image.dtype.kind == "b" and call["cval"] in (0, 1) and call["structure"] is None
    return call.dtype.kind == "b" and not is_plain
