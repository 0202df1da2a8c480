"""The skeleton graph's Python half. Masks are bool, and may be empty."""

from functools import lru_cache

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import long_axes
from ..._core.dtypes import TYPE_CODES, for_kernel, mask_bytes
from ..._kernels.skeletons.branches import Skeleton

MOST_AXES = 10  # As in _kernels/skeletons/links.pxd.


@lru_cache(maxsize=16)
def _step_lengths(spacing: tuple[float, ...]) -> Array:
    """Return the distance to each pixel of a 3 x ... x 3 window."""
    steps = np.argwhere(np.ones((3,) * len(spacing), bool)) - 1
    return np.linalg.norm(steps * spacing, axis=1)


def _graph(mask: Array, spacing: list[float] | None = None) -> Skeleton:
    """Return the graph along the `long_axes`; a single one gets an axis of length 1 before it."""
    axes = long_axes(mask.shape)
    if len(axes) > MOST_AXES:
        raise ValueError(f"skeleton has {len(axes)} axes longer than 1; at most {MOST_AXES} work")
    added = [1] * (len(axes) == 1)
    shape = added + [mask.shape[axis] for axis in axes]
    steps = added + [spacing[axis] if spacing else 1.0 for axis in axes]
    return Skeleton(mask_bytes(mask).reshape(shape), _step_lengths(tuple(steps)))


def with_degree(mask: Array, fewest: int, most: int) -> Array:
    """Mark the pixels of the skeleton that have from `fewest` to `most` links."""
    result = np.zeros(mask.shape, bool)
    if mask.size:
        _graph(mask).mark_degrees(result, fewest, most)
    return result


def without_spurs(mask: Array, max_length: float, spacing: list[float]) -> Array:
    result = np.not_equal(mask.view(np.uint8), 0, order="C")
    if mask.size:
        _graph(mask, spacing).erase_spurs(result, max_length)
    return result


def branch_numbers(masks: Array, ndim: int) -> Array:
    """Number the branches of each slice that the last `ndim` axes span, counting on from 1."""
    most_links = 3**ndim // 2  # From a pixel to later ones. Each branch has a link of its own.
    is_wide = masks.size * most_links >= 2**31 and np.count_nonzero(masks) * most_links >= 2**31
    result, count = np.zeros(masks.shape, np.int64 if is_wide else np.int32), 0
    for place in np.ndindex(masks.shape[:-ndim]) if masks.size else ():
        count += _graph(masks[place]).number(result[place], count + 1)
    return result


def list_branches(
    mask: Array, intensities: Array | None, spacing: list[float]
) -> tuple[Array, Array, Array, Array]:
    """Return the kinds, the lengths, the ends by side and axis, and the mean intensities if any."""
    if not mask.size:
        return (
            np.zeros(0, np.int64),
            np.zeros(0),
            np.zeros((2, mask.ndim, 0), np.int64),
            np.zeros(0),
        )
    pixels = None if intensities is None else for_kernel(intensities)
    type_code = 0 if pixels is None else TYPE_CODES[pixels.dtype]
    kinds, lengths, ends, means = _graph(mask, spacing).branches(pixels, type_code)
    axes = long_axes(mask.shape)
    if len(axes) == mask.ndim > 1:
        return kinds, lengths, ends, means
    # The graph left out the axes of length 1, or added one before a single axis.
    all_ends = np.zeros((2, mask.ndim, len(kinds)), np.int64)
    all_ends[:, axes] = ends[:, -len(axes) :]
    return kinds, lengths, all_ends, means
