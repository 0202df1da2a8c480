"""Reconstructions from markers: filling holes, and removing the objects that touch them."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity
from ..._core.arrays import Array, as_image, as_mask, check_shape, has_nan
from ..._core.axes import as_axes, turned_back
from ..._core.dtypes import difference_dtype, limits
from ..._core.hints import Axes
from ..._core.neighbours import neighbourhood
from ..._core.pixelwise import difference
from ..._core.windows import around, from_cells
from ..._engines.components.select import (
    border_of,
    fill_mask_holes,
    fill_mask_holes_within,
    remove_marked_mask_objects,
)
from ..call import Call
from ..declaration import operator
from ..no_data import by_order
from .rebuilding import Borders, Rebuild, rebuild, rebuild_without


def _checked(image: Any, markers: Any, connectivity: Any) -> tuple[Array, Array | None, int]:
    image = as_image(image)
    if markers is not None:
        markers = as_mask(markers, "markers")
        check_shape(markers, "markers", image.shape)
    return image, markers, as_connectivity(connectivity, image.ndim)


def _marked_seed(high: bool, borders: Borders, image: Array, markers: Array | None = None) -> Array:
    """Keep `image` at the markers or the image's border; elsewhere put the dtype's limit."""
    seed = np.full_like(image, limits(image.dtype)[high])
    if markers is not None:
        np.copyto(seed, image, where=as_mask(markers, "markers"))
    elif image.size:
        for axis, (first, last) in enumerate(borders):
            ends = [0] * first + [-1] * last
            seed.swapaxes(0, axis)[ends] = image.swapaxes(0, axis)[ends]
    return seed


def _with_drains(image: Array) -> Array:
    """Make NaN bottomless, which drains its neighbours even if they are in another chunk."""
    if not has_nan(image):
        return image
    return np.where(np.isnan(image), -np.inf, image).astype(image.dtype, copy=False)


def _draining_seed(axes: tuple[int, ...], borders: Borders, image: Array) -> Array:
    drains = tuple(ends if axis in axes else (False, False) for axis, ends in enumerate(borders))
    seed = _marked_seed(True, drains, image)
    if has_nan(image):
        seed[np.isnan(image)] = -np.inf
    return seed


def _with_nan(image: Array, rebuilt: Array) -> Array:
    if has_nan(image):
        rebuilt[np.isnan(image)] = np.nan
    return rebuilt


def as_slice_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    if not (spanning := as_axes(axes, ndim)):
        raise ValueError(f"axes is {axes!r}; it must name at least one axis")
    return spanning


def _neighbours_within(axes: tuple[int, ...], ndim: int, connectivity: int) -> Array:
    cells = np.zeros((3,) * ndim, bool)
    in_slice = tuple(slice(None) if axis in axes else 1 for axis in range(ndim))
    cells[in_slice] = neighbourhood(len(axes), connectivity)
    return cells


def filling_recipe(
    image: Any, connectivity: Any, axes: tuple[int, ...], *, marked: bool
) -> Rebuild:
    """Return the filling of holes, whose seed also takes the markers if it is `marked`."""
    connectivity = as_connectivity(connectivity, image.ndim)
    if len(axes) == image.ndim:
        window = around(image.ndim, connectivity)
    else:
        window = from_cells(_neighbours_within(axes, image.ndim, connectivity))
    if marked:
        return Rebuild(False, window, partial(_marked_seed, True), clamped=True)
    return Rebuild(
        False, window, partial(_draining_seed, axes), mask=_with_drains, finish=_with_nan
    )


def removal_recipe(image: Any, connectivity: Any) -> Rebuild:
    return Rebuild(
        True,
        around(image.ndim, as_connectivity(connectivity, image.ndim)),
        partial(_marked_seed, False),
        clamped=True,
        finish=difference,
        dtype=difference_dtype(image.dtype),
    )


def _fill_slices(
    image: Array, markers: Array | None, connectivity: int, axes: tuple[int, ...]
) -> Array:
    # The kernels are fastest along the last axes.
    order = (*(axis for axis in range(image.ndim) if axis not in axes), *axes)
    stack = np.ascontiguousarray(image.transpose(order))
    marked = [] if markers is None else [markers.transpose(order)]
    axes = tuple(range(image.ndim - len(axes), image.ndim))
    if image.dtype.kind == "b":
        drains = marked[0] if marked else border_of(stack.shape, axes)
        structure = _neighbours_within(axes, image.ndim, connectivity)
        filled = fill_mask_holes_within(stack, drains, structure)
    else:
        recipe = filling_recipe(stack, connectivity, axes, marked=bool(marked))
        filled = rebuild(recipe, stack, *marked)
    if marked:  # What no marker drains rises to the top of its own slice.
        np.minimum(filled, np.fmax.reduce(stack, axes, keepdims=True), out=filled)
    return turned_back(filled, order, image)


def _removal_masked(call: Call) -> Array:
    markers = [] if call["markers"] is None else [as_mask(call["markers"], "markers")]
    for array in markers:
        check_shape(array, "markers", call.image.shape)
    recipe = removal_recipe(call.image, call["connectivity"])
    return rebuild_without(recipe, call.missing, call.image, *markers)


@operator(
    reads="grey", nan="no data", masked=by_order, beside=("markers",), own_axes=True, gpu=True
)
def fill_holes(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    *,
    connectivity: int | None = 1,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Fill every basin that does not drain to a marker, up to the level where it overflows.

    Parameters
    ----------
    image : array_like
        A mask, a grey image or terrain. NaN stays NaN.
    markers : array_like, optional
        Nonzero where water drains away. The default is the border, and pixels next to NaN.
    connectivity : int, optional
        Along how many axes water may move in one step, from 1 to ``image.ndim``. By default it
        does not leak through diagonal gaps: the holes are 4-connected in 2-D.
    axes : int or sequence of int, optional
        Each slice that these axes span is filled on its own, so ``(1, 2)`` fills a stack plane by
        plane. The default is all axes.

    Returns
    -------
    ndarray
        The filled image, in its own dtype.

    Examples
    --------
    >>> morpho.fill_holes([3, 5, 1, 2, 8, 0])
    array([3, 5, 5, 5, 8, 0])
    """
    image, markers, connectivity = _checked(image, markers, connectivity)
    spanning = as_slice_axes(axes, image.ndim)
    if len(spanning) < image.ndim and image.size:
        return _fill_slices(image, markers, connectivity, spanning)
    if image.dtype.kind == "b":
        return fill_mask_holes(image, markers, connectivity)
    recipe = filling_recipe(image, connectivity, spanning, marked=markers is not None)
    return rebuild(recipe, image, *([] if markers is None else [markers]))


@operator(reads="grey", nan="no data", masked=_removal_masked, beside=("markers",), gpu=True)
def remove_marked_objects(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    *,
    connectivity: int | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Subtract the objects that hold a marker.

    Parameters
    ----------
    image : array_like
        A mask or a grey image. NaN stays NaN and separates objects.
    markers : array_like, optional
        Nonzero on the objects to remove. The default is the border.
    connectivity : int, optional
        Along how many axes neighbours may differ, from 1 to ``image.ndim`` (the default).
    {axes}

    Returns
    -------
    ndarray
        The image minus its reconstruction from the markers; signed integers come back unsigned.

    Examples
    --------
    >>> morpho.remove_marked_objects([7.0, 7, 0, 4, 0, 2])
    array([0., 0., 0., 4., 0., 0.])
    """
    image, markers, connectivity = _checked(image, markers, connectivity)
    if image.dtype.kind == "b":
        return remove_marked_mask_objects(image, markers, connectivity)
    recipe = removal_recipe(image, connectivity)
    return rebuild(recipe, image, *([] if markers is None else [markers]))
