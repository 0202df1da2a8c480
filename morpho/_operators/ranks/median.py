"""The median filter, and the casts that it shares with SciPy's other rank filters."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, warn
from ..._core.arrays import Array, as_image, check_fits, deliver
from ..._core.dtypes import clipped
from ..._core.hints import Axes, Output, ScipyMode
from ..._core.scipy_arguments import as_border, as_output
from ..._engines.ranks.selection import (
    Cells,
    cells_of,
    lacking_data,
    may_lack_data,
    rank_filter,
    select,
)
from ..call import Call
from ..declaration import operator
from .rank_arguments import footprint_along


class _WrongAxesError(RuntimeError, ValueError):
    """SciPy raises the first, and the other filters of the flat namespace the second."""


def filter_as_scipy(
    image: Array,
    cells: Cells,
    rank: int,
    output: Any,
    mode: Any,
    cval: Any,
    present: Array | None = None,
) -> Array:
    """Filter with SciPy's `output`, `mode` and `cval`, of the pixels that are `present`."""
    out, dtype = as_output(output, image.shape, image.dtype)
    mode, cval = as_border(mode, cval)
    if cval:
        if cval != cval and image.dtype.kind != "f":
            raise ValueError(f"cval is NaN, which an image of {image.dtype} cannot hold")
        cval = clipped(cval, image.dtype)
    if present is None:
        result = rank_filter(image, cells, rank, mode, cval, out)
    else:
        result = select(image, cells, rank, mode, cval, present)
    if may_lack_data(image, cells, cval) or not (present is None or cells.has_centre):
        filler = np.nan if image.dtype.kind == "f" else image
        np.copyto(result, filler, where=lacking_data(image, cells, mode, cval, present))
    if result.dtype != dtype and present is not None:
        result[~present] = 0  # What lies under a mask need not fit.
    if out is None and result.dtype != dtype:
        check_fits(result, dtype, "output")
        return result.astype(dtype)
    return deliver(result, out, "output")


def centred_cells(footprint: Any, ndim: int) -> Cells:
    """Return the window of `median`, with SciPy's exception types."""
    if footprint is None:
        return cells_of((3,) * ndim, (-1,) * ndim, None)
    try:
        marks = np.asarray(footprint, bool)
    except ValueError:
        raise ValueError(
            "footprint is not a rectangular array; for a sequence, use footprint_from_sequence"
        ) from None
    if marks.ndim != ndim:
        from ..._core.windows import wrong_ndim

        raise _WrongAxesError(wrong_ndim(np.asarray(footprint), ndim))
    cells = cells_of(marks.shape, tuple([-(side // 2) for side in marks.shape]), marks)
    if not cells.total:
        raise RuntimeError(f"footprint of shape {marks.shape} is empty; it needs a nonzero element")
    return cells


def median_among(
    present: Array | None,
    image: Any,
    footprint: Any = None,
    out: Any = None,
    mode: Any = "nearest",
    cval: Any = 0.0,
    behavior: Any = "ndimage",
) -> Array:
    """Return the `median` of the pixels that are `present`; None means all."""
    if behavior != "ndimage":
        as_choice(behavior, "behavior", ("ndimage", "rank"))
        from . import local_ranks

        if mode != "nearest" or not np.isclose(cval, 0.0):
            warn("Change 'behavior' to 'ndimage' to use mode or cval; 'rank' ignores them")
        return local_ranks.median(image, footprint, out, present)
    image = as_image(image)
    cells = centred_cells(footprint, image.ndim)
    return filter_as_scipy(image, cells, cells.total // 2, out, mode, cval, present)


def _median_masked(call: Call) -> Array:
    given = {name: value for name, value in call.given.items() if name != "axes"}
    return median_among(~call.missing, **given)


def _median_stack(call: Call, axes: tuple[int, ...]) -> Any:
    if call["behavior"] != "ndimage":
        return NotImplemented
    cells = centred_cells(call["footprint"], len(axes))
    marks = np.ones(cells.shape, bool) if cells.marks is None else cells.marks
    spread = footprint_along(marks, axes, call.image.ndim)
    return call.on(call.image, footprint=spread)


@operator(reads="grey", nan="no data", masked=_median_masked, stack=_median_stack)
def median(
    image: ArrayLike,
    footprint: ArrayLike | None = None,
    out: Output | None = None,
    mode: ScipyMode = "nearest",
    cval: float = 0.0,
    behavior: Literal["ndimage", "rank"] = "ndimage",
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the median of each pixel's window, as ``skimage.filters.median`` does.

    Of an even number of pixels, it is the higher of the middle two. NaN and masked pixels are no
    data: they stay so, and their neighbours take the median of the rest. A window without any
    data gives NaN, or in an image of integers the pixel's own value.

    Parameters
    ----------
    {image}
    footprint : array_like, optional
        Nonzero at the window's pixels. The default is a box with sides of 3.
    out : ndarray or dtype, optional
        Takes the result, and may overlap `image`; or the result's dtype.
    mode : str, optional
        How the image goes on: "nearest", "reflect", "mirror", "wrap" or "constant".
    cval : float, optional
        The value beyond the border, in the mode "constant". It is clipped to the dtype's range.
    behavior : {"ndimage", "rank"}, optional
        With "rank", this is `morpho.rank.median`, which leaves out what lies beyond the border.
    {axes}

    Returns
    -------
    ndarray
        The filtered image, in the dtype of `image` unless `out` says otherwise.

    Examples
    --------
    >>> morpho.median([2, 2, 9, 2, 5, 5])
    array([2, 2, 2, 5, 5, 5])
    """
    return median_among(None, image, footprint, out, mode, cval, behavior)
