"""Single passes over an image, on all threads."""

import math
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.axes import is_fortran, memory_order
from .._core.dtypes import TYPE_CODES, for_kernel, from_kernel
from .._core.pixelwise import new_array
from .._kernels.pixelwise import heights, totals, widening


def total(image: Array) -> float:
    """Return the sum of the pixels that are not NaN."""
    if not image.flags.c_contiguous:
        image = image.transpose(memory_order(image))
    if image.dtype.kind == "b":
        return totals.of_true(np.ascontiguousarray(image))
    pixels = for_kernel(image)
    return totals.of_values(pixels, TYPE_CODES[pixels.dtype])


def count_bits(words: Array) -> int:
    return totals.of_bits(np.ascontiguousarray(words))


def widened(image: Array) -> Array:
    """Return a nonempty image as C-ordered float64."""
    pixels, wide = for_kernel(image), new_array(image.shape, np.float64)
    widening.widen(wide.reshape(-1), pixels.reshape(-1).view(np.uint8), TYPE_CODES[pixels.dtype])
    return wide


def lowered(image: Array, h: float, peaks: bool) -> Array:
    """Move pixels away from the peaks or the pits. Integers stop at the dtype's limits."""
    if is_fortran(image):
        return lowered(image.T, h, peaks).T
    pixels = for_kernel(image)
    seed = new_array(pixels.shape, pixels.dtype)
    if pixels.dtype.kind != "f":
        h = min(h, 2 ** (8 * pixels.itemsize) - 1)
    heights.lower(seed, pixels, TYPE_CODES[pixels.dtype], h, peaks)
    return seed != 0 if image.dtype.kind == "b" else from_kernel(seed, image.dtype)


def at_least_apart(image: Array, other: Array, h: Any, peaks: bool) -> Array:
    """Mark, as uint8, where `image` is at least `h` above `other` or, without `peaks`, below."""
    pixels, marks = for_kernel(image), new_array(image.shape, np.uint8)
    height = float(h) if image.dtype.kind == "f" else math.ceil(h)
    heights.reach(marks, pixels, for_kernel(other), TYPE_CODES[pixels.dtype], height, peaks)
    return marks
