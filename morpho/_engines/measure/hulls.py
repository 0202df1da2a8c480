"""Convex hulls of masks, which are C-ordered bytes."""

import numpy as np

from ..._core.arrays import Array
from ..._kernels.measure.hulls import fill_hull, fill_object_hulls, fill_polytope, find_row_ends

# A pixel's centre is on a hull's face or farther from it than this.
_ON_THE_FACE = 1e-10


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


def _facets(points: Array) -> Array:
    """Return the equations of the hull of some points, which may lie in a lower dimension."""
    from scipy.spatial import ConvexHull

    ndim, steps = points.shape[1], points - points[0]
    _, sizes, basis = np.linalg.svd(np.vstack([steps, np.zeros((ndim, ndim))]), full_matrices=False)
    rank = np.count_nonzero(sizes > 1e-13 * sizes[0])
    if rank == ndim:
        return ConvexHull(points).equations
    # Two opposite facets hold the points in each direction in which they do not spread.
    normals = [basis[rank:], -basis[rank:], basis[:rank], -basis[:rank]]
    if rank > 1:
        normals.append(ConvexHull(steps @ basis[:rank].T).equations[:, :-1] @ basis[:rank])
    return np.array([[*normal, -(points @ normal).max()] for normal in np.vstack(normals)])


def _by_qhull(mask: Array, hull: Array, with_offsets: bool, margin: float) -> None:
    from scipy.spatial import ConvexHull

    points = _row_ends(mask)
    if with_offsets:
        corners = points if _lack_a_dimension(points) else points[ConvexHull(points).vertices]
        halves = np.vstack([np.eye(mask.ndim), -np.eye(mask.ndim)]) / 2
        points = np.unique((corners[:, np.newaxis] + halves).reshape(-1, mask.ndim), axis=0)
    fill_polytope(np.ascontiguousarray(_facets(points)), margin, hull)


def hull_of(mask: Array, *, with_offsets: bool, tolerance: float, with_borders: bool) -> Array:
    """Return the hull of a mask that has pixels. Its border is `tolerance` wide each way."""
    is_exact = tolerance <= _ON_THE_FACE
    if mask.ndim == 3 and with_offsets and with_borders and is_exact:
        from .objects import Frame, Objects, enclosing_runs, painted

        runs = enclosing_runs(Objects.of(mask.view(bool)).runs.tobytes(), Frame((1, 1, 1)), True)
        return painted(runs, mask.shape)
    hull, margin = np.zeros(mask.shape, bool), max(tolerance, _ON_THE_FACE)
    if mask.ndim == 2 and is_exact:
        fill_hull(mask, hull, with_offsets, with_borders)
    elif mask.ndim == 1:
        ends, reach = _row_ends(mask), with_offsets / 2 + (margin if with_borders else -margin)
        first, last = np.clip([ends[0, 0] - reach, ends[-1, 0] + reach], -1, mask.size)
        hull[int(np.floor(first)) + 1 : int(np.ceil(last))] = True
    else:
        _by_qhull(mask, hull, with_offsets, margin if with_borders else -margin)
    return hull


def union_of_hulls(labels: Array, count: int) -> Array:
    """Paint the hulls of the connected objects of a plane, which are numbered 1 to `count`."""
    hulls = np.zeros(labels.shape, bool)
    if count:
        fill_object_hulls(labels, count, hulls)
    return hulls
