"""The median filter, and the casts that it shares with SciPy's other rank filters."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import warn
from ..._core.arrays import Array, as_image, deliver
from ..._core.dtypes import for_kernel, kernel_dtype, limits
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


def _converted(values: Array, dtype: np.dtype) -> Array:
    """Cast as SciPy's compiled code does."""
    from ..._engines.pipeline.nonflat import converted

    if dtype.char == "e":
        return values.astype(dtype)
    return converted(for_kernel(values), kernel_dtype(dtype))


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
        lowest, highest = limits(image.dtype)
        # Along a line, SciPy ranks a constant by its own value, and wraps only the result.
        is_line = image.ndim == 1 or (cells.marks is None and rank in (0, cells.total - 1))
        if is_line and image.dtype.kind != "f" and not lowest <= int(cval) <= highest:
            image = image.astype(np.int64) if image.itemsize < 8 else image
        cval = _converted(np.array(cval), image.dtype).item()
        if image.dtype.kind == "b" and cval > 1:
            image = image.astype(np.uint8)
    if present is None:
        result = rank_filter(image, cells, rank, mode, cval, out)
    else:
        result = select(image, cells, rank, mode, cval, present)
    if may_lack_data(image, cells, cval) or not (present is None or cells.has_centre):
        filler = np.nan if image.dtype.kind == "f" else image
        np.copyto(result, filler, where=lacking_data(image, cells, mode, cval, present))
    if result.dtype != dtype:
        if image.ndim > 1 and not np.can_cast(result.dtype, dtype):
            result = _converted(result, dtype)
        result = result.astype(dtype, copy=False)
    return deliver(result, out)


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
        raise RuntimeError(f"footprint is {marks.ndim}-D; it must be {ndim}-D, like the image")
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
    if behavior == "rank":
        from . import local_ranks

        if mode != "nearest" or not np.isclose(cval, 0.0):
            warn("Change 'behavior' to 'ndimage' to use mode or cval; 'rank' ignores them")
        return local_ranks.median(image, footprint, out, present)
    image = as_image(image)
    cells = centred_cells(footprint, image.ndim)
    return filter_as_scipy(image, cells, cells.total // 2, out, mode, cval, present)


def _median_masked(call: Call) -> Array:
    return median_among(~call.missing, **call.given)


@operator(reads="grey", nan="no data", masked=_median_masked)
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
        The value beyond the border, in the mode "constant".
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
