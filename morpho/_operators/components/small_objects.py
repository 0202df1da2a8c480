"""Removal of small objects and holes."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core.arguments import as_real, clamp_connectivity, warn
from ..._core.arrays import Array, as_image, as_mask, check_out, deliver
from ..._core.dtypes import for_kernel
from ..._core.hints import Axes
from ..._engines.components.label_sizes import label_bound, without_rare
from ..._engines.components.select import select_components
from ..call import Call
from ..declaration import operator
from ..no_data import as_background
from .arguments import leading_axes


class _Default(int):
    """A default that can be told from the same number passed by the caller."""


_MAX_SIZE = _Default(63)


def check_labels(array: Array, name: str) -> None:
    if array.dtype.kind == "f":
        raise TypeError(f"{name} has dtype {array.dtype}; it must be bool or an integer")


def largest_removed(max_size: Any, exclusive: Any, name: str, pixels: int) -> int:
    """Return the largest size to remove, from 0 to `pixels`."""
    if exclusive is None:
        if max_size is _MAX_SIZE:
            return min(max_size, pixels)
        return math.floor(max(0, min(as_real(max_size, "max_size"), pixels)))
    if max_size is not _MAX_SIZE:
        raise ValueError(f"both {name} and max_size are given; pass only one of them")
    return math.ceil(max(1, min(as_real(exclusive, name), pixels + 1))) - 1


def checked_label_bound(pixels: Array) -> int:
    """Return a bound on the labels of `ar`, which must not be negative and should not be a mask."""
    # One pass bounds the labels, and serves both checks.
    highest = label_bound(pixels)
    if highest >> (8 * pixels.itemsize - 1) and pixels.dtype.kind == "i":
        raise ValueError(
            f"ar holds the negative label {pixels.min()}; labels must be at least 0, "
            "as those of morpho.label are"
        )
    if highest == 1:
        warn(
            "Only one label was provided in ar, so all its pixels count as one object; "
            "pass a boolean array to have the connected objects measured"
        )
    return highest


def _remove_rare_labels(labels: Array, limit: int) -> Array:
    if limit == 0:
        return labels.copy()
    pixels = for_kernel(labels)
    result = without_rare(pixels, limit, checked_label_bound(pixels))
    return result if pixels is labels else result.astype(labels.dtype, copy=False)


def _select_in_stack(call: Call, axes: tuple[int, ...], *, holes: bool) -> Any:
    """Take a stack of masks at once. Labels are counted slice by slice, since they may return."""
    masks = call.image
    if masks.dtype != bool or not (stacked := leading_axes(axes, masks.ndim)):
        return NotImplemented
    exclusive = "area_threshold" if holes else "min_size"
    limit = largest_removed(call["max_size"], call[exclusive], exclusive, masks.size)
    connectivity = clamp_connectivity(call["connectivity"], len(axes))
    return select_components(masks, connectivity, "area", limit, holes=holes, stacked=stacked)


@operator(
    reads="integers",
    nan="refused",
    masked=as_background,
    example={"max_size": 3},
    stack=partial(_select_in_stack, holes=False),
    gpu=True,
)
def remove_small_objects(
    ar: ArrayLike,
    min_size: float | None = None,
    connectivity: int = 1,
    *,
    max_size: float = _MAX_SIZE,
    out: NDArray[Any] | None = None,
    axes: Axes | None = None,
) -> NDArray[Any]:
    """Remove the objects of at most `max_size` pixels.

    Parameters
    ----------
    ar : array_like of bool or int
        A mask, whose objects are its connected components, or an image of labels that are not
        negative, whose objects are all the pixels of one label.
    min_size : int, optional
        The size of the smallest object to keep, in place of `max_size`.
    connectivity : int, optional
        Along how many axes the neighbours in a mask may differ.
    max_size : int, optional
        The size of the largest object to remove.
    out : ndarray, optional
        Receives the result, and may be `ar`.
    {axes}

    Returns
    -------
    ndarray
        The image with 0 in place of the small objects.

    Notes
    -----
    A mask is measured by the union-find of `label`, without making a label image. Labels are
    counted in a hash table, so their values may be of any size.

    Examples
    --------
    >>> morpho.remove_small_objects(np.array([5, 5, 5, 0, 9, 9]), max_size=2)
    array([5, 5, 5, 0, 0, 0])
    """
    image = as_image(ar, "ar")
    check_labels(image, "ar")
    limit = largest_removed(max_size, min_size, "min_size", image.size)
    connectivity = clamp_connectivity(connectivity, image.ndim)
    if out is not None:
        check_out(out, image.shape)
        check_labels(out, "out")
    if image.dtype.kind != "b":
        return deliver(_remove_rare_labels(image, limit), out)
    if out is not None and out.dtype.kind == "b":
        return select_components(image, connectivity, "area", limit, out=out)
    kept = select_components(image, connectivity, "area", limit)
    return np.ascontiguousarray(kept) if out is None else deliver(kept, out)


@operator(
    reads="integers",
    nan="refused",
    masked=as_background,
    example={"max_size": 3},
    stack=partial(_select_in_stack, holes=True),
    gpu=True,
)
def remove_small_holes(
    ar: ArrayLike,
    area_threshold: float | None = None,
    connectivity: int = 1,
    *,
    max_size: float = _MAX_SIZE,
    out: NDArray[Any] | None = None,
    axes: Axes | None = None,
) -> NDArray[np.bool_]:
    """Fill the holes of at most `max_size` pixels, including those at the border.

    Parameters
    ----------
    ar : array_like of bool or int
        The mask. Integers are true where they are not 0, with a warning.
    area_threshold : int, optional
        The size of the smallest hole to keep, in place of `max_size`.
    connectivity : int, optional
        Along how many axes the neighbours in a hole may differ.
    max_size : int, optional
        The size of the largest hole to fill.
    out : ndarray of bool, optional
        Receives the result, and may be `ar`.
    {axes}

    Returns
    -------
    ndarray of bool
        The mask with its small holes set.

    Notes
    -----
    Holes are measured by the union-find of `label`, without making a label image.

    Examples
    --------
    >>> morpho.remove_small_holes(np.array([1, 0, 1, 0, 0], bool), max_size=1)
    array([ True,  True,  True, False, False])
    """
    image = as_image(ar, "ar")
    check_labels(image, "ar")
    limit = largest_removed(max_size, area_threshold, "area_threshold", image.size)
    connectivity = clamp_connectivity(connectivity, image.ndim)
    check_out(out, image.shape)
    if out is not None and out.dtype != bool:
        raise TypeError(f"out has dtype {out.dtype}; it must be bool")
    if image.dtype != bool:
        warn(f"ar has dtype {image.dtype}, but its labels are lost: the result is a boolean array")
    return select_components(as_mask(image, "ar"), connectivity, "area", limit, holes=True, out=out)
