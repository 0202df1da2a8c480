"""Puts an image, its markers and its mask into the form that the floods read."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array, has_nan
from ..._core.axes import long_axes, squeezed
from ..._core.dtypes import for_kernel, mask_bytes
from ..._core.pixelwise import value_range
from ..._kernels.watershed import priority_flood

FEWEST_FOR_PARTS = 1 << 15
FEWEST_FOR_CONNECTIVITY = 1 << 10  # Below this, the methods that need one do not repay their calls.
_HUGE_PAGE = 1 << 21
# Above this, a double keeps fewer than 20 bits of a distance that is added to a height.
_HIGHEST_FOR_SUMS = 2**32


class Relief(NamedTuple):
    """C-ordered arrays of one shape, which may have lost axes of length 1 and gained a frame."""

    heights: Array
    markers: Array
    mask: Array | None
    states: Array  # As in _kernels/watershed/relief.pxd.
    offsets: Array
    has_parts: bool  # Whether the mask's components are worth flooding apart.
    connectivity: int  # That of the offsets if they have one, in up to 3-D without seams; else 0.
    inside: tuple[slice, ...] | None  # Where the image lies in its frame.


def _without_wide_gaps(heights: Array, compactness: float) -> Array:
    """Lower 64-bit integers until distances can be added to them in doubles.

    No distance makes up for a gap between heights that is wider than the longest one, so such gaps
    can be narrowed without changing any comparison.
    """
    low, high = map(int, value_range(heights))
    if max(-low, high) <= _HIGHEST_FOR_SUMS:
        return heights
    levels, ranks = np.unique(heights, return_inverse=True)
    widest = np.ceil(compactness * math.hypot(*heights.shape)) + 1
    gaps = np.minimum(np.diff(levels).view(np.uint64).astype(np.float64), widest)
    return np.append(0, gaps.cumsum())[ranks].reshape(heights.shape)


def _connectivity(offsets: Array) -> int:
    """Return the connectivity that has just these distinct, adjacent offsets, or else 0."""
    ndim, most = offsets.shape[1], int(np.count_nonzero(offsets, axis=1).max(initial=0))
    count = sum(math.comb(ndim, axes) * 2**axes for axes in range(1, most + 1))
    return most if count == len(offsets) and offsets.any(axis=1).all() else 0


def _new_states(image: Array) -> Array:
    """Return a byte a pixel. A flood jumps about in them, which is faster on whole huge pages."""
    if image.size < _HUGE_PAGE:
        return np.empty(image.shape, np.uint8)
    memory = np.empty(image.size + _HUGE_PAGE, np.uint8)
    return memory[-memory.ctypes.data % _HUGE_PAGE :][: image.size].reshape(image.shape)


def copied_states(states: Array) -> Array:
    copy = _new_states(states)
    copy[...] = states
    return copy


def marker_pixels(states: Array) -> Array:
    """Return the markers in the mask, from states that no flood has changed."""
    return (states & (priority_flood.MARKER | priority_flood.FREE)) == priority_flood.MARKER


def _mark_border(states: Array, reach: list[int]) -> None:
    for axis, steps in enumerate(reach):
        lines = np.moveaxis(states, axis, 0)
        lines[:steps] |= priority_flood.NEAR_BORDER
        lines[max(len(lines) - steps, 0) :] |= priority_flood.NEAR_BORDER


def prepare(
    image: Array,
    markers: Array,
    mask: Array | None,
    offsets: Array,
    compactness: float,
    periodic: tuple[int, ...],
) -> Relief:
    heights, markers = for_kernel(image), for_kernel(markers)
    if compactness and heights.dtype.kind in "iu" and heights.itemsize == 8:
        heights = _without_wide_gaps(heights, compactness)
    if has_nan(heights):
        mask = heights == heights if mask is None else np.logical_and(mask, heights == heights)
    if 1 in image.shape and not periodic:
        axes = long_axes(image.shape)
        offsets = offsets[~np.delete(offsets, axes, 1).any(axis=1)][:, axes].copy()
        heights, markers = squeezed(heights), squeezed(markers)
        mask = None if mask is None else mask.reshape(heights.shape)

    # Where the states cannot keep steps inside the image, a frame outside the mask does.
    reach = abs(offsets).max(axis=0, initial=0).tolist()
    is_adjacent, inside = max(reach) <= 1, None
    has_faces = is_adjacent and heights.ndim <= 3
    if not has_faces and not periodic:
        inside = tuple(slice(at, at + size) for at, size in zip(reach, heights.shape, strict=True))
        mask = np.ones(heights.shape, bool) if mask is None else mask
        heights, markers, mask = (
            np.pad(part, np.c_[reach, reach]) for part in (heights, markers, mask)
        )

    states = _new_states(heights)
    priority_flood.fill_states(markers, None if mask is None else mask_bytes(mask), states)
    if periodic and not has_faces:
        _mark_border(states, reach)
    has_parts = is_adjacent and not periodic and heights.size >= FEWEST_FOR_PARTS
    is_tuned = has_faces and not periodic and heights.size >= FEWEST_FOR_CONNECTIVITY
    connectivity = _connectivity(offsets) if is_tuned else 0
    return Relief(heights, markers, mask, states, offsets, has_parts, connectivity, inside)
