"""The plain watershed without a queue, except where ties need one. descent.pyx has the idea."""

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import TYPE_CODES, limits
from ..._core.pixelwise import new_array, value_range
from ..._core.windows import around
from ..._kernels.watershed.basin_lines import Basins
from ..._kernels.watershed.descent import Descent
from ..._kernels.watershed.priority_flood import FREE, flood
from ..components.labelling import label_pixels
from ..labels.boundaries import boundary_mask
from ..wavefront import reconstruct
from .parts import one_group
from .relief import Relief

_FEWEST_PIXELS = 1 << 12
# Places in an image, as shares of 2**32, which the golden ratio spaces evenly but with no period.
_SAMPLE = np.arange(1024, dtype=np.int64) * 0x9E3779B9 % 2**32
_THINNEST = 6  # In a thinner image most pixels lie on the border, where no vectors run.
_MOST_PIXELS = 2**31 - 1
# Rough break-even points with the queue: shares of the sample that are free, and of those whose
# heights are distinct.
_LEAST_FREE, _MOSTLY_FREE = 0.2, 0.7
_DISTINCT_IF_MOSTLY_FREE, _DISTINCT_OTHERWISE = 0.6, 0.95
_FLOODED_SHARE = 4  # If the ties involve more than one pixel in so many, all are flooded.


def can_take(image: Array) -> bool:
    return (
        image.itemsize > 1
        and image.size <= _MOST_PIXELS
        and value_range(image)[1] < limits(image.dtype)[1]
    )


def is_faster(image: Array, states: Array) -> bool:
    """Guess from a sample whether a descent beats the queue.

    The queue visits only the free pixels, and is quick where they have few heights, as in a
    distance map. Those also tie too often for a descent.
    """
    if image.size < _FEWEST_PIXELS or min(image.shape) < _THINNEST:
        return False
    sample = _SAMPLE * image.size >> 32
    heights = image.take(sample[states.take(sample) & FREE != 0])
    free = len(heights) / len(sample)
    distinct = _DISTINCT_IF_MOSTLY_FREE if free > _MOSTLY_FREE else _DISTINCT_OTHERWISE
    return free > _LEAST_FREE and _count_distinct(heights) > len(heights) * distinct


def _count_distinct(values: Array) -> int:
    values = np.sort(values)
    return 1 + int(np.count_nonzero(values[1:] != values[:-1]))


def _only_listed(states: Array, listed: Array) -> tuple[Array, Array, Array]:
    """Return states in which no pixel is free, the listed free pixels, and the listed markers."""
    is_free = states.reshape(-1)[listed] & FREE != 0
    free, seeds = listed[is_free].astype(np.intp), np.sort(listed[~is_free]).astype(np.int64)
    return states & ~np.uint8(FREE), free, seeds


def _draw_lines(
    relief: Relief, levels: Array, labels: Array, listed: Array, stamps: Array, *, heap_ties: bool
) -> bool:
    """Flood the listed pixels and draw all lines, unless the order of tied markers matters."""
    offsets = relief.offsets
    basins = Basins(levels, relief.states, labels, stamps, offsets, by_levels=True)
    if len(listed):
        left, free, seeds = _only_listed(relief.states, listed)
        left.reshape(-1)[free] |= FREE
        groups = one_group(seeds)
        flood(levels, left, labels, offsets, groups=groups, stamps=stamps, shared_stamps=heap_ties)
        if heap_ties:
            left.fill(0)
            left.reshape(-1)[listed] = 1
            if basins.last_tie(left) >= 0:
                return False
    basins.draw_lines(boundary_mask(labels, relief.connectivity))
    return True


def _flood_listed(
    levels: Array,
    states: Array,
    labels: Array,
    offsets: Array,
    listed: Array,
    scratch: Array | None,
) -> int:
    """Flood just the listed pixels, with tied markers in raster order if there is no `scratch`.

    Otherwise, return a marker of the highest level at which their order matters, or -1 if it never
    does. Of the tied markers that could label a pixel, it is the first that does. So the order
    matters just where a flood by rising labels differs from one by falling labels.
    """
    flat_labels = labels.reshape(-1)
    left, free, seeds = _only_listed(states, listed)

    def flooded(values: Array, seeds: Array) -> Array:
        left.reshape(-1)[free] |= FREE
        flood(levels, left, values, offsets, groups=one_group(seeds))
        return values.reshape(-1)[free]

    heights = levels.reshape(-1)
    if scratch is None or _count_distinct(heights[seeds]) == len(seeds):
        flooded(labels, seeds)
        return -1
    seeds = seeds[np.argsort(flat_labels[seeds], kind="stable")]
    scratch.reshape(-1)[seeds] = seeds
    firsts, lasts = flooded(scratch, seeds), flooded(scratch, seeds[::-1].copy())
    flat_labels[free] = found = flat_labels[firsts]
    tied = firsts[found != flat_labels[lasts]]
    return int(tied[heights[tied].argmax()]) if len(tied) else -1


def descend(relief: Relief, labels: Array, *, with_lines: bool, heap_ties: bool) -> bool:
    """Fill `labels`. If too much is tied, return False instead, and leave `states` as they are."""
    image, states, offsets = relief.heights, relief.states, relief.offsets
    shape, connectivity = image.shape, relief.connectivity
    descent = Descent(image, TYPE_CODES[image.dtype], states, offsets)
    seed = new_array(shape, image.dtype)
    bound = new_array(shape, image.dtype) if relief.mask is not None else None
    descent.start(seed, bound)
    window = around(image.ndim, connectivity)
    levels = reconstruct(seed, image if bound is None else bound, False, window, scratch=True)
    del seed, bound

    plateaus = np.empty(shape, bool)
    descent.find_plateaus(levels, np.empty(shape, np.uint8), plateaus)
    numbers, count = label_pixels(plateaus, None, connectivity)
    numbers = numbers.astype(np.int32, copy=False)
    descent.label(numbers, np.zeros(count + 1, np.uint32), relief.markers, labels)

    listed = np.empty(image.size // _FLOODED_SHARE, np.uint32)
    if (count := descent.list_conflicts(listed, with_lines=with_lines)) < 0:
        return False
    listed = listed[:count]
    if with_lines:
        return _draw_lines(relief, levels, labels, listed, numbers, heap_ties=heap_ties)
    if not count:
        return True
    last = _flood_listed(levels, states, labels, offsets, listed, numbers if heap_ties else None)
    if last >= 0:
        flood(levels, states, labels, offsets, heap_ties=True, last_tie=last, listed=listed)
    return True
