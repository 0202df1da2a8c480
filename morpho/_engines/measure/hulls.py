"""Convex hulls of masks, which are C-ordered bytes."""

import numpy as np

from ..._core.arrays import Array
from ..._kernels.measure.hulls import fill_hull, fill_object_hulls, fill_polytope, find_row_ends

# A pixel's centre is on a hull's face or farther from it than these, so all act alike.
_NEGLIGIBLE = (1e-12, 1e-10)


def _row_ends(mask: Array) -> Array:
    """Return the coordinates of the first and last pixel of each row, in raster order."""
    width = mask.shape[-1]
    ends = np.empty((mask.size // width, 2), np.int64)
    find_row_ends(mask, ends)
    rows = np.flatnonzero(ends[:, 0] < width)
    pixels = np.unique(abs(ends[rows]) + width * rows[:, np.newaxis])
    return np.transpose(np.unravel_index(pixels, mask.shape))


def _lack_a_dimension(points: Array) -> bool:
    """Eliminate one axis after another, without division (Bareiss, 1968)."""
    steps, divisor = points - points[0], 1
    if int(abs(steps).max()) ** (2 * points.shape[1] - 2) >= 2**56:
        steps = steps.astype(object)
    while steps.shape[1] > 1 and len(rows := np.flatnonzero(steps[:, 0])):
        pivot = steps[rows[0]]
        steps, divisor = (steps[:, 1:] * pivot[0] - steps[:, :1] * pivot[1:]) // divisor, pivot[0]
    return not steps[:, 0].any()


def is_flat(mask: Array) -> bool:
    """Say whether a mask has pixels, and their centres lie in a lower dimension."""
    return bool(mask.size and len(points := _row_ends(mask)) and _lack_a_dimension(points))


def _by_qhull(mask: Array, hull: Array, with_offsets: bool, tolerance: float) -> bool:
    from scipy.spatial import ConvexHull

    is_solid = not _lack_a_dimension(points := _row_ends(mask))
    if with_offsets:
        corners = points[ConvexHull(points).vertices] if is_solid else points
        halves = np.vstack([np.eye(mask.ndim), -np.eye(mask.ndim)]) / 2
        points = np.unique((corners[:, np.newaxis] + halves).reshape(-1, mask.ndim), axis=0)
    elif not is_solid:
        return False
    fill_polytope(np.ascontiguousarray(ConvexHull(points).equations), tolerance, hull)
    return True


def hull_of(
    mask: Array, with_offsets: bool, tolerance: float, with_borders: bool
) -> tuple[Array, bool]:
    """Return the hull's pixels, and whether it has an inside."""
    if not mask.view(bool).any():
        return np.zeros(mask.shape, bool), False
    if mask.ndim == 3 and with_offsets and _NEGLIGIBLE[0] <= tolerance <= _NEGLIGIBLE[1]:
        from .objects import Frame, enclosing_runs, painted, runs_of_mask

        runs = enclosing_runs(runs_of_mask(mask.view(bool)), Frame((1, 1, 1)), True)
        return painted(runs, mask.shape), True
    hull = np.zeros(mask.shape, bool)
    if mask.ndim > 2:
        return hull, _by_qhull(mask, hull, with_offsets, tolerance)
    return hull, fill_hull(mask, hull, with_offsets, with_borders) == 2


def union_of_hulls(labels: Array, count: int) -> Array:
    """Paint the hulls of the connected objects of a plane, which are numbered 1 to `count`."""
    hulls = np.zeros(labels.shape, bool)
    if count:
        fill_object_hulls(labels, count, hulls)
    return hulls
