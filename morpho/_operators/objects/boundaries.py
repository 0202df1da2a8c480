"""The outlines of the regions of a label image."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_choice, as_real, clamp_connectivity
from ..._core.arrays import Array, as_image, refuse_nan
from ..._core.dtypes import for_kernel, limits
from ..._core.hints import Axes
from ..._engines.labels.boundaries import boundary_mask
from ..declaration import operator
from ..no_data import as_background


def _as_pixel(value: float, dtype: np.dtype) -> Array | None:
    """Return an array of one pixel, or None if no pixel can equal `value`."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.array([value], dtype)
    lowest, highest = limits(dtype)
    return np.array([value], dtype) if lowest <= value <= highest and value % 1 == 0 else None


def _with_gaps(labels: Array, combine: np.ufunc) -> Array:
    """Put a pixel between any two, which combines those that it touches."""
    result = np.empty([2 * size - 1 for size in labels.shape], labels.dtype)
    where = [slice(None, None, 2)] * labels.ndim
    result[tuple(where)] = labels
    for axis in reversed(range(labels.ndim)):
        where[axis] = slice(None)
        lines = result[tuple(where)].swapaxes(0, axis)
        combine(lines[:-1:2], lines[2::2], out=lines[1::2])
    return result


def _between_pixels(labels: Array) -> Array:
    if labels.size == 0:
        return np.zeros([max(2 * size - 1, 0) for size in labels.shape], bool)
    return _with_gaps(labels, np.maximum) > _with_gaps(labels, np.minimum)


@operator(reads="labels", nan="refused", masked=partial(as_background, keyword="background"))
def find_boundaries(
    label_img: ArrayLike,
    connectivity: int = 1,
    mode: Literal["thick", "inner", "outer", "subpixel"] = "thick",
    background: float = 0,
    *,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Mark the pixels that have a neighbour of another label.

    Parameters
    ----------
    label_img : array_like
        A label image or a mask, in any number of dimensions.
    connectivity : int, optional
        Along how many axes neighbours may differ.
    mode : {"thick", "inner", "outer", "subpixel"}, optional
        "thick" marks both sides of a boundary, and "inner" only the pixels of objects. "outer"
        marks the background's side, and both sides where objects touch. "subpixel" puts a
        pixel between any two, and marks those that touch two labels, at any connectivity.
    background : int, optional
        The label that is no object, for "inner" and "outer".
    {axes}

    Returns
    -------
    boundaries : ndarray of bool
        Of the image's shape; for "subpixel", an axis of length n gets 2 n - 1.

    Examples
    --------
    >>> morpho.find_boundaries([0, 0, 1, 1, 1, 2, 2], mode="inner").astype(int)
    array([0, 0, 1, 0, 1, 1, 0])
    """
    image = as_image(label_img, "label_img")
    connectivity = clamp_connectivity(connectivity, image.ndim)
    as_choice(mode, "mode", ("thick", "inner", "outer", "subpixel"))
    labels = for_kernel(image)
    if labels.dtype.kind == "f":
        refuse_nan(labels, "label_img")
        labels = labels + labels.dtype.type(0)  # Gives both zeros the same bytes.
    if mode == "subpixel":
        return _between_pixels(labels)
    pixel = None if mode == "thick" else _as_pixel(as_real(background, "background"), labels.dtype)
    return boundary_mask(labels, connectivity, "thick" if pixel is None else mode, pixel)
