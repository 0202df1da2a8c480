"""The filters of ``skimage.filters.rank`` that pick a value from each window."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import Array, check_ndim, deliver
from ..._core.docs import documented
from ..._core.pixelwise import in_blocks
from ..._engines.ranks.selection import extreme, select
from .rank_arguments import Request, as_request


def _at_fraction(request: Request, fraction: float) -> Array:
    image, cells, present, out = request
    if fraction in (0, 1) or not cells.total:
        return deliver(_extreme(request, True) if fraction else _lowest(request), out)
    rank = int(fraction * cells.total)
    return deliver(select(image, cells, rank, "ignore", 0, present, fraction, out), out)


def _extreme(request: Request, maximum: bool) -> Array:
    """An empty window has a maximum of 0, and a minimum that is the dtype's highest value."""
    image, cells, present, _ = request
    neutral = image.dtype.type(0 if maximum else np.iinfo(image.dtype).max)
    if not cells.total:
        return np.full(image.shape, neutral)
    if present is not None:
        image = image * present if maximum else image | neutral * ~present
    return extreme(image, cells, maximum, "ignore")


def _lowest(request: Request, highest: Array | None = None) -> Array:
    """Return the minimum, or 0 for an empty window."""
    lowest, cells = _extreme(request, False), request.cells
    if request.present is None and cells.total and cells.has_centre:
        return lowest
    return np.minimum(lowest, _extreme(request, True) if highest is None else highest, out=lowest)


def _nearer(pixels: Array, lowest: Array, highest: Array) -> Array:
    wide = np.uint16 if pixels.itemsize == 1 else np.uint32
    is_high = np.add(pixels, pixels, dtype=wide) > np.add(lowest, highest, dtype=wide)
    return lowest + (highest - lowest) * is_high


def _commonest(request: Request) -> Array:
    image, cells, present, out = request
    if not cells.total:
        return deliver(np.zeros(image.shape, image.dtype), out)
    return deliver(select(image, cells, 0, "ignore", 0, present, out=out, method="majority"), out)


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
        A 2-D or 3-D image of uint8 or uint16. Any other is scaled to uint8, with a warning.
    footprint : ndarray
        Positive at the window's pixels. Those beyond the image's border do not count.
    out : ndarray, optional
        Takes the result. It is C-ordered, and of uint8, uint16, float32 or float64.
    mask : array_like, optional
        Nonzero at the pixels that count. A window without any gives 0.
    shift_x, shift_y, shift_z : int, optional
        How far the window's anchor lies from its centre. In 2-D, x is along the last axis and y
        along the first. In 3-D, x, y and z are along the axes in their order.

    Returns
    -------
    ndarray
        The filtered image, of uint8 or uint16 unless `out` says otherwise.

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


def percentile_as_original(image: Any, *args: Any, **kwargs: Any) -> Array:
    """Refuse a volume, as scikit-image does."""
    check_ndim(np.asarray(image), "image", 2)
    return percentile(image, *args, **kwargs)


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
    highest = _extreme(request, True)
    highest -= _lowest(request, highest)
    return deliver(highest, request.out)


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
    highest = _extreme(request, True)
    arrays = np.ascontiguousarray(request.image), _lowest(request, highest), highest
    return deliver(in_blocks(_nearer, highest.dtype, *arrays), request.out)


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
