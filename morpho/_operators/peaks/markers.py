"""Markers for a watershed: finding them, imposing them, and parting touching objects by them."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity, as_real
from ..._core.arrays import Array, as_image, as_mask, check_shape, has_nan
from ..._core.dtypes import limits
from ..._core.hints import Axes, Spacing
from ..._core.windows import around
from ..._engines.components.plateaus import find_extrema
from ..call import Call
from ..components.labelling import label
from ..declaration import operator
from ..distance.transform import distance_transform
from ..no_data import as_background, encoded
from ..objects.watershed import watershed
from ..reconstruction.rebuilding import Rebuild, rebuild, rebuild_without
from ..reconstruction.slices import rebuild_slices
from .domes import transform_recipe


def regional_extrema(image: Array, connectivity: Any, peaks: bool) -> Array:
    """Mark the plateaus without a better neighbour. A constant image is one, and NaN is none."""
    if not image.size:
        return np.zeros(image.shape, bool)
    found = find_extrema(
        image, as_connectivity(connectivity, image.ndim), allow_borders=True, peaks=peaks
    )
    return found if found.any() else np.equal(image, image, order="C")


def levelling_recipe(image: Any, h: Any, connectivity: Any, *, peaks: bool) -> Rebuild:
    """Return the transform whose regional extrema are the extended ones."""
    h = as_real(h, "h", 0)
    if image.dtype.kind != "f" and h < math.inf:
        h = math.floor(h)  # Integers differ by more than h just if they do by more than this.
    return transform_recipe(image, h, connectivity, peaks=peaks)


def _extended_extrema(image: Any, h: Any, connectivity: Any, *, peaks: bool) -> Array:
    image = as_image(image)
    levelled = rebuild(levelling_recipe(image, h, connectivity, peaks=peaks), image)
    return regional_extrema(levelled, connectivity, peaks)


def _extended_masked(call: Call, *, peaks: bool) -> Array:
    recipe = levelling_recipe(call.image, call["h"], call["connectivity"], peaks=peaks)
    levelled = rebuild_without(recipe, call.missing, call.image)
    return regional_extrema(encoded(levelled, call.missing)[0], call["connectivity"], peaks)


def _imposition_masked(call: Call) -> Array:
    recipe, floor, seed = imposition(call.image, call["markers"], call["connectivity"])
    return rebuild_without(recipe, call.missing, floor, seed)


def _imposition_stacked(call: Call, axes: tuple[int, ...]) -> Array:
    recipe, floor, seed = imposition(call.image, call["markers"], call["connectivity"], len(axes))
    return rebuild_slices(recipe, axes, floor, seed)


@operator(
    reads="grey", nan="no data", masked=partial(_extended_masked, peaks=True), example={"h": 2}
)
def extended_maxima(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Mark the top of each peak that stands out by more than `h`, as one connected region.

    These are the regional maxima of `h_maxima_transform` [1]_, as in MATLAB's ``imextendedmax``.
    Where `h_maxima` marks each of several equally high summits, this joins those that no valley
    deeper than `h` divides, so it gives a watershed one marker for each peak.

    Parameters
    ----------
    {image}
    h : float
        The height to cut off each peak; at least 0.
    {connectivity}
    {axes}

    Returns
    -------
    ndarray of bool
        The tops. NaN belongs to none, and divides them. An image that the cut leaves level is all
        one top.

    See Also
    --------
    extended_minima, split_objects

    References
    ----------
    .. [1] P. Soille, "Morphological Image Analysis", 2nd edition, Springer, 2003.

    Examples
    --------
    >>> morpho.extended_maxima([1, 3, 1, 9, 8, 9, 1], 2).astype(int)
    array([0, 0, 0, 1, 1, 1, 0])
    """
    return _extended_extrema(image, h, connectivity, peaks=True)


@operator(
    reads="grey", nan="no data", masked=partial(_extended_masked, peaks=False), example={"h": 2}
)
def extended_minima(
    image: ArrayLike, h: float, *, connectivity: int | None = None, axes: Axes | None = None
) -> NDArray[np.bool_]:
    """Mark the bottom of each pit that is deeper than `h`, as one connected region.

    These are the regional minima of `h_minima_transform`, as in MATLAB's ``imextendedmin``.

    Parameters
    ----------
    {image}
    h : float
        The depth to fill in each pit; at least 0.
    {connectivity}
    {axes}

    Returns
    -------
    ndarray of bool
        The bottoms. NaN belongs to none, and divides them. An image that the filling leaves level
        is all one bottom.

    See Also
    --------
    extended_maxima, impose_minima

    Examples
    --------
    >>> morpho.extended_minima([9, 7, 9, 1, 2, 1, 9], 2).astype(int)
    array([0, 0, 0, 1, 1, 1, 0])
    """
    return _extended_extrema(image, h, connectivity, peaks=False)


