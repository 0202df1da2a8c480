"""Counts the set pixels in each window of a mask."""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import vector_order
from ..._core.dtypes import mask_bytes
from ..._core.windows import Window
from ..._kernels.ranks import binary_rank

_SHORT_ROW = 24  # Shorter rows waste the vectors, and repay a transposed copy.
_PIECE_WIDTH = 2**17  # Longer rows are cut up, so that their counters stay in the cache.


def _largest_count(window: Window, shape: tuple[int, ...]) -> int:
    inside = math.prod(map(min, window.shape, shape))
    return inside if window.cells is None else min(inside, int(np.count_nonzero(window.cells)))


def _filter_in_pieces(mask: Array, window: Window, count: int, most: int) -> Array:
    width, reach = mask.shape[-1], window.reach[-1]
    step = max(_PIECE_WIDTH, 8 * reach)
    if width <= step:
        return binary_rank.at_least(mask_bytes(mask), window, count, most)
    result = np.empty(mask.shape, bool)
    for start in range(0, width, step):
        halo = min(start, reach)
        piece = mask_bytes(mask[..., start - halo : start + step + reach])
        found = binary_rank.at_least(piece, window, count, most)
        result[..., start : start + step] = found[..., halo : halo + step]
    return result


def at_least(mask: Array, window: Window, count: int) -> Array:
    """Mark the pixels whose window holds `count` set pixels or more."""
    most = _largest_count(window, mask.shape)
    if not 0 < count <= most:
        return np.full(mask.shape, count == 0)
    # The kernel wants two axes or more, and none of size 1.
    kept = [axis for axis in vector_order(mask, least=_SHORT_ROW) if mask.shape[axis] > 1] or [0]
    axes = [*kept] if len(kept) > 1 else [None, *kept]
    window = window.fitted(mask.shape, "constant").on_axes(axes)
    moved = np.moveaxis(mask, kept, range(len(kept)))
    shape = [1 if axis is None else mask.shape[axis] for axis in axes]
    result = _filter_in_pieces(moved.reshape(shape), window, count, most)
    return np.ascontiguousarray(np.moveaxis(result.reshape(moved.shape), range(len(kept)), kept))
