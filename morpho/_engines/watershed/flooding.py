"""Floods an image from markers."""

import numpy as np

from ..._core.arrays import Array, has_nan
from ..._core.axes import long_axes, squeezed
from ..._core.dtypes import for_kernel, mask_bytes
from ..._core.pixelwise import new_array
from ..._kernels.runtime.team import threads_for
from ..._kernels.watershed import priority_flood
from ..components.labelling import label_pixels
from . import descent

NARROW_PIXELS = 2**32 - 1  # Up to here, the queue holds a pixel in 32 bits.
_EXACT_AS_FLOAT = 2**53
_FEWEST_FOR_PARTS = 1 << 15
_BAND = 1 << 16  # Pixels whose flood stays in the cache.
_HUGE_PAGE = 1 << 21


def _heights(image: Array) -> Array:
    """Return the image in a kernel's dtype, with the ties that it would have as float64."""
    is_long = image.dtype.kind in "iu" and image.itemsize == 8
    if is_long and max(-int(image.min()), int(image.max())) > _EXACT_AS_FLOAT:
        return image.astype(np.float64, order="C")
    return for_kernel(image)


def _new_states(image: Array) -> Array:
    """Return a byte a pixel. A flood jumps about in them, which is faster on whole huge pages."""
    if image.size < _HUGE_PAGE:
        return np.empty(image.shape, np.uint8)
    memory = np.empty(image.size + _HUGE_PAGE, np.uint8)
    return memory[-memory.ctypes.data % _HUGE_PAGE :][: image.size].reshape(image.shape)


def _parts(mask: Array, offsets: Array) -> tuple[Array, int]:
    """Number the components of the mask, between which none of the adjacent offsets leads."""
    return label_pixels(mask, None, max(1, int(np.count_nonzero(offsets, axis=1).max(initial=1))))


def _groups(seeds: Array, parts: Array, count: int) -> tuple[Array, Array]:
    """Deal pixels to tasks by whole components. Each task gets a band, which stays in the cache."""
    tasks = min(max(4 * threads_for(2.0 * parts.size), parts.size // _BAND), count, 2**16)
    owners = (parts.take(seeds).astype(np.int64) * tasks // (count + 1)).astype(np.uint16)
    starts = np.cumsum(np.bincount(owners), dtype=np.int64)
    return seeds[np.argsort(owners, kind="stable")], np.concatenate([[0], starts], dtype=np.int64)


def _marker_groups(states: Array, mask: Array, offsets: Array) -> tuple[Array, Array] | None:
    is_marker = (states & (priority_flood.MARKER | priority_flood.FREE)) == priority_flood.MARKER
    if not 1 < np.count_nonzero(is_marker) <= mask.size // 16 + 64:  # More would cost memory.
        return None
    seeds = np.flatnonzero(is_marker).astype(np.int64, copy=False)
    del is_marker
    return _groups(seeds, *_parts(mask, offsets))


def _flood_by_parts(
    image: Array, states: Array, labels: Array, mask: Array, offsets: Array, heap_ties: bool
) -> None:
    """Run a plain flood on one thread while tied markers matter, and then part by part."""
    parts, count = _parts(mask, offsets)
    parts = parts.astype(np.int32, copy=False)
    front = np.empty(np.count_nonzero(mask), np.int64)
    waiting, level = priority_flood.start_flood(
        image, states, labels, offsets, parts, front, heap_ties
    )
    groups = _groups(front[:waiting], parts, count)
    del parts, front
    priority_flood.flood(image, states, labels, offsets, groups=groups, level=level)


def _mark_border(states: Array, reach: list[int]) -> None:
    for axis, steps in enumerate(reach):
        lines = np.moveaxis(states, axis, 0)
        lines[:steps] |= priority_flood.NEAR_BORDER
        lines[max(len(lines) - steps, 0) :] |= priority_flood.NEAR_BORDER


def watershed_labels(
    image: Array,
    markers: Array,
    mask: Array | None,
    offsets: Array,
    *,
    compactness: float,
    with_lines: bool,
    heap_ties: bool,
    periodic: tuple[int, ...],
) -> Array:
    """Return the labels of a non-empty image, whose pixels push their `offsets` in that order."""
    shape, dtype = image.shape, markers.dtype.newbyteorder("=")
    image, markers = _heights(image), for_kernel(markers)
    if has_nan(image):
        mask = image == image if mask is None else np.logical_and(mask, image == image)
    if 1 in shape and not periodic:
        axes = long_axes(shape)
        offsets = offsets[~np.delete(offsets, axes, 1).any(axis=1)][:, axes].copy()
        image, markers = squeezed(image), squeezed(markers)
        mask = None if mask is None else mask.reshape(image.shape)
    reach = abs(offsets).max(axis=0, initial=0).tolist()
    is_near = max(reach) <= 1
    has_faces = is_near and image.ndim <= 3  # A state then says which steps leave the image.
    inside = None
    if not has_faces and not periodic:
        inside = tuple(slice(at, at + size) for at, size in zip(reach, image.shape, strict=True))
        mask = np.ones(image.shape, bool) if mask is None else mask
        image, markers, mask = (
            np.pad(part, np.c_[reach, reach]) for part in (image, markers, mask)
        )

    states, labels = _new_states(image), new_array(image.shape, markers.dtype)
    priority_flood.fill_states(markers, None if mask is None else mask_bytes(mask), states)
    if periodic and not has_faces:
        _mark_border(states, reach)
    if (
        has_faces
        and not (compactness or with_lines or periodic)
        and descent.is_faster(image, states)
        and descent.can_take(image, offsets)
        and descent.descend(
            image, markers, states, labels, offsets, is_masked=mask is not None, heap_ties=heap_ties
        )
    ):
        return labels.view(dtype).reshape(shape)

    priority_flood.copy_markers(markers, states, labels)
    is_wide = image.size > NARROW_PIXELS
    if not is_near or periodic or image.size < _FEWEST_FOR_PARTS:
        mask = None  # The states hold it, and its components are of no use.
    if mask is not None and not (compactness or with_lines or is_wide):
        _flood_by_parts(image, states, labels, mask, offsets, heap_ties)
    else:
        priority_flood.flood(
            image,
            states,
            labels,
            offsets,
            compactness=compactness,
            with_lines=with_lines,
            heap_ties=heap_ties,
            wide=is_wide,
            periodic=periodic,
            groups=None if mask is None or heap_ties else _marker_groups(states, mask, offsets),
        )
    return (labels if inside is None else labels[inside].copy()).view(dtype).reshape(shape)
