"""The perimeter and the Euler number of a whole mask."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core.arrays import Array, as_image, is_masked_array
from ..._core.hints import Axes
from ..._engines.measure import columns
from ..._engines.measure.objects import Frame, Objects
from ..declaration import operator

_SHORT_ROW = 16


def _measured(mask: Array, accumulator: str) -> Array:
    if mask.shape[-1] < _SHORT_ROW:  # The order of the axes changes no result.
        mask = mask.swapaxes(mask.shape.index(max(mask.shape)), -1)
    numbers = Objects.of(mask).measure([accumulator], Frame((1,) * mask.ndim))[accumulator]
    return numbers.sum(axis=1)  # Over one object, or none.


def _as_image(image: Any) -> Array:
    return as_image(image.filled(0) if is_masked_array(image) else image)


def _positive(image: Array) -> Array:
    return image if image.dtype.kind == "b" else image > 0


def _as_plane(image: ArrayLike) -> Array:
    plane = _as_image(image)
    if plane.ndim != 2:
        raise NotImplementedError(f"image is {plane.ndim}-D; perimeters support 2D images only")
    return plane


@operator(reads="mask", nan="refused", masked=None, gives="numbers")
def perimeter(image: ArrayLike, neighborhood: int = 4, *, axes: Axes | None = None) -> np.float64:
    """Measure the length of the line through the centres of a mask's border pixels.

    Parameters
    ----------
    image : array_like of shape (M, N)
        A mask of bools, or of zeros and ones.
    neighborhood : {4, 8}, optional
        Among how many neighbours a border pixel has one of the background.
    {axes}

    Returns
    -------
    float
        The sum over all objects and their holes.

    See Also
    --------
    perimeter_crofton, regionprops

    References
    ----------
    .. [1] K. Benkrid and D. Crookes, "Design and FPGA implementation of a perimeter estimator",
           Irish Machine Vision and Image Processing Conference, 2000.

    Examples
    --------
    >>> float(morpho.perimeter(np.ones((3, 5), bool)))
    12.0
    """
    mask = _as_plane(image)
    if mask.dtype.kind != "b" and (mask := mask.astype(np.uint8, copy=False)).max(initial=0) > 1:
        raise ValueError("image holds values other than 0 and 1; pass image > 0")
    return _measured(mask, "outline" if neighborhood == 4 else "thick_outline")[columns.PERIMETER]


@operator(reads="mask", nan="refused", masked=None, gives="numbers")
def perimeter_crofton(
    image: ArrayLike, directions: int = 4, *, axes: Axes | None = None
) -> np.float64:
    """Estimate a mask's perimeter from how often straight lines enter it, by Crofton's formula.

    Parameters
    ----------
    image : array_like of shape (M, N)
        A mask: positive pixels are the objects.
    directions : {2, 4}, optional
        Whether the lines follow only the axes, or the diagonals too.
    {axes}

    Returns
    -------
    float
        The sum over all objects and their holes.

    See Also
    --------
    perimeter, regionprops

    Examples
    --------
    >>> round(float(morpho.perimeter_crofton(morpho.disk(50))))
    315
    """
    place = columns.CROFTON_2 if directions == 2 else columns.CROFTON_4
    return _measured(_positive(_as_plane(image)), "outline")[place]


@operator(reads="mask", nan="refused", masked=None, gives="numbers")
def euler_number(
    image: ArrayLike, connectivity: int | None = None, *, axes: Axes | None = None
) -> int | np.integer:
    """Count a mask's objects less their holes or, in 3-D, plus their cavities less their tunnels.

    Parameters
    ----------
    image : array_like
        A 2-D or 3-D mask: positive pixels are the objects.
    connectivity : int, optional
        1 joins pixels by their faces only. By default they join by their corners too. The
        background has the other connectivity. In 3-D, 2 is not supported.
    {axes}

    Returns
    -------
    int
        One number for the whole mask.

    See Also
    --------
    regionprops

    Examples
    --------
    >>> int(morpho.euler_number([[1, 1, 1, 1, 1], [1, 0, 1, 0, 1], [1, 1, 1, 1, 1]]))
    -1
    """
    mask = _positive(_as_image(image))
    if mask.ndim == 2:
        place = columns.EULER_BY_EDGES if connectivity == 1 else columns.EULER_BY_CORNERS
        return np.int_(_measured(mask, "outline")[place])
    if mask.ndim != 3:
        raise RuntimeError(f"image is {mask.ndim}-D; it must be 2-D or 3-D")
    if connectivity == 2:
        raise NotImplementedError("connectivity is 2; for a 3-D image it must be 1 or 3")
    return int(_measured(mask, "euler")[0 if connectivity == 1 else 1])
