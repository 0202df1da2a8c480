"""Thinning, ridges and table rules, on checked masks."""

import sys

import numpy as np

from ..._core import departures
from ..._core.arrays import Array
from ..._core.dtypes import mask_bytes
from ..._kernels.skeletons import lookup, planes, ridges, volumes

UNTIL_STABLE = sys.maxsize


def thin_plane(plane: Array, rule: str, rounds: int = UNTIL_STABLE) -> Array:
    """Thin a plane, or each that the last two axes span."""
    result = np.empty(plane.shape, bool)
    if plane.size:
        planes.thin_plane(np.ascontiguousarray(plane), rule, rounds, result)
    return result


def thin_volume(volume: Array) -> Array:
    """Thin by the method of Lee, Kashyap and Chu (1994), but keep each object's last voxel."""
    if volume.size == 0:
        return np.zeros(volume.shape, bool)
    if len(volume) == 1:  # A single plane is not thinned from above and below.
        return thin_plane(volume[0], "lee")[np.newaxis]
    skeleton, has_kept = volumes.thin_volume(volume)
    if has_kept:
        departures.note("last voxel")
    return skeleton.view(bool)


def keep_ridges(mask: Array, depth: Array, ranks: Array) -> Array:
    """Remove all but the ridges, by rising `depth`; `ranks` order the pixels that tie."""
    return ridges.keep_ridges(mask, np.ascontiguousarray(depth), ranks.astype(np.int64, copy=False))


def look_up(mask: Array, table: Array) -> Array:
    """Index a table of 512 entries by each pixel's 3 x 3 window."""
    # Entries are only moved, so the kernel needs them aligned but need not know their type.
    table = table.view(np.uint8) != 0 if table.dtype.kind == "b" else table.copy()
    result = np.empty(mask.shape, table.dtype)
    if mask.size:
        lookup.look_up(mask_bytes(mask), table, result)
    return result
