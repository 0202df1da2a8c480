"""The markers that a watershed makes for itself: a regular grid, or the image's minima."""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..._core.neighbours import neighbourhood
from ..components.labelling import label
from ..filters.grey import erosion
from ..peaks.extrema import local_minima


def _grid_steps(shape: tuple[int, ...], count: int) -> list[float]:
    """Return the spacing along each axis of about `count` points; short axes get one point."""
    order = np.argsort(shape)
    sides = [shape[axis] for axis in order]
    steps = [1.0] * len(shape)
    for first in range(len(sides) if count < math.prod(sides) else 0):
        step = (float(math.prod(sides[first:])) / count) ** (1.0 / (len(sides) - first))
        steps = [*sides[:first], *[step] * (len(sides) - first)]
        if step <= sides[first]:
            break
    return [steps[place] for place in np.argsort(order)]


def grid_markers(count: float, shape: tuple[int, ...], mask: Array | None) -> Array:
    """Return a regular grid with about `count` points in the mask."""
    markers = np.zeros(shape, int)
    share = markers.size and (1 if mask is None else np.count_nonzero(mask) / mask.size)
    if points := share and int(min(count / share, markers.size)):
        steps = _grid_steps(shape, int(points))
        grid = markers[tuple(slice(int(step // 2), None, round(step)) for step in steps)]
        grid[...] = np.arange(1, grid.size + 1).reshape(grid.shape)
    return markers


def _periodic_minima(image: Array, connectivity: int, flags: list[bool]) -> Array:
    """Return what `local_minima` would, in an image that wraps around."""
    widths = [(int(flag),) * 2 for flag in flags]
    inside = tuple(slice(1, -1) if flag else slice(None) for flag in flags)

    def lowest_around(heights: Array) -> Array:
        padded = np.pad(heights, widths, "wrap")
        return erosion(padded, neighbourhood(image.ndim, connectivity), mode="ignore")[inside]

    is_lowest = lowest_around(image) == image
    if is_lowest.all():  # A constant image has no minimum.
        return ~is_lowest
    highest = image.dtype.type(limits(image.dtype)[1])
    plateaus = label(is_lowest, connectivity=connectivity, periodic=flags)
    # A plateau leads further down if it touches a pixel of its height that has a lower neighbour.
    drains = lowest_around(np.where(is_lowest, highest, image)) == image
    return is_lowest & ~np.isin(plateaus, plateaus[drains])


def minimum_markers(
    image: Array, mask: Array | None, connectivity: int, periodic: tuple[int, ...]
) -> Array:
    """Return the numbered local minima that lie in the mask."""
    flags = [axis in periodic for axis in range(image.ndim)]
    if periodic and image.size:
        minima = _periodic_minima(image, connectivity, flags)
    else:
        minima = local_minima(image, connectivity=connectivity)
    if mask is not None:
        minima = np.logical_and(minima, mask)
    return label(minima, connectivity=connectivity, periodic=flags)
