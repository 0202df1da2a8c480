"""Filters by area and by diameter. Those only grow with a component, so most need no tree."""

import math
from collections.abc import Sequence

import numpy as np

from ..._core.arrays import Array
from ..._kernels.trees.size_filter import filter_image
from .flooding import flood, floodable
from .grid import as_grid, neighbour_steps, new_links, threads_for_tree
from .nodes import build_nodes, prune_into

BAND_PIXELS = 2**19  # Smaller bands suit the cache, but their seams are mended by one thread.
COMPONENTS_PER_BAND = 24  # A band is this many small components high, so that few touch a seam.


def _band_count(shape: tuple[int, ...], threshold: int, by_diameter: bool, threads: int) -> int:
    """Return how many bands along the first axis are the fastest; any number is correct."""
    size = math.prod(shape)
    height: float = threshold
    if not by_diameter:
        height = max(threshold ** (1 / len(shape)), threshold * shape[0] / size)
    most = int(shape[0] / (COMPONENTS_PER_BAND * height))
    # One thread mends the seams, and beyond this many they cost more than their bands save.
    useful = min(threads, max(2, round(math.sqrt(shape[0] / (2 * height)))))
    bands = min(most, size // BAND_PIXELS)
    if bands > useful and threads <= 4:
        return bands - bands % useful
    # Work for every thread is worth a thinner band than the cache is.
    return max(1, min(useful, int(shape[0] / (4 * height))))


def _filter_by_flooding(
    outs: Sequence[Array], grid: Array, thresholds: list[int], connectivity: int, closing: bool
) -> bool:
    """Filter by area, if the image can be flooded, and say whether it could."""
    if not (flooded := floodable(grid)):
        return False
    levels, low = flooded
    # At the image's size, only the root stays.
    bands = flood(levels, connectivity, closing=closing, threshold=min(thresholds[-1], grid.size))
    for out, threshold in zip(outs, thresholds, strict=True):
        narrow = out if levels is grid else np.empty(out.shape, levels.dtype)
        bands.write(narrow, min(threshold, grid.size))
        if narrow is not out:
            np.add(narrow, low, out=out, dtype=out.dtype)
    return True


def filter_by_size(
    outs: Sequence[Array],
    image: Array,
    attribute: str,
    thresholds: Sequence[float],
    connectivity: int,
    *,
    closing: bool,
) -> None:
    """Write the kernels' pixels for each of the ascending thresholds, by the fastest method."""
    grid, by_diameter = as_grid(image), attribute == "diameter"
    sizes = [math.ceil(max(1, min(threshold, grid.size + 1))) for threshold in thresholds]
    if not by_diameter and _filter_by_flooding(outs, grid, sizes, connectivity, closing):
        return
    threads = threads_for_tree(grid)
    # One thread sorts a tree and measures it, in the time that all take for a few single filters.
    repays_sorting = len(sizes) >= (2 + min(threads, 8)) * (2 if by_diameter else 1)
    if repays_sorting or (len(sizes) > 1 and floodable(grid)):
        nodes = build_nodes(grid, connectivity, attribute, reverse=closing)
        prune_into(outs, nodes, attribute, sizes)
        return
    for out, size in zip(outs, sizes, strict=True):
        filter_image(
            grid,
            out,
            neighbour_steps(grid.shape, connectivity),
            new_links(grid),
            threshold=size,
            by_diameter=by_diameter,
            closing=closing,
            bands=_band_count(grid.shape, size, by_diameter, threads),
            threads=threads,
        )
