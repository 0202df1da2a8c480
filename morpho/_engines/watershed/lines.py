"""The watershed with lines, as a plain flood and a pass over the basins' rims.

_kernels/watershed/basin_lines.pyx has the idea.
"""

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import new_array
from ..._kernels.watershed import priority_flood
from ..._kernels.watershed.basin_lines import Basins
from ..labels.boundaries import boundary_mask
from . import parts
from .relief import Relief, copied_states, marker_pixels

_MOST_CLAIMS = 2**31  # With the spare ones, their ages must fit into the heap's 32 bits.


def fits_heap(relief: Relief) -> bool:
    return 2 * len(relief.offsets) * relief.heights.size <= _MOST_CLAIMS


def flood_with_lines(relief: Relief, labels: Array, *, heap_ties: bool) -> None:
    """Fill `labels`, for a relief that has a connectivity.

    The first flood shows up to which level the order of tied markers matters. Only so far does
    the heap run that finds scikit-image's order, in which a second flood then takes them.
    """
    heights, offsets = relief.heights, relief.offsets
    stamps = new_array(heights.shape, np.uint32)
    basins = Basins(heights, relief.states, labels, stamps, offsets, by_levels=False)

    def restarted() -> Array:
        priority_flood.copy_markers(relief.markers, relief.states, labels)
        return copied_states(relief.states)

    def flood(groups: tuple[Array, Array] | None, *, shared_stamps: bool) -> Array:
        """Return the basins' rims."""
        priority_flood.flood(
            heights,
            restarted(),
            labels,
            offsets,
            groups=groups,
            stamps=stamps,
            shared_stamps=shared_stamps,
        )
        return boundary_mask(labels, relief.connectivity)

    rims = flood(parts.marker_groups(relief), shared_stamps=heap_ties)
    if heap_ties and (last := basins.last_tie(rims)) >= 0:
        seeds = np.empty(np.count_nonzero(marker_pixels(relief.states)), np.int64)
        priority_flood.order_markers(heights, restarted(), labels, offsets, last, seeds)
        rims = flood(parts.one_group(seeds), shared_stamps=False)
    basins.draw_lines(rims)
