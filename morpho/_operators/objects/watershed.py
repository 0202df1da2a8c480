"""The watershed, which shares an image among markers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_integer, as_real, clamp_connectivity
from ..._core.arrays import Array, as_image, as_mask, check_shape, is_masked_array
from ..._core.axes import as_periodic
from ..._core.dtypes import limits
from ..._core.hints import Axes
from ..._core.neighbours import neighbourhood
from ..._core.windows import wrong_ndim
from ..._engines.watershed.flooding import watershed_labels
from ..call import Call
from ..declaration import operator
from ..no_data import filled
from .watershed_markers import grid_markers, minimum_markers


def _nearest_first(footprint: Array, centre: Any) -> Array:
    """Return a footprint's offsets in the order in which a pixel pushes them, without its own."""
    offsets = (np.argwhere(footprint) - centre).astype(np.int64)
    offsets = offsets[offsets.any(axis=1)]
    return offsets[np.argsort((offsets**2).sum(axis=1), kind="stable")]


@lru_cache(maxsize=32)
def _adjacent(ndim: int, connectivity: int) -> Array:
    return _nearest_first(neighbourhood(ndim, connectivity), 1)


def _is_number(value: Any) -> bool:
    return type(value) is int or (not isinstance(value, list | tuple) and np.ndim(value) == 0)


def _offsets(
    connectivity: Any, offset: Any, shape: tuple[int, ...], periodic: tuple[int, ...]
) -> Array:
    ndim = len(shape)
    if _is_number(connectivity):
        connectivity = clamp_connectivity(connectivity, ndim)
        if offset is None:
            return _adjacent(ndim, connectivity)
        footprint = neighbourhood(ndim, connectivity)
    else:
        footprint = as_mask(connectivity, "connectivity")
        if footprint.ndim != ndim:
            raise ValueError(wrong_ndim(footprint, ndim, "connectivity"))
    if offset is None:
        if not all(side % 2 for side in footprint.shape):
            raise ValueError(
                f"connectivity has shape {footprint.shape}, and so no centre; give one as offset"
            )
        centre = [side // 2 for side in footprint.shape]
    elif np.shape(offset) != (ndim,) or any(as_real(index, "offset") % 1 for index in offset):
        raise ValueError(f"offset is {offset!r}; it must hold an index for each of {ndim} axes")
    else:
        centre = [as_integer(index, "offset", minimum=0) for index in offset]
    offsets = _nearest_first(footprint, centre)
    return offsets[np.delete(abs(offsets) < shape, periodic, 1).all(axis=1)]


def _watershed_masked(call: Call) -> Array:
    image, inside = call.image, ~call.missing
    if call["mask"] is not None:
        check_shape(mask := as_mask(call["mask"], "mask"), "mask", image.shape)
        inside &= mask
    walled = filled(image, call.missing, limits(image.dtype)[1])
    return call.on(walled, mask=inside)


@operator(
    reads="grey",
    nan="no data",
    masked=_watershed_masked,
    gives="new labels",
    example={"markers": 5},
    beside=("markers", "mask"),
)
def watershed(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    connectivity: ArrayLike = 1,
    offset: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    compactness: float = 0,
    watershed_line: bool = False,
    *,
    ties: Literal["skimage", "raster"] = "skimage",
    periodic: bool | Sequence[bool] = False,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Flood an image from markers, and give each pixel the label of the water that reaches it.

    Parameters
    ----------
    image : array_like
        The heights, in any number of dimensions. NaN is a wall, and gets label 0.
    markers : array_like of int, or int, optional
        Labels to start from, with 0 elsewhere, or about how many to place on a regular grid.
        The default is the image's local minima.
    connectivity : int or array_like, optional
        Along how many axes neighbours may differ, or a footprint of the neighbours.
    offset : sequence of int, optional
        The index of the footprint's centre; by default its middle.
    mask : array_like, optional
        Only its nonzero pixels are flooded.
    compactness : float, optional
        Raises each pixel by this much for each pixel of distance from the marker that reaches
        it, which makes basins rounder [2]_.
    watershed_line : bool, optional
        Whether to leave a line of zeros between basins.
    ties : {"skimage", "raster"}, optional
        The order in which markers of equal height start. The default gives scikit-image's
        pixels. The two differ only where such markers reach a pixel in the same step. If any do,
        as is usual on 8-bit images and distance maps, "raster" is several times faster.
    {periodic}
        It cannot be combined with `compactness`.
    {axes}

    Returns
    -------
    labels : ndarray
        Of the dtype of `markers`. Pixels that no marker reaches are 0.

    See Also
    --------
    peak_local_max, distance_transform, h_minima

    Notes
    -----
    The lowest pixel beside any basin floods next [1]_, and among equals the one that has waited
    longest, so a plateau is shared evenly.

    References
    ----------
    .. [1] F. Meyer, "Un algorithme optimal de ligne de partage des eaux", 8e congrès
           Reconnaissance des Formes et Intelligence Artificielle, 1991.
    .. [2] P. Neubert and P. Protzel, "Compact watershed and preemptive SLIC", International
           Conference on Pattern Recognition, 2014.

    Examples
    --------
    >>> morpho.watershed([0, 1, 2, 3, 9, 4, 1], [1, 0, 0, 0, 0, 0, 2], watershed_line=True)
    array([1, 1, 1, 1, 0, 2, 2])
    """
    image = as_image(image)
    if mask is not None:
        mask = as_mask(mask, "mask")
        check_shape(mask, "mask", image.shape)
    compactness = as_real(compactness, "compactness", minimum=0)
    as_choice(ties, "ties", ("skimage", "raster"))
    wrapping = as_periodic(periodic, image.ndim)
    if wrapping and compactness:
        raise ValueError(f"compactness is {compactness}; for a periodic image it must be 0")
    offsets = _offsets(1 if connectivity is None else connectivity, offset, image.shape, wrapping)
    if markers is None:
        if not _is_number(connectivity):
            raise TypeError("connectivity is a footprint; without markers it must be a number")
        connectivity = clamp_connectivity(connectivity, image.ndim)
        markers = minimum_markers(image, mask, connectivity, wrapping)
    elif _is_number(markers):
        markers = grid_markers(as_real(markers, "markers", minimum=0), image.shape, mask)
    else:
        markers = as_image(
            np.ma.filled(markers, 0) if is_masked_array(markers) else markers, "markers"
        )
        check_shape(markers, "markers", image.shape)
        if markers.dtype.kind == "f":
            raise TypeError(f"markers has dtype {markers.dtype}; it must hold integers")
    if image.size == 0:
        return np.zeros(image.shape, markers.dtype)
    return watershed_labels(
        image,
        markers,
        mask,
        offsets,
        compactness=compactness,
        with_lines=bool(watershed_line),
        heap_ties=ties == "skimage",
        periodic=wrapping,
    )
