"""Reconstructions from markers: filling holes, and removing the objects that touch them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_connectivity, clamp_connectivity, warn
from ..._core.arrays import Array, as_image, as_mask, check_shape, has_nan
from ..._core.axes import as_spatial_axes
from ..._core.dtypes import difference_dtype, limits
from ..._core.hints import Axes
from ..._core.neighbours import neighbourhood
from ..._core.windows import Window, around
from ..._engines.components.select import (
    border_of,
    fill_mask_holes,
    fill_mask_holes_within,
    remove_marked_mask_objects,
)
from ..call import Call
from ..declaration import operator
from ..no_data import by_order
from .rebuilding import Borders, Rebuild, rebuild, rebuild_without, residue
from .slices import as_stack, first_slice, from_stack, rebuild_slices, within_slices

# A mask's own engine, which works on runs, repays a call for each slice beyond this many pixels.
_LARGEST_STACKED_MASK = 1 << 13


def warn_if_all_border(shape: tuple[int, ...]) -> None:
    """For a call without axes or markers. A single band is seldom meant as a volume."""
    if len(shape) >= 3 and 1 in shape:
        others = tuple(axis for axis, length in enumerate(shape) if length != 1)
        warn(
            f"the image has shape {shape}, and its axis of length 1 puts every pixel on the "
            f"border; name the spatial axes, as in axes={others or (-2, -1)}"
        )


def _checked(image: Any, markers: Any, axes: Any) -> list[Array]:
    """Return the image, and the markers if there are any."""
    image = as_image(image)
    if markers is None:
        if axes is None:
            warn_if_all_border(image.shape)
        return [image]
    markers = as_mask(markers, "markers")
    check_shape(markers, "markers", image.shape)
    return [image, markers]


def _marked_seed(
    borders: Borders, image: Array, markers: Array | None = None, *, high: bool
) -> Array:
    """Keep `image` at the markers or the image's border; elsewhere put the dtype's limit."""
    seed = np.full_like(image, limits(image.dtype)[high])
    if markers is not None:
        np.copyto(seed, image, where=as_mask(markers, "markers"))
    elif image.size:
        for axis, (first, last) in enumerate(borders):
            ends = [0] * first + [-1] * last
            seed.swapaxes(0, axis)[ends] = image.swapaxes(0, axis)[ends]
    return seed


def _border_seed(axes: tuple[int, ...], borders: Borders, image: Array, *, high: bool) -> Array:
    drains = tuple(ends if axis in axes else (False, False) for axis, ends in enumerate(borders))
    return _marked_seed(drains, image, high=high)


def _sea_seed(axes: tuple[int, ...], borders: Borders, image: Array, sea: Array) -> Array:
    seed = _border_seed(axes, borders, image, high=True)
    np.copyto(seed, image, where=sea)
    return seed


def as_slice_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    return tuple(range(ndim) if axes is None else sorted(as_spatial_axes(axes, ndim)))


def _slice_connectivity(connectivity: Any, axes: tuple[int, ...], ndim: int) -> int:
    """One that counts the whole stack's axes stands for all of a slice's."""
    number = as_connectivity(connectivity, ndim)
    return number if number <= len(axes) else clamp_connectivity(number, len(axes))


def _filling_window(connectivity: Any, axes: tuple[int, ...], ndim: int) -> Window:
    window = around(len(axes), _slice_connectivity(connectivity, axes, ndim))
    return within_slices(window, axes, ndim)


def filling_recipe(
    image: Any, connectivity: Any, axes: tuple[int, ...], *, marked: bool
) -> Rebuild:
    """Return the filling of holes, whose seed also takes the markers if it is `marked`.

    An image with NaN needs `fill_around_gaps`.
    """
    window = _filling_window(connectivity, axes, image.ndim)
    if marked:
        seed = partial(_marked_seed, high=True)
        return Rebuild(maximum=False, window=window, seed=seed, clamped=True)
    return Rebuild(maximum=False, window=window, seed=partial(_border_seed, axes, high=True))


def fill_around_gaps(
    run: Callable[..., Any], image: Any, markers: Any, connectivity: Any, axes: tuple[int, ...]
) -> Any:
    """Fill the holes of floats with NaN. `run` does what `rebuild` does, for this kind of array."""
    recipe = filling_recipe(image, connectivity, axes, marked=markers is not None)
    spreading = Rebuild(maximum=True, window=recipe.window)
    if markers is None:
        # The gaps that reach the border are the sea, which is bottomless. The others stay walls.
        from_border = spreading._replace(seed=partial(_border_seed, axes, high=False))
        sea = run(from_border, np.isnan(image))
        draining = recipe._replace(seed=partial(_sea_seed, axes))
        filled = run(draining, np.where(sea, image.dtype.type(-np.inf), image), sea)
    else:
        filled = run(recipe._replace(clamped=False), image, markers)
    filled = np.maximum(filled, image)  # This puts NaN back on the sea.
    if not (undrained := filled == np.inf).any():
        return filled
    # Spreading the image under the result gives what drains nowhere its own highest value.
    return run(spreading, filled, np.where(undrained, image, filled))


def removal_recipe(image: Any, connectivity: Any) -> Rebuild:
    return Rebuild(
        maximum=True,
        window=around(image.ndim, as_connectivity(connectivity, image.ndim)),
        seed=partial(_marked_seed, high=False),
        clamped=True,
        finish=residue,
        dtype=difference_dtype(image.dtype),
    )


def _fill_slices(connectivity: int, stack: Array, markers: Array | None = None) -> Array:
    axes = tuple(range(1, stack.ndim))
    if stack.dtype.kind == "b":
        drains = border_of(stack.shape, axes) if markers is None else markers
        structure = np.pad(
            neighbourhood(len(axes), connectivity)[np.newaxis], [(1, 1), *[(0, 0)] * len(axes)]
        )
        filled = fill_mask_holes_within(stack, drains, structure)
        # What no marker drains rises to the top of its own slice.
        return filled if markers is None else filled & stack.any(axes, keepdims=True)
    if has_nan(stack):
        return fill_around_gaps(rebuild, stack, markers, connectivity, axes).astype(
            stack.dtype, copy=False
        )
    recipe = filling_recipe(stack, connectivity, axes, marked=markers is not None)
    return rebuild(recipe, stack, *([] if markers is None else [markers]), stacked=True)


def _removal_stacked(call: Call, axes: tuple[int, ...]) -> Any:
    image = first_slice(call.image, axes)
    if image.dtype.kind == "b" and image.size > _LARGEST_STACKED_MASK:
        return NotImplemented
    arrays = _checked(call.image, call["markers"], axes)
    recipe = removal_recipe(image, call["connectivity"])
    return rebuild_slices(recipe, axes, *arrays)


def _removal_masked(call: Call) -> Array:
    arrays = _checked(call.image, call["markers"], call["axes"])
    return rebuild_without(removal_recipe(call.image, call["connectivity"]), call.missing, *arrays)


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
        A mask, a grey image or terrain. NaN stays NaN and is a wall.
    markers : array_like, optional
        Nonzero where water drains away. The default is the border, and any NaN that reaches it, as
        a sea does. An island that drains nowhere takes its own highest value.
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
    image, *marked = _checked(image, markers, axes)
    spanning, markers = as_slice_axes(axes, image.ndim), marked[0] if marked else None
    connectivity = _slice_connectivity(connectivity, spanning, image.ndim)
    if len(spanning) < image.ndim and image.size:
        stacks = [as_stack(array, spanning) for array in (image, *marked)]
        return from_stack(_fill_slices(connectivity, *stacks), spanning, image)
    if image.dtype.kind == "b":
        return fill_mask_holes(image, markers, connectivity)
    if has_nan(image):
        filled: Array = fill_around_gaps(rebuild, image, markers, connectivity, spanning)
        return filled.astype(image.dtype, copy=False)
    recipe = filling_recipe(image, connectivity, spanning, marked=bool(marked))
    return rebuild(recipe, image, *marked)


@operator(
    reads="grey",
    nan="no data",
    masked=_removal_masked,
    stack=_removal_stacked,
    beside=("markers",),
    gpu=True,
)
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
    image, *marked = _checked(image, markers, axes)
    if image.dtype.kind == "b":
        connectivity = as_connectivity(connectivity, image.ndim)
        return remove_marked_mask_objects(image, marked[0] if marked else None, connectivity)
    return rebuild(removal_recipe(image, connectivity), image, *marked)
