"""Differences that their dtype cannot hold."""

import numpy as np

from ..._core import departures
from ..._core.arrays import Array
from ..._core.dtypes import from_kernel
from ..._core.pixelwise import value_range
from .compiler import border_value
from .steps import Steps, filters_in, is_difference


def report_misfit(dtype: np.dtype) -> None:
    """Raise, unless the difference was unsigned, and so has stopped at 0."""
    if dtype.kind == "u":
        departures.note("clipped")
        return
    cure = "scale the image down first"
    if dtype.itemsize < 8:
        cure = f"use image.astype(np.{np.dtype(f'{dtype.kind}{2 * dtype.itemsize}')})"
    raise OverflowError(
        f"a difference of two pixels is beyond the range of their dtype, {dtype.name}; "
        f"{cure}, or give a top-hat or a final residue an out of a dtype that holds it"
    )


def may_overflow(steps: Steps, arrays: list[Array]) -> bool:
    """Say whether the steps could raise OverflowError, by the range of nonempty arrays."""
    dtype = arrays[0].dtype
    if dtype.kind not in "if":
        return False
    differences = [step[0] for step in steps if is_difference(step)]
    if len(differences) != 1:
        return bool(differences)
    if differences[0] == "excess" and dtype.kind == "i":
        return False
    # No filter makes a new value, except that it may pass on the border's.
    values = [end.item() for a in {id(a): a for a in arrays}.values() for end in value_range(a)]
    for step in filters_in(steps):
        if step.mode in ("constant", "min", "max") or not step.window.has_centre:
            values.append(border_value(step, dtype))
    largest = float(np.finfo(dtype).max) if dtype.kind == "f" else np.iinfo(dtype).max
    return not max(values) - min(values) <= largest


def narrowed(result: Array, dtype: np.dtype) -> Array:
    """Cast float32 results to float16, in which only a difference can overflow."""
    try:
        with np.errstate(over="raise"):
            return from_kernel(result, dtype)
    except FloatingPointError:
        report_misfit(dtype)
        raise
