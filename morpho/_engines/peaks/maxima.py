"""Finds the pixels that equal the maximum of their window, in an image or in each of its objects.

Images are C-ordered, not empty, and free of NaN. Pixels are indices into the flattened image. A
window of None makes every pixel a peak.
"""

from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.caches import Cache
from ..._core.pixelwise import new_array
from ..._core.windows import Window, around
from ..._kernels.peaks import maxima as peaks
from ..components.labelling import bounding_slices
from ..pipeline.run import run
from ..pipeline.steps import Filter


def lowest_finite(dtype: np.dtype) -> Any:
    return np.finfo(dtype).min if dtype.kind == "f" else dtype.type(np.iinfo(dtype).min)


def inside(shape: tuple[int, ...], margins: tuple[int, ...]) -> tuple[slice, ...]:
    return tuple(slice(gap, max(size - gap, gap)) for size, gap in zip(shape, margins, strict=True))


def _thin_parts(mask: Array) -> Array:
    """Return the pixels that an opening by a cross removes."""
    cross = around(mask.ndim, 1)
    opening = Filter(cross, maximum=False, mode="constant"), Filter(cross, maximum=True)
    return mask > run(opening, mask, [])


def peak_mask(image: Array, window: Window | None, own: Array | None = None) -> Array:
    """Return the peaks. A level image has none, and a level `own` part only where it is thin."""
    if window is None or image.size == 1:
        return np.ones(image.shape, bool)
    found = run((Filter(window, maximum=True, mode="nearest"),), image, []) == image
    if own is None:
        return ~found if found.all() else found
    return found if (own > found).any() else _thin_parts(own)


def _by_crops(
    image: Array,
    labels: Array,
    window: Window | None,
    margins: tuple[int, ...],
    threshold: Any,
    names: Array,
) -> list[tuple[Array, Array, Array]]:
    """Filter the box around each of the objects `names`, with everything else in it lowest."""
    inner = inside(image.shape, margins)
    shape, image, labels = image.shape, image[inner], labels[inner]
    if names[-1] > labels.size:  # A box for each smaller number would take too much memory.
        places = np.searchsorted(names, labels).clip(max=len(names) - 1)
        boxes = bounding_slices(np.where(names[places] == labels, places + 1, 0), len(names))
    else:
        every_box = bounding_slices(labels, int(names[-1]))
        boxes = [every_box[int(name) - 1] for name in names]
    parts = []
    for name, box in zip(names, boxes, strict=True):
        assert box is not None
        own = labels[box] == name
        crop = np.where(own, image[box], lowest_finite(image.dtype))
        # Without the threshold, most of the box would count, and boxes may be nested.
        found = np.flatnonzero(peak_mask(crop, window, own) & (crop > threshold))
        ends = zip(np.unravel_index(found, crop.shape), box, margins, strict=True)
        pixels = np.ravel_multi_index([at + side.start + gap for at, side, gap in ends], shape)
        parts.append((pixels, np.full(len(found), name), crop.reshape(-1)[found]))
    return parts


def _nearest_first(window: Window) -> Array:
    offsets = window.offsets().astype(np.int64)
    return offsets[np.argsort((offsets**2).sum(axis=1), kind="stable")[1:]]


_OFFSETS = Cache(_nearest_first, lambda key, offsets: offsets.nbytes)


def _are_thin(pixels: Array, labels: Array, margins: tuple[int, ...]) -> Array:
    """Say which of all the pixels of some objects an opening of their own object removes."""
    flat, strides = labels.reshape(-1), [stride // labels.itemsize for stride in labels.strides]
    is_core = np.ones(len(pixels), bool)
    places = np.unravel_index(pixels, labels.shape)
    for at, size, gap in zip(places, labels.shape, margins, strict=True):
        is_core &= (at > gap) & (at < size - gap - 1)
    cores, steps = pixels[is_core], [*strides, *(-stride for stride in strides)]
    for step in steps:
        cores = cores[flat[cores + step] == flat[cores]]
    is_covered = np.zeros(labels.size, bool)
    for step in (0, *steps):
        is_covered[cores + step] = True
    return ~is_covered[pixels]


def object_peaks(
    image: Array, labels: Array, window: Window | None, margins: tuple[int, ...], threshold: Any
) -> tuple[Array, Array, Array]:
    """Return the pixels, labels and values of the peaks above `threshold`, as `peak_mask` has them.

    Each object's pixels come in rising order.
    """
    flat_labels, flat_image = labels.reshape(-1), image.reshape(-1)
    pixels = np.empty(0, np.intp)
    # Otherwise the box around an object matters: its edge, or the lowest value that fills it.
    is_solid = window is None or (window.has_centre and (window.cells is None or window.is_solid))
    if is_solid and not lowest_finite(image.dtype) > threshold:
        offsets = np.empty((0, image.ndim), np.int64)
        if window is not None:
            offsets = _OFFSETS[window.fitted(image.shape, "nearest"),]
        verdicts = new_array(image.shape, np.uint8)
        peaks.judge_pixels(image, labels, offsets, margins, verdicts)
        pixels = np.flatnonzero(verdicts.view(bool))
        verdicts, owners = verdicts.reshape(-1)[pixels], flat_labels[pixels]
        is_left = (verdicts == peaks.UNDECIDED) | (flat_image[pixels] == -np.inf)
        left = np.unique(owners[is_left]) if is_left.any() else owners[:0]
        is_peak = verdicts == peaks.PEAK
        if len(left):
            is_peak &= ~np.isin(owners, left)
        is_level = is_peak & ~np.isin(owners, owners[verdicts == peaks.BEATEN])
        if window is not None and is_level.any():
            is_peak[is_level] = _are_thin(pixels[is_level], labels, margins)
        pixels = pixels[is_peak]
    else:
        left = np.unique(labels[inside(image.shape, margins)])
        left = left[left > 0]
    found: tuple[Array, ...] = pixels, flat_labels[pixels], flat_image[pixels]
    if len(left):
        parts = zip(found, *_by_crops(image, labels, window, margins, threshold, left), strict=True)
        found = tuple(map(np.concatenate, parts))
    is_high = found[2] > threshold
    return found[0][is_high], found[1][is_high], found[2][is_high]
