"""Chooses how to flood an image from its markers."""

from ..._core.arrays import Array
from ..._core.pixelwise import new_array
from ..._kernels.watershed import priority_flood
from . import descent, parts
from .relief import prepare

NARROW_PIXELS = 2**32 - 1  # Up to here, the queue holds a pixel in 32 bits.
_FEWEST_FOR_PARTS = 1 << 15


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
    relief = prepare(image, markers, mask, offsets, compactness, periodic)
    heights, states, offsets, mask = relief.heights, relief.states, relief.offsets, relief.mask
    labels = new_array(heights.shape, relief.markers.dtype)
    is_plain = not (compactness or with_lines)
    if not (
        is_plain
        and relief.has_faces
        and not periodic
        and descent.is_faster(heights, states)
        and descent.can_take(heights, offsets)
        and descent.descend(relief, labels, heap_ties=heap_ties)
    ):
        priority_flood.copy_markers(relief.markers, states, labels)
        is_wide = heights.size > NARROW_PIXELS
        if not relief.is_adjacent or periodic or heights.size < _FEWEST_FOR_PARTS:
            mask = None  # The states hold it, and its components are of no use.
        if mask is not None and is_plain and not is_wide:
            parts.flood_by_parts(heights, states, labels, mask, offsets, heap_ties=heap_ties)
        else:
            groups = (
                None if mask is None or heap_ties else parts.marker_groups(states, mask, offsets)
            )
            priority_flood.flood(
                heights,
                states,
                labels,
                offsets,
                compactness=compactness,
                with_lines=with_lines,
                heap_ties=heap_ties,
                wide=is_wide,
                periodic=periodic,
                groups=groups,
            )
    if relief.inside is not None:
        labels = labels[relief.inside].copy()
    return labels.view(markers.dtype.newbyteorder("=")).reshape(image.shape)
