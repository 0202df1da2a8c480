"""The filters of ``skimage.filters.rank`` that pick a value from each window."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import Array, check_fits
from ..._core.docs import documented
from ..._core.dtypes import limits
from ..._core.pixelwise import difference, in_blocks
from ..._engines.ranks.selection import extreme, select
from .rank_arguments import Request, as_request


def _at_fraction(request: Request, fraction: float) -> Array:
    image, cells, present, out, _ = request
    if fraction == 1 and image.dtype.kind == "u":  # Then an empty window gives 0 by itself.
        return request.finish(_extreme(request, maximum=True))
    if fraction in (0, 1) or not cells.total:
        if _fills_every_window(request):
            return request.finish(_extreme(request, maximum=fraction == 1))
        return request.finish(_extremes(request)[fraction == 1])
    rank = int(fraction * cells.total)
    return request.finish(select(image, cells, rank, "ignore", 0, present, fraction, out))


def _fills_every_window(request: Request) -> bool:
    return request.present is None and request.cells.total > 0 and request.cells.has_centre


def _extreme(request: Request, *, maximum: bool) -> Array:
    """An empty window has the dtype's lowest value for a maximum, and its highest for a minimum."""
    image, cells, present, *_ = request
    neutral = image.dtype.type(limits(image.dtype)[not maximum])
    if not cells.total:
        return np.full(image.shape, neutral)
    if present is not None:
        # Arithmetic has no branch for a random mask to mispredict, as `np.where` has.
        image = (image ^ neutral) * present ^ neutral if neutral else image * present
    return extreme(image, cells, maximum, "ignore")


def _extremes(request: Request) -> tuple[Array, Array]:
    """Return the minimum and the maximum, which are both 0 for an empty window."""
    lowest, highest = _extreme(request, maximum=False), _extreme(request, maximum=True)
    if _fills_every_window(request):
        return lowest, highest
    if highest.dtype.kind == "i":
        highest *= lowest <= highest
    return np.minimum(lowest, highest, out=lowest), highest


def _nearer(pixels: Array, lowest: Array, highest: Array) -> Array:
    pixels = np.minimum(np.maximum(pixels, lowest), highest)  # A window may lack its own pixel.
    is_high = difference(pixels, lowest) > difference(highest, pixels)
    return lowest ^ (highest ^ lowest) * is_high


def _commonest(request: Request) -> Array:
    image, cells, present, out, _ = request
    if not cells.total:
        return request.finish(np.zeros(image.shape, image.dtype))
    return request.finish(select(image, cells, 0, "ignore", 0, present, out=out, method="majority"))


@documented()
def median(
    image: ArrayLike,
    footprint: NDArray[Any] | None = None,
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take the median of each window; of an even number of pixels, the higher of the middle two.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D image of integers. Floats from 0 to 1 are scaled to uint8, with a warning.
        NaN and masked pixels do not count, and the result keeps the mask.
    footprint : ndarray
        Nonzero at the window's pixels. Those beyond the image's border do not count.
    out : ndarray, optional
        Takes the result. It is C-ordered.
    mask : array_like, optional
        Nonzero at the pixels that count. A window without any gives 0.
    shift_x, shift_y, shift_z : int, optional
        How far the window's anchor lies from its centre. In 2-D, x is along the last axis and y
        along the first. In 3-D, x, y and z are along the axes in their order.

    Returns
    -------
    ndarray
        The filtered image, in the dtype of the image's integers unless `out` says otherwise.

    Notes
    -----
    The default footprint of `median` is a box with sides of 3.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.median(row, np.ones((1, 3)))
    array([[2, 2, 3, 5, 5, 5]], dtype=uint8)
    """
    if footprint is None:
        footprint = np.ones((3,) * np.ndim(image), bool)
    return _at_fraction(as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z)), 0.5)


@documented(like=median)
def percentile(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    p0: float = 0,
) -> NDArray[Any]:
    """Take a percentile of each window, which is one of its pixels.

    Parameters
    ----------
    p0 : float, optional
        From 0 for the lowest to 1 for the highest.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.percentile(row, np.ones((1, 3)), p0=0.7)
    array([[2, 9, 9, 9, 5, 5]], dtype=uint8)
    """
    if not 0 <= (fraction := as_real(p0, "p0")) <= 1:
        raise ValueError(f"p0 is {p0}; it must be from 0 to 1")
    return _at_fraction(as_request(image, footprint, out, mask, (shift_x, shift_y, 0)), fraction)


@documented(like=median)
def minimum(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take the lowest value of each window.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.minimum(row, np.ones((1, 3)))
    array([[2, 2, 2, 3, 3, 5]], dtype=uint8)
    """
    return _at_fraction(as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z)), 0)


@documented(like=median)
def maximum(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take the highest value of each window.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.maximum(row, np.ones((1, 3)))
    array([[2, 9, 9, 9, 5, 5]], dtype=uint8)
    """
    return _at_fraction(as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z)), 1)


@documented(like=median)
def gradient(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take each window's highest value less its lowest.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.gradient(row, np.ones((1, 3)))
    array([[0, 7, 7, 6, 2, 0]], dtype=uint8)
    """
    request = as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z))
    lowest, highest = _extremes(request)
    spread = np.subtract(highest, lowest, out=highest)
    if spread.dtype.kind == "i":
        if request.masked is not None:
            spread[np.ma.getmaskarray(request.masked)] = 0
        if spread.min() < 0:  # It has wrapped.
            spread = spread.view(f"u{spread.itemsize}")
            if request.out is None:
                check_fits(spread, highest.dtype, "image", f"pass an out of {spread.dtype}")
    return request.finish(spread)


@documented(like=median)
def enhance_contrast(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Replace each pixel by the nearer of its window's extremes; in a tie, by the lowest.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.enhance_contrast(row, np.ones((1, 3)))
    array([[2, 2, 9, 3, 5, 5]], dtype=uint8)
    """
    request = as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z))
    pixels = np.ascontiguousarray(request.image)
    return request.finish(in_blocks(_nearer, pixels.dtype, pixels, *_extremes(request)))


@documented(like=median)
def majority(
    image: ArrayLike,
    footprint: NDArray[Any],
    *,
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take the commonest value of each window; among equals, the lowest.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.majority(row, np.ones((1, 3)))
    array([[2, 2, 2, 3, 5, 5]], dtype=uint8)
    """
    return _commonest(as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z)))


@documented(like=median)
def modal(
    image: ArrayLike,
    footprint: NDArray[Any],
    out: NDArray[Any] | None = None,
    mask: ArrayLike | None = None,
    shift_x: int = 0,
    shift_y: int = 0,
    shift_z: int = 0,
) -> NDArray[Any]:
    """Take the mode of each window, which is its `majority`.

    Examples
    --------
    >>> row = np.array([[2, 2, 9, 3, 5, 5]], np.uint8)
    >>> morpho.rank.modal(row, np.ones((1, 3)))
    array([[2, 2, 2, 3, 5, 5]], dtype=uint8)
    """
    return _commonest(as_request(image, footprint, out, mask, (shift_x, shift_y, shift_z)))
