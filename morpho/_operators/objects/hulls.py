"""Convex hulls of a mask, and of each of its objects."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real, unboxed, warn
from ..._core.arrays import Array, as_image, check_ndim
from ..._core.dtypes import mask_bytes
from ..._core.hints import Axes
from ..._engines.components.labelling import label_pixels
from ..._engines.measure import hulls
from ..declaration import operator
from ..no_data import as_background

# It begins with the words by which programs filter scikit-image's warning.
_EMPTY = "Input image is entirely zero, so its convex hull is empty"


def _is_beyond_kernels(image: object) -> bool:
    """Say whether an array has complex, long double or object pixels, which scikit-image takes."""
    return type(image) is np.ndarray and image.dtype.char in "FDGgO"


def _as_mask_bytes(image: ArrayLike) -> Array:
    image = as_image(np.not_equal(image, 0) if _is_beyond_kernels(image) else image)
    return mask_bytes(abs(image) > 0 if image.dtype.kind == "f" else image.astype(bool, copy=False))


def is_flat(image: ArrayLike) -> bool:
    """Say whether a mask beyond 2-D lies in a lower dimension, where scikit-image finds no hull."""
    return np.ndim(image) > 2 and hulls.is_flat(_as_mask_bytes(image))


@operator(reads="mask", nan="background", masked=as_background)
def convex_hull_image(
    image: ArrayLike,
    offset_coordinates: bool = True,
    tolerance: float = 1e-10,
    include_borders: bool = True,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Fill the smallest convex shape that holds all of a mask.

    Parameters
    ----------
    image : array_like
        Nonzero pixels other than NaN are foreground, in any number of dimensions.
    offset_coordinates : bool, optional
        Whether the shape must hold the middles of each pixel's faces, or only its centre.
    tolerance : float, optional
        How near to the outline a pixel's centre counts as on it. The default is exact.
    include_borders : bool, optional
        Whether a centre on the outline is inside.
    {axes}

    Returns
    -------
    ndarray of bool
        True inside the hull.

    Warns
    -----
    UserWarning
        If the mask is empty.

    See Also
    --------
    convex_hull_object

    Notes
    -----
    Only the two ends of each row count. A plane's hull is a monotone chain [1]_ and a volume's
    comes from Quickhull [2]_, both in integers. `scipy.spatial.ConvexHull` serves more dimensions,
    a larger `tolerance`, and volumes with other options than the defaults.

    References
    ----------
    .. [1] A. M. Andrew, "Another efficient algorithm for convex hulls in two dimensions",
           Information Processing Letters 9(5), 1979.
    .. [2] C. B. Barber, D. P. Dobkin and H. Huhdanpaa, "The Quickhull algorithm for convex
           hulls", ACM Transactions on Mathematical Software 22(4), 1996.

    Examples
    --------
    >>> morpho.convex_hull_image([[1, 0, 0], [0, 0, 0], [1, 0, 1]]).astype(int)
    array([[1, 0, 0],
           [1, 1, 0],
           [1, 1, 1]])
    """
    mask, tolerance = _as_mask_bytes(image), as_real(tolerance, "tolerance", 0)
    if not mask.view(bool).any():
        warn(_EMPTY)
        return np.zeros(mask.shape, bool)
    offsets, borders = bool(offset_coordinates), bool(include_borders)
    return hulls.hull_of(mask, with_offsets=offsets, tolerance=tolerance, with_borders=borders)


@operator(reads="labels", nan="background", masked=as_background)
def convex_hull_object(
    image: ArrayLike, *, connectivity: int = 2, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Fill the convex hull of each object, and return their union.

    Parameters
    ----------
    image : array_like of shape (M, N)
        A mask, or a label image. Objects are the regions that `label` finds. An image with
        fractions is a mask.
    connectivity : {1, 2}, optional
        Whether an object's pixels join by edges only, or by corners too.
    {axes}

    Returns
    -------
    ndarray of bool
        True inside any hull.

    See Also
    --------
    convex_hull_image

    Examples
    --------
    >>> morpho.convex_hull_object([[1, 0, 1, 0, 1], [1, 1, 1, 0, 1]]).astype(int)
    array([[1, 1, 1, 0, 1],
           [1, 1, 1, 0, 1]])
    """
    if _is_beyond_kernels(image):
        numbers = np.asarray(image, complex)
        image = numbers != 0 if numbers.imag.any() else numbers.real
    check_ndim(image := as_image(image), "image", 2)
    if image.dtype.kind == "f" and (np.trunc(sizes := abs(image)) < sizes).any():
        image = sizes > 0
    if as_real(connectivity, "connectivity") not in (1, 2):
        raise ValueError(f"connectivity is {connectivity!r}; it must be 1 or 2")
    return hulls.union_of_hulls(*label_pixels(image, None, int(unboxed(connectivity))))
