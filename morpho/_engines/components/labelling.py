"""Numbers the components of an image, and finds the boxes around labels."""

from functools import partial

import numpy as np

from ..._core.arrays import Array, has_nan
from ..._core.axes import is_fortran
from ..._core.dtypes import TYPE_CODES, for_kernel, mask_bytes
from ..._core.pixelwise import new_array
from ..._kernels.components import boxes, regions
from . import adjacency
from .adjacency import adjacency_of, adjacency_of_structure, kernel_pixels
from .joining import periodic_numbers


def label_dtype(image: Array) -> type:
    return np.int32 if image.dtype.kind == "b" and image.size < adjacency.WIDE_SIZE else np.int64


def label_pixels(
    image: Array,
    background: Array | None,
    connectivity: int,
    periodic: tuple[int, ...] = (),
    *,
    stacked: int = 0,
) -> tuple[Array, int]:
    """Return the labels and their count. No pixels join along the first `stacked` axes.

    `background` is its lowest and its highest pixel, or None for 0. NaN is background too.
    """
    is_mask, dtype = image.dtype.kind == "b", label_dtype(image)
    if image.size == 0:
        return np.zeros(image.shape, dtype), 0
    by_value = not is_mask or (background is not None and background[0] > background[1])
    pixels = for_kernel(image) if by_value else mask_bytes(image)
    if by_value and has_nan(pixels):
        pixels = np.where(np.isnan(pixels), 0 if background is None else background[0], pixels)
    labels, joining = new_array(image.shape, dtype), None
    # The ends of a shorter axis are neighbours anyway.
    if periodic and (periodic := tuple(axis for axis in periodic if image.shape[axis] > 2)):
        label = partial(label_pixels, background=background, connectivity=connectivity)
        joining = partial(periodic_numbers, labels, image, label, periodic)
    steps = adjacency_of(image, connectivity, by_value=by_value, stacked=stacked)
    code = TYPE_CODES[pixels.dtype]
    return labels, regions.label(labels, pixels, code, background, steps, joining)


def label_nonzero(image: Array, structure: Array | None, out: Array) -> int:
    """Number the components of the nonzero pixels, NaN included, and return their count.

    `image` is not empty. `structure` is centrosymmetric, or None for a connectivity of 1. `out` is
    a C-ordered and aligned array of int32 or int64 with room for the count; it may be `image`.
    """
    steps = (
        adjacency_of(image, 1) if structure is None else adjacency_of_structure(image, structure)
    )
    pixels = kernel_pixels(image)
    return regions.label(out, pixels, TYPE_CODES[pixels.dtype], None, steps)


def bounding_slices(labels: Array, count: int = 0) -> list[tuple[slice, ...] | None]:
    """Return the boxes of the labels from 1 to `count`, which by default is the highest one.

    `labels` has bools or integers, and at least one axis. An absent label gets None, so renumber
    labels that may be sparse.
    """
    if not labels.flags.c_contiguous and is_fortran(labels):
        return [box and box[::-1] for box in bounding_slices(labels.T, count)]
    pixels = for_kernel(labels)
    return boxes.find_boxes(pixels, TYPE_CODES[pixels.dtype], count)
