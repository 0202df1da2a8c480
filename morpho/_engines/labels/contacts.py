"""Lists the pairs of labels that touch."""

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import is_fortran, squeezed
from ..._core.dtypes import for_kernel
from ..._core.neighbours import neighbourhood
from ..._kernels.labels.contacts import count_contacts


def _pair_order(low: Array, high: Array) -> Array:
    """Return what sorts pairs. Where both fit into one word, that is several times faster."""
    if low.dtype.kind == "f" or low.min() < 0 or high.max() >= 2**32:
        return np.lexsort((high, low))
    return np.argsort(low.astype(np.uint64) << np.uint64(32) | high.astype(np.uint64))


def touching_pairs(labels: Array, connectivity: int) -> tuple[Array, Array]:
    """Return the sorted pairs, and how many pairs of pixels touch for each. There is no NaN."""
    pixels = squeezed(for_kernel(labels.T if is_fortran(labels) else labels))
    if pixels.dtype.kind == "f":
        pixels = pixels + pixels.dtype.type(0)  # Turns -0.0 into 0.0.
    rows = np.zeros((0, 3), np.uint64)
    if pixels.size > 1:
        around = np.argwhere(neighbourhood(pixels.ndim, connectivity)) - 1
        rows = count_contacts(
            pixels, np.ascontiguousarray(around[len(around) // 2 + 1 :], np.int64)
        )
    if not len(rows):
        return np.zeros((0, 2), labels.dtype), np.zeros(0, np.int64)
    one, other = (rows[:, side].astype(f"u{pixels.itemsize}").view(pixels.dtype) for side in (0, 1))
    low, high = np.minimum(one, other), np.maximum(one, other)
    order = _pair_order(low, high)
    low, high, counts = low[order], high[order], rows[:, 2][order].view(np.int64)
    firsts = np.flatnonzero(np.append(True, (low[1:] != low[:-1]) | (high[1:] != high[:-1])))
    pairs = np.empty((len(firsts), 2), labels.dtype)
    pairs[:, 0], pairs[:, 1] = low[firsts], high[firsts]
    return pairs, np.add.reduceat(counts, firsts)
