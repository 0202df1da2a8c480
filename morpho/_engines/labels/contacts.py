"""Lists the pairs of labels that touch."""

import sys
from functools import reduce

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import is_fortran, squeezed
from ..._core.dtypes import for_kernel
from ..._core.neighbours import neighbourhood
from ..._core.pixelwise import value_range
from ..._kernels.labels.contacts import count_contacts

# A hash table takes over 100 bytes for each pair of labels, and a sort 8 for each pair of pixels.
_PIXEL_PAIRS_A_ROW = 16
FEWEST_FOR_SORT = 1 << 14


def _pair_order(low: Array, high: Array) -> Array:
    """Return what sorts pairs. Where both fit into one word, that is several times faster."""
    if low.dtype.kind == "f" or low.min() < 0 or high.max() >= 2**32:
        return np.lexsort((high, low))
    return np.argsort(low.astype(np.uint64) << np.uint64(32) | high.astype(np.uint64))


def _run_starts(*columns: Array) -> Array:
    changes = reduce(np.logical_or, (column[1:] != column[:-1] for column in columns))
    return np.flatnonzero(np.append(True, changes))


def _merged(rows: Array, dtype: np.dtype) -> tuple[Array, Array]:
    """Sort the kernel's rows, and add up those of one pair."""
    if not len(rows):
        return np.zeros((0, 2), dtype), np.zeros(0, np.int64)
    one, other = (rows[:, side].astype(f"u{dtype.itemsize}").view(dtype) for side in (0, 1))
    low, high = np.minimum(one, other), np.maximum(one, other)
    order = _pair_order(low, high)
    low, high, counts = low[order], high[order], rows[:, 2][order].view(np.int64)
    firsts = _run_starts(low, high)
    return np.stack([low[firsts], high[firsts]], axis=1), np.add.reduceat(counts, firsts)


def _contact_words(codes: Array, is_object: Array, offsets: Array) -> Array:
    """Return a word for each two pixels in contact, with the lower uint32 code in its high half."""
    halves, count = np.empty((codes.size * len(offsets), 2), np.uint32), 0
    for offset in offsets:
        here = tuple(slice(int(step < 0), -1 if step > 0 else None) for step in offset.tolist())
        there = tuple(slice(int(step > 0), -1 if step < 0 else None) for step in offset.tolist())
        touching = (codes[here] != codes[there]) & is_object[here] & is_object[there]
        one, other = codes[here][touching], codes[there][touching]
        found, count = halves[count : count + len(one)], count + len(one)
        found[:, 0], found[:, 1] = np.maximum(one, other), np.minimum(one, other)
    return halves[:count].reshape(-1).view(np.uint64)


def _by_sorting(pixels: Array, offsets: Array) -> tuple[Array, Array]:
    """Count the contacts of fewer than 2**32 pixels, of which some touch, by one sort."""
    low, high = value_range(pixels)
    if pixels.dtype.kind != "f" and low >= 0 and high < 2**32:
        values, codes = None, pixels
    else:
        values, codes = np.unique(pixels, return_inverse=True)
    words = _contact_words(codes.reshape(pixels.shape).astype(np.uint32), pixels != 0, offsets)
    del codes
    words.sort()
    firsts, total = _run_starts(words), len(words)
    words = words[firsts]
    counts = np.diff(firsts, append=total).astype(np.int64, copy=False)
    del firsts
    pairs = words.view(np.uint32).reshape(-1, 2)[:, ::-1]
    return pairs if values is None else values[pairs], counts


def touching_pairs(labels: Array, connectivity: int) -> tuple[Array, Array]:
    """Return the sorted pairs, and how many pairs of pixels touch for each. There is no NaN."""
    if labels.size <= 1:
        return _merged(np.zeros((0, 3), np.uint64), labels.dtype)
    pixels = squeezed(for_kernel(labels.T if is_fortran(labels) else labels))
    if pixels.dtype.kind == "f":
        pixels = pixels + pixels.dtype.type(0)  # Turns -0.0 into 0.0.
    around = np.argwhere(neighbourhood(pixels.ndim, connectivity)) - 1
    offsets = np.ascontiguousarray(around[len(around) // 2 + 1 :], np.int64)
    most = max(pixels.size * len(offsets) // _PIXEL_PAIRS_A_ROW, FEWEST_FOR_SORT)
    rows = count_contacts(pixels, offsets, most if pixels.size < 2**32 else sys.maxsize)
    pairs, counts = _by_sorting(pixels, offsets) if rows is None else _merged(rows, pixels.dtype)
    return pairs.astype(labels.dtype, order="C", copy=False), counts
