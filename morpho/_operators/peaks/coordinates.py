"""The coordinates of an image's peaks, a least distance apart."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_integer, as_real, unboxed, warn
from ..._core.arrays import Array, as_filled_image, as_image, check_shape, has_nan
from ..._core.dtypes import for_kernel, limits
from ..._core.hints import Axes, Spacing
from ..._core.pixelwise import value_range
from ..._core.windows import Window, as_footprint, box, from_cells_low
from ..._engines.distance.spacing import as_spacing
from ..._engines.peaks.maxima import inside, lowest_finite, object_peaks, peak_mask
from ..._engines.peaks.separation import keep_apart
from ..call import Call
from ..declaration import operator
from ..no_data import filled, range_of

_ROUNDING = 1e-9  # Lets three pixels of 0.1 make up 0.3.


def _radii(min_distance: float, lengths: list[float] | None, shape: tuple[int, ...]) -> list[int]:
    """Return `min_distance` in whole pixels along each axis."""
    if lengths is None:
        return [as_integer(min_distance, "min_distance")] * len(shape)
    return [
        int(min(min_distance / length * (1 + _ROUNDING), size))
        for length, size in zip(lengths, shape, strict=True)
    ]


def _margins(
    exclude_border: Any, radii: Callable[[], list[int]], shape: tuple[int, ...]
) -> tuple[int, ...]:
    if not isinstance(exclude_border, tuple | list):
        if isinstance(exclude_border := unboxed(exclude_border), bool | np.bool_):
            exclude_border = radii() if exclude_border else (0,) * len(shape)
        else:
            exclude_border = (exclude_border,) * len(shape)
    if len(exclude_border) != len(shape):
        raise ValueError(
            f"exclude_border is {exclude_border!r}; it must have a width for each of "
            f"{len(shape)} axes"
        )
    widths = [as_integer(width, "exclude_border", minimum=0) for width in exclude_border]
    return tuple(map(min, widths, shape))


def _window(footprint: Any, radii: Callable[[], list[int]], ndim: int) -> Window | None:
    """Return None for a window of one element, which compares nothing."""
    if footprint is not None:
        if np.size(footprint) == 1:
            return None
        return from_cells_low(as_footprint(footprint, ndim)).with_centre
    reach = tuple(radii())
    return box(tuple(-radius for radius in reach), reach) if any(reach) else None


def _share(share: Any, whole: int) -> Any:
    """Multiply in floats where they hold `whole`, so that 0.3 of 10 is 3, and else exactly."""
    number = as_real(share, "threshold_rel")
    if isinstance(number, float) and (abs(whole) <= 2**53 or math.isinf(number)):
        return float(share * whole)
    return Fraction(number) * whole


def _threshold(image: Array, absolute: Any, relative: Any) -> Any:
    """Return the threshold for a kernel's image: exact for integers, and else as NumPy has it."""
    if absolute is None and relative is None:
        return value_range(image)[0]
    for name, value in (("threshold_abs", absolute), ("threshold_rel", relative)):
        if value is not None:
            as_real(value, name)
    if absolute is None or relative is not None:
        low, high = value_range(image)
    threshold = low if absolute is None else unboxed(absolute)
    if image.dtype.kind == "f":
        return threshold if relative is None else max(threshold, unboxed(relative) * high)
    threshold = as_real(threshold, "threshold_abs")
    if relative is not None:
        threshold = max(threshold, _share(unboxed(relative), int(high)))
    lowest, highest = limits(dtype := image.dtype)
    return -math.inf if threshold < lowest else dtype.type(math.floor(min(threshold, highest)))


def _count(value: Any, name: str) -> int:
    return sys.maxsize if value is None else int(min(as_real(value, name, minimum=0), sys.maxsize))


def _best(
    pixels: Array,
    values: Array,
    owners: Array | None,
    shape: tuple[int, ...],
    most: int,
    min_distance: float,
    p_norm: float,
    scales: Array | None,
) -> Array:
    """Return the highest pixels that are far enough apart, at `most` so many for each owner.

    `scales` are the sides of a pixel, the shortest of which is 1.
    """
    depths = -values if values.dtype.kind == "f" else ~values
    order = np.argsort(depths, kind="stable") if owners is None else np.lexsort((depths, owners))
    pixels = pixels[order]
    if min_distance > 1:
        points = np.transpose(np.unravel_index(pixels, shape))
        points = points if scales is None else points * scales
        regions = None if owners is None else owners[order]
        return pixels[
            keep_apart(points, min_distance, p_norm, or_equal=False, regions=regions, most=most)
        ]
    if owners is None or most >= len(pixels):
        return pixels[:most]
    owners = owners[order]
    return pixels[np.arange(len(owners)) - np.searchsorted(owners, owners) < most]


