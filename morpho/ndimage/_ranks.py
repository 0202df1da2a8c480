"""SciPy's median, rank and percentile filters."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arguments import as_integer, as_real, warn
from .._core.arrays import Array, is_masked_array
from .._core.docs import documented
from .._core.hints import Axes, Output, PerAxis, ScipyMode
from .._core.scipy_arguments import as_input
from .._engines.ranks.selection import Cells, cells_of, may_lack_data
from .._operators.ranks.median import filter_as_scipy
from ._arguments import as_axes, frozen_integers, per_axis, window_start


def window_of(ndim: int, size: Any, footprint: Any, origin: Any, axes: Any) -> Cells:
    if size is not None and footprint is not None:
        warn("ignoring size because footprint is set")
    axes, marks = as_axes(axes, ndim), None
    if footprint is not None:
        marks = np.asarray(footprint, bool)
        sides = marks.shape
    elif size is None:
        raise RuntimeError("no footprint or filter size provided; give size or footprint")
    else:
        sides = per_axis(frozen_integers(size, "size"), len(axes), "size")
        if min(sides, default=0) < 0:
            raise ValueError(f"size is {size}; it must be at least 1")
    if type(origin) is int and not origin and len(sides) == len(axes) == ndim and 0 not in sides:
        return cells_of(sides, tuple([-(side // 2) for side in sides]), marks)
    origins = per_axis(frozen_integers(origin, "origin"), len(axes), "origin")
    name = "size" if marks is None else "footprint"
    shape, low = window_start(sides, origins, axes, ndim, name)
    if not all(0 <= -first < side for first, side in zip(low, shape, strict=True)):
        raise ValueError(f"invalid origin; it must lie inside the window, of shape {shape}")
    return cells_of(shape, low, marks)


def rank_at(percentile: Any, cells: Cells) -> int:
    # A NumPy scalar keeps its own precision, since that can decide the rank.
    share = percentile if isinstance(percentile, np.floating) else as_real(percentile, "percentile")
    share = share + 100.0 if as_real(share, "percentile") < 0 else share
    if not 0 <= share <= 100:
        raise RuntimeError(f"invalid percentile {percentile}; it must be from -100 to 100")
    return cells.total - 1 if share == 100 else int(float(cells.total) * share / 100.0)


def _as_image(input: Any) -> Array:
    """Like `as_input`, but a masked array stays one."""
    if type(input) is np.ndarray or not is_masked_array(input):
        return as_input(input)
    as_input(input.data)
    return input


def filter_at_rank(
    image: Array, cells: Cells, rank: int, output: Any, mode: Any, cval: Any, axes: Any
) -> Array:
    if not -cells.total <= rank < cells.total:
        raise RuntimeError(
            f"rank not within filter footprint size: rank is {rank}, "
            f"and the footprint has {cells.total} pixels"
        )
    rank %= cells.total
    if type(image) is not np.ndarray and is_masked_array(image):
        from ._masked import filter_masked

        def among(pixels: Array, output: Any, missing: Array | None) -> Array:
            if missing is None:
                return filter_at_rank(pixels, cells, rank, output, mode, cval, axes)
            return filter_as_scipy(pixels, cells, rank, output, mode, cval, ~missing)

        return filter_masked(among, image, output)
    if 0 < rank < cells.total - 1 or (isinstance(mode, str) and may_lack_data(image, cells, cval)):
        return filter_as_scipy(image, cells, rank, output, mode, cval)
    # As in SciPy, the extremes follow the conventions of their own filters.
    from ._grey import maximum_filter, minimum_filter

    if not isinstance(mode, str) and np.iterable(mode):
        given = as_axes(axes, image.ndim)
        modes = dict(zip(given, per_axis(mode, len(given), "mode"), strict=True))
        mode = [modes.get(axis, "constant") for axis in range(image.ndim)]
    marks = None if cells.marks is None else cells.marks.reshape(cells.shape)
    origin = tuple(map(operator.sub, [-(side // 2) for side in cells.shape], cells.low))
    size = cells.shape if marks is None else None
    extreme = maximum_filter if rank else minimum_filter
    return extreme(image, size, marks, output, mode, cval, origin)


@documented()
def median_filter(
    input: ArrayLike,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the median of each window; of an even number of pixels, the higher of the middle two.

    Parameters
    ----------
    input : array_like
        The image. NaN and masked pixels are no data: they stay so, and their neighbours take their
        rank among the rest.
    size : int or sequence of int, optional
        The sides of a box.
    footprint : array_like, optional
        Nonzero at the window's pixels. It replaces `size`.
    output : ndarray or dtype, optional
        Takes the result, and may overlap `input`; or the result's dtype.
    mode : str, optional
        How the image goes on: "reflect", "constant", "nearest", "mirror" or "wrap".
    cval : float, optional
        The value beyond the border, in the mode "constant". It is clipped to the dtype's range.
    origin : int or sequence of int, optional
        How far the window's anchor lies from its centre, along each axis.
    axes : int or sequence of int, optional
        The axes that the window lies along. The default is all.

    Returns
    -------
    ndarray
        The filtered image, in the dtype of `input` unless `output` says otherwise.

    Examples
    --------
    >>> morpho.ndimage.median_filter([2, 2, 9, 2, 5, 5], 3)
    array([2, 2, 2, 5, 5, 5])
    """
    image = _as_image(input)
    cells = window_of(image.ndim, size, footprint, origin, axes)
    return filter_at_rank(image, cells, cells.total // 2, output, mode, cval, axes)


@documented(like=median_filter)
def rank_filter(
    input: ArrayLike,
    rank: int,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take the value at some place in each window's sorted pixels.

    Parameters
    ----------
    rank : int
        The place, from 0 for the lowest; or from -1 for the highest.

    Examples
    --------
    >>> morpho.ndimage.rank_filter([3, 1, 4, 1, 5, 9], -2, 5)
    array([3, 3, 4, 5, 9, 9])
    """
    rank, image = as_integer(rank, "rank"), _as_image(input)
    cells = window_of(image.ndim, size, footprint, origin, axes)
    return filter_at_rank(image, cells, rank, output, mode, cval, axes)


@documented(like=median_filter)
def percentile_filter(
    input: ArrayLike,
    percentile: float,
    size: PerAxis | None = None,
    footprint: ArrayLike | None = None,
    output: Output | None = None,
    mode: ScipyMode = "reflect",
    cval: float = 0.0,
    origin: PerAxis = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Take a percentile of each window, which is one of its pixels.

    Parameters
    ----------
    percentile : float
        From 0 for the lowest to 100 for the highest. A negative one counts down from 100.

    Examples
    --------
    >>> morpho.ndimage.percentile_filter([3, 1, 4, 1, 5, 9], 75, 5)
    array([3, 3, 4, 5, 9, 9])
    """
    image = _as_image(input)
    cells = window_of(image.ndim, size, footprint, origin, axes)
    return filter_at_rank(image, cells, rank_at(percentile, cells), output, mode, cval, axes)
