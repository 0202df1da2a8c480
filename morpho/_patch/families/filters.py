"""Minimum and maximum filters, and what is made from them."""

import platform
from functools import lru_cache

import numpy as np

from ..._core import traits
from ..._core.arrays import has_nan
from ..._core.dtypes import limits
from ..._core.pixelwise import value_range
from ..._core.windows import from_cells
from ..serving.call import Call
from ..serving.corrections import correction, noted
from ..serving.handbacks import handback
from .common import OVERLAP, exceeds, is_wide
from .windows import REFLECTIONS, footprints, is_box, reflects_four_times

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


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


below_zero = noted(
    "clipped", "wraps around below 0 at the border of unsigned images", is_exact=True
)


@lru_cache(32)
def _is_solid(cells: bytes, shape: tuple[int, ...]) -> bool:
    return from_cells(np.ndarray(shape, bool, cells)).is_solid


@correction("subtracts bools by an exclusive or, which shows at the border", traits.BOOL)
def bool_tophat(call: Call) -> bool:
    """A reflected border cannot push an opening above the image if the window is solid."""
    if call.image.dtype.kind != "b":
        return False
    if call["mode"] not in ("reflect", "mirror", "nearest", "wrap"):
        return True
    if (origin := call["origin"]) is not None and (type(origin) is not int or origin):
        return True
    if call["footprint"] is None:
        return call["size"] is not None and not all(np.ravel(call["size"]) % 2)
    return not all(
        _is_solid(cells.astype(bool).tobytes(), cells.shape) for cells, _ in footprints(call)
    )


_OTHER_DTYPE = "computes its steps in the output's dtype, or in the input's"


@correction(_OTHER_DTYPE, given=("out", "output"))
def narrow_steps(call: Call) -> bool:
    """Minima and maxima commute with any cast that keeps the order."""
    given, wanted = call.image.dtype, call.dtype
    return not (np.can_cast(given, wanted) or given.kind == wanted.kind == "f")


@correction(_OTHER_DTYPE, given=("out", "output"))
def cast_operands(call: Call) -> bool:
    """An array of a wider dtype of the same sort holds them all."""
    given, wanted = call.image.dtype, call.dtype
    is_alike = (given.kind in "iu" and wanted.kind == "i") or given.kind == wanted.kind == "f"
    return wanted != given and not (call.outputs and is_alike and np.can_cast(given, wanted))


@correction("truncates the heights of a `structure`, and wraps its sums", given=("structure",))
def inexact_heights(call: Call) -> bool:
    image = call.image
    if call["structure"] is None or not image.size:
        return False
    if image.dtype.kind == "f" or call.dtype != image.dtype:
        return call.dtype != image.dtype
    heights = np.asarray(call["structure"], float)
    if not np.array_equal(heights, np.round(heights)) or (image.dtype.kind == "u" and not _IS_X86):
        return True  # Elsewhere, a negative height saturates in its cast.
    low, high = (float(end) for end in value_range(image))
    if "constant" in str(call["mode"]):
        low, high = min(low, call["cval"]), max(high, call["cval"])
    lowest, highest = limits(image.dtype)
    steps = {"grey_dilation": heights, "grey_erosion": -heights}.get(call.target.name)
    steps = 2 * np.append(heights, -heights) if steps is None else steps
    return low + steps.min() < max(lowest, -(2**52)) or high + steps.max() > min(highest, 2**52)


@correction("adds before it subtracts, which cancels or overflows", traits.FLOAT)
def cancelling_laplace(call: Call) -> bool:
    """These bounds take in those at which morpho subtracts first."""
    if (image := call.image).dtype.kind != "f" or not image.size:
        return False
    low, high = map(float, value_range(image))
    largest = max(abs(low), abs(high))
    return not largest / 512 <= high - low or largest >= float(np.finfo(image.dtype).max) / 8


@correction(
    "rounds or wraps the ball's heights, or makes NaN of an infinity",
    traits.WIDE,
    given=("kernel", "nansafe"),
)
def inexact_ball(call: Call) -> bool:
    if call.image.dtype.kind == "f":
        return bool(call["nansafe"]) and bool(np.isneginf(call.image).any())
    if (kernel := call["kernel"]) is not None:
        heights = np.asarray(kernel, float)
        if (heights[heights < np.inf] > heights[tuple(np.array(heights.shape) // 2)]).any():
            return True
    return exceeds(call.image, 2**36)


@handback("NaN, which `nansafe` fills in", given=("nansafe",))
def nansafe(call: Call) -> bool:
    return bool(call["nansafe"]) and has_nan(call.image)


@handback("the image is a scalar", traits.THIN)
def scalar(call: Call) -> bool:
    return not call.image.ndim


@handback("true bytes other than 1", traits.ANY, only_strict=True)
def numbers_as_bools(call: Call) -> bool:
    """SciPy's filters write numbers to a bool result as they are."""
    is_plain = call.image.dtype.kind == "b" and call["cval"] in (0, 1) and call["structure"] is None
    return call.dtype.kind == "b" and not is_plain
