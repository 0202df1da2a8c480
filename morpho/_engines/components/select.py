"""Keeps or drops whole components of an image, without a label image."""

from collections.abc import Iterable

import numpy as np

from ..._core.arrays import Array, deliver
from ..._core.axes import is_fortran
from ..._core.dtypes import TYPE_CODES, for_kernel, from_kernel
from ..._core.pixelwise import new_array
from ..._kernels.components import regions
from .adjacency import adjacency_of, adjacency_of_structure, kernel_pixels, neighbour_codes


def border_of(shape: tuple[int, ...], axes: Iterable[int], depth: int = 1) -> Array:
    """Return a mask of the first and last `depth` planes of these axes."""
    border = np.zeros(shape, bool)
    for axis in axes:
        planes = border.swapaxes(0, axis)
        planes[:depth] = planes[-depth:] = True
    return border


def select_components(
    mask: Array,
    connectivity: int,
    criterion: Array | str,
    limit: int = 0,
    *,
    holes: bool = False,
    keep_heavy: bool = True,
    out: Array | None = None,
    stacked: int = 0,
) -> Array:
    """Keep the components that meet a criterion, or else just the others.

    It is to have more than `limit` pixels ("area"), or, with a limit of 0, to touch the "border"
    or a mask. With `holes`, the components are those of the false pixels, and the dropped ones
    become true. `out` is a bool array that may overlap the inputs. No pixels join along the first
    `stacked` axes, which the "border" does not allow for.
    """
    if mask.size == 0:
        return deliver(np.zeros(mask.shape, bool), out)
    if 1 in mask.shape and isinstance(criterion, str) and criterion == "border":
        criterion = "area"  # The kernel does not see the axis that makes every pixel a border.
    if is_turned := is_fortran(mask) and not stacked:
        mask = mask.T
    if not isinstance(criterion, str):
        criterion = np.ascontiguousarray(criterion.T if is_turned else criterion)
    target = out.T if is_turned and out is not None else out
    if is_new := target is None or not target.flags.c_contiguous:
        target = np.empty(mask.shape, bool)
    pixels = np.ascontiguousarray(mask)
    adjacency = adjacency_of(mask, connectivity, stacked=stacked)
    regions.select(target, pixels, 0, criterion, limit, adjacency, holes, keep_heavy, True)
    return deliver(target.T if is_turned else target, out) if is_new or out is None else out


def fill_mask_holes(mask: Array, markers: Array | None, connectivity: int) -> Array:
    """Fill the false regions without a marker; None marks the border."""
    if markers is not None and not markers.any() and not mask.any():
        return np.zeros(mask.shape, bool)  # Nothing is filled above the image's maximum.
    criterion = "border" if markers is None else markers
    return select_components(mask, connectivity, criterion, holes=True)


def fill_mask_holes_within(mask: Array, markers: Array, structure: Array) -> Array:
    """Fill the false regions without a marker, whose pixels join as in `structure`.

    The mask is C-ordered and not empty.
    """
    result, adjacency = np.empty(mask.shape, bool), adjacency_of_structure(mask, structure)
    regions.select(result, mask, 0, np.ascontiguousarray(markers), 0, adjacency, True, True, True)
    return result


def remove_marked_mask_objects(mask: Array, markers: Array | None, connectivity: int) -> Array:
    """Remove the objects with a marker; None marks the border."""
    if markers is not None and not markers.any() and mask.all():
        return np.zeros(mask.shape, bool)  # Objects stand above the image's minimum.
    criterion = "border" if markers is None else markers
    return select_components(mask, connectivity, criterion, keep_heavy=False)


def remove_marked_regions(image: Array, markers: Array | None, margin: int) -> Array:
    """Clear the fully connected regions of one nonzero value that have a marker.

    None marks the pixels within `margin` of the border. The image is not empty and has no NaN,
    and the result is C-ordered.
    """
    if markers is None and 1 in image.shape:
        return np.zeros(image.shape, image.dtype)
    is_mask, pixels = image.dtype.kind == "b", kernel_pixels(image)
    result = new_array(image.shape, pixels.dtype)
    criterion = "border" if markers is None else np.ascontiguousarray(markers)
    code = TYPE_CODES[pixels.dtype]
    adjacency = adjacency_of(image, image.ndim, by_value=not is_mask)
    regions.select(result, pixels, code, criterion, margin, adjacency, False, False, is_mask)
    return from_kernel(result, image.dtype)


def fill_enclosed(labels: Array, connectivity: int) -> Array:
    """Fill the regions of 0 that touch one value only, and not the border. There is no NaN."""
    if min(labels.shape) < 3:
        return from_kernel(for_kernel(labels, copy=True), labels.dtype)
    pixels = for_kernel(labels)
    result = new_array(labels.shape, pixels.dtype)
    neighbours = neighbour_codes(labels.ndim, connectivity)
    adjacency = adjacency_of(labels, connectivity)
    regions.fill_label_holes(result, pixels, TYPE_CODES[pixels.dtype], neighbours, adjacency)
    return from_kernel(result, labels.dtype)
