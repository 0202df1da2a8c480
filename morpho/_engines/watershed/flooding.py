"""Chooses how to flood an image from its markers."""

from ..._core.arrays import Array
from ..._core.pixelwise import new_array
from ..._kernels.watershed import priority_flood
from . import descent, lines, parts
from .relief import Relief, prepare

NARROW_PIXELS = 2**32 - 1  # Up to here, the queue holds a pixel in 32 bits.


def _flood(
    relief: Relief,
    labels: Array,
    compactness: float,
    periodic: tuple[int, ...],
    *,
    with_lines: bool,
    heap_ties: bool,
) -> None:
    heights, states, offsets = relief.heights, relief.states, relief.offsets
    is_wide = heights.size > NARROW_PIXELS
    if relief.connectivity and not (compactness or is_wide):
        if (
            descent.is_faster(heights, states)
            and descent.can_take(heights)
            and descent.descend(relief, labels, with_lines=with_lines, heap_ties=heap_ties)
        ):
            return
        if with_lines and (not heap_ties or lines.fits_heap(relief)):
            lines.flood_with_lines(relief, labels, heap_ties=heap_ties)
            return

    priority_flood.copy_markers(relief.markers, states, labels)
    if relief.mask is not None and relief.has_parts and not (compactness or with_lines or is_wide):
        parts.flood_by_parts(heights, states, labels, relief.mask, offsets, heap_ties=heap_ties)
        return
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
        groups=None if heap_ties else parts.marker_groups(relief),
    )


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
    labels = new_array(relief.heights.shape, relief.markers.dtype)
    _flood(relief, labels, compactness, periodic, with_lines=with_lines, heap_ties=heap_ties)
    if relief.inside is not None:
        labels = labels[relief.inside].copy()
    return labels.view(markers.dtype.newbyteorder("=")).reshape(image.shape)
