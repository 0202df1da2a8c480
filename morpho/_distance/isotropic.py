"""Binary morphology with a Euclidean ball, in a time that is bounded at any radius."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_real
from .._arrays import Array, as_image, as_mask, check_out, deliver, mask_bytes
from .._kernels.distance import euclidean
from .._pipeline.run import run
from .._pipeline.steps import Filter
from .._windows import ball
from .grid import as_spacing, check_extent, long_axes, squeezed

# A ball of up to this many chords is faster as a footprint on packed bits.
_MOST_CHORDS = 200


def isotropic_erosion(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: float | Sequence[float] | None = None,
) -> Array:
    """Erode a mask by a Euclidean ball.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    radius : float
        The radius of the ball, in the units of `spacing`.
    out : ndarray, optional
        Where to put the result. It may be `image`.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.

    Returns
    -------
    ndarray of bool
        True where no unset pixel lies within `radius`.

    See Also
    --------
    distance_transform : The distance that is compared with `radius`.

    Examples
    --------
    >>> morpho.isotropic_erosion([0, 1, 1, 1, 0], 1).astype(int)
    array([0, 0, 1, 0, 0])
    """
    return _spread_in_turn(image, radius, out, spacing, [False])


def isotropic_dilation(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: float | Sequence[float] | None = None,
) -> Array:
    """Dilate a mask by a Euclidean ball.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    radius : float
        The radius of the ball, in the units of `spacing`.
    out : ndarray, optional
        Where to put the result. It may be `image`.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.

    Returns
    -------
    ndarray of bool
        True where a set pixel lies within `radius`.

    See Also
    --------
    distance_transform : The distance that is compared with `radius`.

    Examples
    --------
    >>> morpho.isotropic_dilation([0, 0, 1, 0, 0], 1).astype(int)
    array([0, 1, 1, 1, 0])
    """
    return _spread_in_turn(image, radius, out, spacing, [True])


def isotropic_opening(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: float | Sequence[float] | None = None,
) -> Array:
    """Remove the parts of a mask into which a Euclidean ball does not fit.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    radius : float
        The radius of the ball, in the units of `spacing`.
    out : ndarray, optional
        Where to put the result. It may be `image`.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.

    Returns
    -------
    ndarray of bool
        The dilation of the erosion.

    See Also
    --------
    distance_transform : The distance that is compared with `radius`.

    Examples
    --------
    >>> morpho.isotropic_opening([0, 1, 0, 1, 1, 1, 0], 1).astype(int)
    array([0, 0, 0, 1, 1, 1, 0])
    """
    return _spread_in_turn(image, radius, out, spacing, [False, True])


def isotropic_closing(
    image: ArrayLike,
    radius: float,
    out: Array | None = None,
    spacing: float | Sequence[float] | None = None,
) -> Array:
    """Fill the gaps of a mask into which a Euclidean ball does not fit.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    radius : float
        The radius of the ball, in the units of `spacing`.
    out : ndarray, optional
        Where to put the result. It may be `image`.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.

    Returns
    -------
    ndarray of bool
        The erosion of the dilation.

    See Also
    --------
    distance_transform : The distance that is compared with `radius`.

    Examples
    --------
    >>> morpho.isotropic_closing([1, 0, 1, 0, 0, 0, 1], 1).astype(int)
    array([1, 1, 1, 0, 0, 0, 1])
    """
    return _spread_in_turn(image, radius, out, spacing, [True, False])


def _spread_in_turn(image: Any, radius: Any, out: Any, spacing: Any, values: list[bool]) -> Array:
    """Check the arguments, then let each of `values` spread by `radius`."""
    image = as_image(image)
    radius = as_real(radius, "radius")
    spacing = as_spacing(spacing, image.ndim)
    check_out(out, image.shape)
    check_extent(image.shape)
    mask = as_mask(image)
    for value in values:
        mask = _spread(mask_bytes(mask), value, radius, spacing)
    return deliver(mask, out)


def _spread(mask: Array, value: bool, radius: float, spacing: list[float]) -> Array:
    """Give `value` to exactly those pixels that lie within `radius` of one that has it."""
    has_value = mask.view(bool).any() if value else not mask.view(bool).all()
    if radius < 0 or not has_value:
        return np.full(mask.shape, not value)
    square = _largest_square(radius)
    if (
        set(spacing) == {1}
        and (2 * min(radius, _MOST_CHORDS) + 1) ** max(mask.ndim - 1, 1) <= _MOST_CHORDS
    ):
        return run((Filter(ball(mask.shape, int(square)), value),), mask.view(bool), [])
    result = np.empty(mask.shape, bool)
    spacing = [spacing[axis] for axis in long_axes(mask.shape)]
    euclidean.transform(squeezed(mask), spacing, result, (), value, square)
    return result


def _largest_square(radius: float) -> float:
    """Return the largest float whose rounded root is at most `radius`."""
    radius = float(min(radius, math.sqrt(sys.float_info.max)))
    square = radius * radius
    while math.sqrt(square) > radius:
        square = math.nextafter(square, 0)
    while math.sqrt(larger := math.nextafter(square, math.inf)) <= radius:
        square = larger
    return square
