"""Keeps the largest objects of a mask or of a label image. Neither is empty."""

from functools import partial

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES, mask_bytes
from ..._core.pixelwise import new_array
from ..._kernels.components import label_sizes, largest
from .adjacency import adjacency_of
from .label_sizes import tightened


def _choose_largest(count: int, areas: Array) -> Array:
    """Mark the `count` largest areas, and among equal ones the first."""
    if not 0 < count < len(areas):
        return np.full(len(areas), count > 0)
    least = np.partition(areas, -count)[-count]
    chosen = areas > least
    chosen[np.flatnonzero(areas == least)[: count - np.count_nonzero(chosen)]] = True
    return chosen


def largest_components(mask: Array, count: int, connectivity: int) -> Array:
    result, adjacency = new_array(mask.shape, bool), adjacency_of(mask, connectivity)
    largest.select_by_areas(result, mask_bytes(mask), adjacency, partial(_choose_largest, count))
    return result


def largest_labels(labels: Array, count: int, bound: int) -> Array:
    """`labels` are a kernel's pixels, from 0 to `bound`."""
    result, choose = new_array(labels.shape, labels.dtype), partial(_choose_largest, count)
    label_sizes.keep_chosen(
        result, labels, TYPE_CODES[labels.dtype], tightened(labels, bound), choose
    )
    return result
