"""Binary morphology with a Euclidean ball, in a time that is bounded at any radius."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real
from ..._core.arrays import Array, as_image, as_mask, check_out, deliver
from ..._core.dtypes import mask_bytes
from ..._core.hints import Axes, Spacing
from ..._engines.distance.euclidean import dilate_by_radius
from ..._engines.distance.spacing import as_spacing, check_extent
from ..call import Call
from ..declaration import operator
from ..filters.filter_steps import MAXIMA
from ..no_data import filled


def _filter_masked(operation: str, call: Call) -> Array:
    mask = call.image
    for maximum in MAXIMA[operation]:
        mask = filled(mask, call.missing, not maximum)
        step = "dilation" if maximum else "erosion"
        mask = by_ball(mask, call["radius"], None, call["spacing"], step)
    return deliver(mask, call["out"])


@operator(
    reads="mask", nan="refused", masked=partial(_filter_masked, "erosion"), example={"radius": 2}
)
def isotropic_erosion(
    image: ArrayLike,
    radius: float,
    out: NDArray[Any] | None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Erode a mask by a Euclidean ball.

    Parameters
    ----------
    image : array_like
        A mask of any dimension; nonzero pixels are set.
    radius : float
        The radius of the ball, in the units of `spacing`. It must not be negative.
    out : ndarray, optional
        Where to put the result. It may be `image`.
    spacing : float or sequence of float, optional
        The size of a pixel, along all axes or along each.
    {axes}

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
    return by_ball(image, radius, out, spacing, "erosion")


@operator(
    reads="mask",
    nan="refused",
    masked=partial(_filter_masked, "dilation"),
    example={"radius": 2},
    like=isotropic_erosion,
)
def isotropic_dilation(
    image: ArrayLike,
    radius: float,
    out: NDArray[Any] | None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Dilate a mask by a Euclidean ball.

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
    return by_ball(image, radius, out, spacing, "dilation")


@operator(
    reads="mask",
    nan="refused",
    masked=partial(_filter_masked, "opening"),
    example={"radius": 2},
    like=isotropic_erosion,
)
def isotropic_opening(
    image: ArrayLike,
    radius: float,
    out: NDArray[Any] | None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Remove the parts of a mask into which a Euclidean ball does not fit.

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
    return by_ball(image, radius, out, spacing, "opening")


@operator(
    reads="mask",
    nan="refused",
    masked=partial(_filter_masked, "closing"),
    example={"radius": 2},
    like=isotropic_erosion,
)
def isotropic_closing(
    image: ArrayLike,
    radius: float,
    out: NDArray[Any] | None = None,
    spacing: Spacing | None = None,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Fill the gaps of a mask into which a Euclidean ball does not fit.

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
    return by_ball(image, radius, out, spacing, "closing")


def by_ball(image: Any, radius: Any, out: Any, spacing: Any, operation: str) -> Array:
    """Check the arguments, then let the unset and the set pixels spread by `radius`."""
    image = as_image(image)
    radius = as_real(radius, "radius", 0)
    spacing = as_spacing(spacing, image.ndim)
    check_out(out, image.shape)
    check_extent(image.shape)
    mask = as_mask(image)
    for value in MAXIMA[operation]:
        mask = dilate_by_radius(mask_bytes(mask), value, radius, spacing)
    return deliver(mask, out)