def _peaks_masked(call: Call) -> Array:
    lowest = range_of(call.image, call.missing)[0]
    peaks = call.on(filled(call.image, call.missing, lowest))
    return peaks[~call.missing[tuple(peaks.T)]]


@operator(
    reads="grey", nan="no data", masked=_peaks_masked, gives="coordinates", beside=("labels",)
)
def peak_local_max(
    image: ArrayLike,
    min_distance: float = 1,
    threshold_abs: float | None = None,
    threshold_rel: float | None = None,
    exclude_border: bool | int | Sequence[int] = True,
    num_peaks: float | None = np.inf,
    footprint: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    num_peaks_per_label: float | None = np.inf,
    p_norm: float = np.inf,
    *,
    spacing: Spacing | None = None,
    axes: Axes | None = None,
) -> NDArray[np.intp]:
    """List the pixels that are highest in their window, and not too near a higher peak.

    Parameters
    ----------
    image : array_like
        Any number of dimensions. NaN is no data. A constant image has no peaks.
    min_distance : int, optional
        The least distance between peaks, and the radius of the default window, a box.
    threshold_abs : float, optional
        Peaks must be higher than this; by default, than the image's minimum.
    threshold_rel : float, optional
        They must also be higher than this share of the image's maximum.
    exclude_border : bool, int or tuple of int, optional
        The width of a frame without peaks, for all axes or for each. True means `min_distance`.
    num_peaks : int, optional
        The most peaks to return; the highest stay. None means all.
    footprint : array_like, optional
        Another window, to which its centre is added.
    labels : array_like of int or bool, optional
        Each positive label is searched on its own, as if the image were lowest everywhere else.
        A level object has peaks only where it is too thin to hold a cross.
    num_peaks_per_label : int, optional
        The most peaks in each object.
    p_norm : float, optional
        The Minkowski norm of `min_distance`: 1 is taxicab, 2 Euclidean, and infinity chessboard.
    spacing : float or sequence of float, optional
        The distance between pixels, for all axes or for each. `min_distance` is then in its units,
        and need not be whole. Other widths stay in pixels.
    {axes}

    Returns
    -------
    coordinates : ndarray of shape (peaks, image.ndim)
        The highest first, and equal ones in raster order. With `labels` they come label by
        label, unless `num_peaks` removed some.

    See Also
    --------
    local_maxima, h_maxima, watershed

    Examples
    --------
    >>> morpho.peak_local_max([0, 0, 3, 0, 4, 0, 0, 0, 5, 0, 0], min_distance=2)
    array([[8],
           [4]])
    """
    image = as_image(image)
    shape = image.shape
    min_distance = as_real(min_distance, "min_distance", minimum=0)
    lengths = None if spacing is None else as_spacing(spacing, image.ndim)
    radii = partial(_radii, min_distance, lengths, shape)
    margins = _margins(exclude_border, radii, shape)
    window = _window(footprint, radii, image.ndim)
    most = _count(num_peaks, "num_peaks")
    most_each = _count(num_peaks_per_label, "num_peaks_per_label")
    scales, apart = None, min_distance
    if lengths is not None:
        scales, min_distance = np.divide(lengths, min(lengths)), min_distance / min(lengths)
        apart = min_distance * (1 - _ROUNDING)
    separation = apart, as_real(p_norm, "p_norm", minimum=1), scales
    if labels is not None:
        labels = as_filled_image(labels, "labels", False)
        check_shape(labels, "labels", shape)
        if labels.dtype.kind == "f":
            raise TypeError(f"labels has dtype {labels.dtype}; it must hold integers")
    if window is None and min_distance < 1:
        least = 1 if lengths is None else f"spacing ({min(lengths):g})"
        message = f"When min_distance < {least}, every pixel above the thresholds is a peak"
        warn(message, RuntimeWarning)
    if image.size == 0:
        return np.empty((0, image.ndim), np.intp)

    image = for_kernel(image)
    threshold = _threshold(image, threshold_abs, threshold_rel)
    if has_nan(image):
        image = np.where(np.isnan(image), -np.inf, image)
        threshold = max(threshold, lowest_finite(image.dtype))
    flat = image.reshape(-1)
    if labels is None:
        found, inner = np.zeros(shape, bool), inside(shape, margins)
        np.logical_and(peak_mask(image, window)[inner], image[inner] > threshold, out=found[inner])
        pixels = np.flatnonzero(found)
        pixels = _best(pixels, flat[pixels], None, shape, most, *separation)
    else:
        pixels, owners, values = object_peaks(image, for_kernel(labels), window, margins, threshold)
        pixels = _best(pixels, values, owners, shape, most_each, *separation)
        if len(pixels) > most:
            pixels = np.unique(pixels)
            pixels = _best(pixels, flat[pixels], None, shape, most, *separation)
    return np.stack(np.unravel_index(pixels, shape), axis=1)