def imposition(
    image: Array, markers: Any, connectivity: Any, ndim: int | None = None
) -> tuple[Rebuild, Array, Array]:
    """Return the reconstruction that imposes minima, with its mask and its seed.

    `ndim` is that of a slice, if the image is a stack.
    """
    markers = as_mask(markers, "markers")
    check_shape(markers, "markers", image.shape)
    ndim = ndim or image.ndim
    recipe = Rebuild(maximum=False, window=around(ndim, as_connectivity(connectivity, ndim)))
    lowest, highest = limits(image.dtype)
    above = np.finfo(image.dtype).min if image.dtype.kind == "f" else lowest + 1
    floor = np.maximum(image, image.dtype.type(above), out=np.empty_like(image))
    seed = np.full_like(image, highest)
    if has_nan(image):
        markers = markers & (image == image)
    for array in (floor, seed):
        np.copyto(array, image.dtype.type(lowest), where=markers)
    return recipe, floor, seed


@operator(
    reads="grey",
    nan="no data",
    masked=_imposition_masked,
    stack=_imposition_stacked,
    beside=("markers",),
)
def impose_minima(
    image: ArrayLike,
    markers: ArrayLike,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Change an image as little as possible so that the markers are its only minima.

    This is MATLAB's ``imimposemin``, without the offset that it adds to every other pixel.

    Parameters
    ----------
    {image}
    markers : array_like
        Nonzero where the minima are to be, in the image's shape.
    {connectivity}
    {axes}

    Returns
    -------
    ndarray
        The image, with the dtype's lowest value (``-inf`` for floats) at the markers and nowhere
        else, and every other basin filled until it overflows. NaN stays, and is a wall. What no
        marker reaches gets the highest value.

    See Also
    --------
    extended_minima, fill_holes, watershed

    Examples
    --------
    >>> morpho.impose_minima(np.uint8([5, 2, 7, 3, 9]), [0, 1, 0, 0, 0])
    array([5, 0, 7, 7, 9], dtype=uint8)
    """
    return rebuild(*imposition(as_image(image), markers, connectivity), reuse=True)


def splitting_markers(mask: Array, h: float, spacing: Any) -> tuple[Array, Array]:
    """Return each pixel's depth in its object, and a label on the top of each part."""
    depth = distance_transform(mask, spacing=spacing)
    # No cut levels an object with a bottomless background, so each keeps a marker.
    np.copyto(depth, -np.inf, where=~mask)
    return depth, label(extended_maxima(depth, h) & mask)


def flood_from_markers(mask: Array, depth: Array, markers: Array) -> Array:
    """Share a mask among the `splitting_markers`. This overwrites `depth`."""
    relief = np.negative(depth, out=depth)
    return watershed(relief, markers, connectivity=mask.ndim, mask=mask, ties="raster")


@operator(reads="mask", nan="refused", masked=as_background, gives="new labels")
def split_objects(
    image: ArrayLike, h: float = 1, *, spacing: Spacing = 1, axes: Axes | None = None
) -> NDArray[np.signedinteger[Any]]:
    """Label the objects of a mask, and part those that touch where they are narrowest.

    This is a watershed of the negated distance transform, from its `extended_maxima`. It floods
    along all neighbours, with ``ties="raster"``.

    Parameters
    ----------
    {mask_image}
    h : float, optional
        A part becomes an object of its own if its radius exceeds half the width of its neck by
        more than this, in the units of `spacing`. Raise it if objects are cut into pieces.
    {spacing}
    {axes}

    Returns
    -------
    ndarray of int
        Labels from 1, with 0 for the background. Every pixel of the mask gets one, however small
        its object is.

    See Also
    --------
    label, watershed

    Examples
    --------
    >>> y, x = np.ogrid[-3:4, -6:7]
    >>> two_disks = np.hypot(y, abs(x) - 3) < 3.1
    >>> morpho.split_objects(two_disks)[2]
    array([0, 1, 1, 1, 1, 1, 0, 2, 2, 2, 2, 2, 0], dtype=int32)
    """
    mask, h = as_mask(image), as_real(h, "h", minimum=0)
    return flood_from_markers(mask, *splitting_markers(mask, h, spacing))
