"""Decides whether an image's tree can be flooded, and in how many bands."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import value_range
from ..._kernels.trees.flooding import Flood
from .grid import neighbour_steps, threads_for_tree
from .palette import ranked

_MOST_PIXELS = 2**28  # With its padding, such an image has 32-bit indices.
_BAND_PIXELS = 2**17  # Its cells and nodes fit a cache of 1 MB.
_BAND_ROWS = 64  # A seam costs as much as a few rows, so this keeps its share to some percent.


def _has_floodable_shape(grid: Array) -> bool:
    return grid.ndim <= 3 and 1 < grid.size <= _MOST_PIXELS


def floodable(grid: Array) -> tuple[Array, Any] | None:
    """Return levels of at most 16 bits and what to add to them, if the image can be flooded."""
    if not _has_floodable_shape(grid) or grid.dtype.kind == "f":
        return None
    if grid.itemsize <= 2:
        return grid, 0
    low, high = value_range(grid)
    if (span := int(high) - int(low)) >= 2**16:
        return None
    levels = np.empty(grid.shape, np.uint8 if span < 256 else np.uint16)
    return np.subtract(grid, low, out=levels, casting="unsafe"), low


def floodable_ranks(grid: Array) -> tuple[Array, Array] | None:
    """Return levels of at most 16 bits and the value of each, if the image has few enough."""
    return ranked(grid) if _has_floodable_shape(grid) else None


@lru_cache(maxsize=32)
def _padded_offsets(rest: tuple[int, ...], connectivity: int) -> tuple[int, ...]:
    """Return the neighbours' offsets where the axes after the first are a pixel longer."""
    steps = neighbour_steps((3, *(length + 1 for length in rest)), connectivity)
    # The nearest come last, and so are taken from their stacks first.
    return tuple(sorted(steps[: len(steps) // 2].tolist(), key=abs, reverse=True))


def _band_count(shape: tuple[int, ...], threads: int) -> int:
    """Return how many bands are the fastest. One thread joins their seams, so none is thin."""
    for_cache = min(math.prod(shape) // _BAND_PIXELS, shape[0] // _BAND_ROWS)
    if threads > 1:
        for_balance = max(for_cache, min(4 * threads, shape[0] // _BAND_ROWS))
        if for_balance >= threads:
            return for_balance - for_balance % threads
    return max(1, for_cache, min(threads, max(shape[0] // 8, min(shape[0] // 3, 4))))


def flood(
    levels: Array, connectivity: int, *, closing: bool, same_bands: bool = False, **options: Any
) -> Flood:
    """With `same_bands`, the bands do not depend on the threads. `options` are the kernel's."""
    threads = threads_for_tree(levels)
    bands = _band_count(levels.shape, 1 if same_bands else threads)
    offsets = _padded_offsets(levels.shape[1:], connectivity)
    return Flood(levels, offsets, closing=closing, bands=bands, threads=threads, **options)
