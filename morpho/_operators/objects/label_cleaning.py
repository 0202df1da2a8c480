"""Clearing and filling the objects of a label image."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity, as_integer, as_real
from ..._core.arrays import Array, as_image, as_mask, check_out, check_shape, deliver, refuse_nan
from ..._core.axes import as_axes
from ..._core.dtypes import limits
from ..._core.hints import Axes
from ..._engines.components.select import border_of, fill_enclosed, remove_marked_regions
from ..components.arguments import refuse_fractions
from ..declaration import operator
from ..no_data import as_background
from ..reconstruction.holes import warn_if_all_border


def _as_fill(bgval: Any, dtype: np.dtype) -> Array:
    value = as_real(bgval, "bgval") if bgval == bgval else np.nan
    lowest, highest = limits(dtype)
    if dtype.kind in "iu" and not (lowest <= value <= highest and value % 1 == 0):
        raise ValueError(f"bgval is {bgval!r}; it must be a value of dtype {dtype}")
    return np.array(value, dtype)


def _marks_background(values: Array, markers: Array | None, margin: int) -> bool:
    if markers is not None:
        return not values[markers].all()
    return not all(
        values.swapaxes(0, axis)[side].all()
        for axis in range(values.ndim)
        for side in (slice(margin + 1), slice(-margin - 1, None))
    )


def as_border(buffer_size: Any, axes: Any, shape: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    """Return the border's margin, and the axes that have one."""
    margin = as_integer(buffer_size, "buffer_size", 0)
    sides = tuple(range(len(shape))) if axes is None else as_axes(axes, len(shape))
    if margin >= min(shape) and any(margin >= shape[axis] for axis in sides):
        lengths = tuple(shape[axis] for axis in sides)
        which = "of labels" if axes is None else "of labels along axes"
        raise ValueError(f"buffer_size is {margin}; it must be below every side {which}, {lengths}")
    return margin, sides


@operator(
    reads="labels",
    nan="no data",
    masked=partial(as_background, keyword="bgval"),
    beside=("mask",),
    own_axes=True,
)
def clear_border(
    labels: ArrayLike,
    buffer_size: int = 0,
    bgval: float = 0,
    mask: ArrayLike | None = None,
    *,
    out: NDArray[Any] | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Remove the objects that touch the border.

    Parameters
    ----------
    labels : array_like
        A mask or a label image, of any dimension. Its objects are the regions that `label` finds,
        so the separate parts of one label are judged apart. NaN stays as it is.
    buffer_size : int, optional
        How many pixels from the border an object must stay to be kept.
    bgval : number, optional
        What the removed pixels become. So does the whole background, if it touches the border.
    mask : array_like, optional
        If given, the objects with a pixel where it is 0 are removed, and the border is ignored.
    out : ndarray, optional
        Receives the result, and may be `labels`.
    axes : int or sequence of int, optional
        Only the first and the last plane of these axes are border, so ``(1, 2)`` keeps the objects
        that touch a stack's top or bottom. The default is all axes. Not with `mask`.

    Returns
    -------
    ndarray
        The image without those objects, in its own dtype.

    Examples
    --------
    >>> morpho.clear_border(np.array([4, 4, 0, 7, 4, 0, 9]))
    array([0, 0, 0, 7, 4, 0, 0])
    """
    image = as_image(labels, "labels")
    if image.dtype.kind == "f":
        refuse_fractions(image, "labels")
    check_out(out, image.shape)
    markers, margin = None, 0
    if mask is None:
        margin, sides = as_border(buffer_size, axes, image.shape)
        if axes is None:
            warn_if_all_border(image.shape)
        elif len(sides) < image.ndim:
            markers, margin = border_of(image.shape, sides, margin + 1), 0
    elif axes is not None:
        raise ValueError(f"axes is {axes!r}; with a mask it must be None")
    else:
        mask = as_mask(mask, "mask")
        check_shape(mask, "mask", image.shape, "labels")
        markers = np.logical_not(mask)
    is_plain = type(bgval) is int and bgval == 0
    fill = None if is_plain else _as_fill(bgval, image.dtype)
    if image.size == 0:
        return deliver(image.copy(), out)
    if image.dtype.kind != "f" and not (fill is not None and fill.any()):
        return deliver(remove_marked_regions(image, markers, margin), out)

    values = np.where(np.isnan(image), 0, image) if image.dtype.kind == "f" else image
    cleared = remove_marked_regions(values, markers, margin) == 0
    if not _marks_background(values, markers, margin):
        cleared &= values != 0
    elif image.dtype.kind == "f":
        cleared &= image == image
    result = np.not_equal(image, False, order="C") if image.dtype == bool else image.copy()
    np.copyto(result, 0 if fill is None else fill, where=cleared)
    return deliver(result, out)


@operator(reads="labels", nan="refused", masked=as_background)
def fill_label_holes(
    label_image: ArrayLike, *, connectivity: int = 1, axes: Axes | None = None
) -> NDArray[Any]:
    """Fill each region of background that touches one label only, and not the border.

    Parameters
    ----------
    label_image : array_like
        Labels of any value and dimension, with 0 as the background.
    connectivity : int, optional
        Along how many axes the neighbours of a background pixel may differ, from 1 to
        ``label_image.ndim``.
    {axes}

    Returns
    -------
    ndarray
        The labels, with each such hole given the one around it. No label overwrites another.

    Examples
    --------
    >>> morpho.fill_label_holes(np.array([0, 4, 0, 4, 0, 7, 0, 0, 7]))
    array([0, 4, 4, 4, 0, 7, 7, 7, 7])
    """
    image = as_image(label_image, "label_image")
    connectivity = as_connectivity(connectivity, image.ndim)
    refuse_nan(image, "label_image")
    return fill_enclosed(image, connectivity)
