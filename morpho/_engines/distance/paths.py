"""Shortest and cheapest paths between adjacent pixels of a mask."""

import math
from functools import lru_cache

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import is_fortran, long_axes
from ..._core.neighbours import neighbourhood
from ..._kernels.distance import paths, volume_paths
from .. import wavefront

_MOST_AXES = 6
# Sweeps within cubes pay in a volume that is this thick, with at least this share in the mask.
THINNEST_FOR_CUBES, _LEAST_SHARE_FOR_CUBES = 6, 0.2
PLANES_A_CUBE = 1500  # Tissue and noise take 250 to 650. Dijkstra's algorithm costs about 1000.
_ROW_LANES = 4  # As in _kernels/distance/offers.h.


def _step_lengths(sides: Array, metric: str) -> Array:
    """Return the lengths of steps, whose extents along the image's axes make up the last axis."""
    if metric == "quasi-euclidean":
        return np.sqrt(np.square(sides).sum(axis=-1))
    return abs(sides).max(axis=-1)


@lru_cache(maxsize=16)
def _rows_around(metric: str, spacing: tuple[float, ...]) -> tuple[Array, Array, float]:
    """Return the first step of each row of a pixel's neighbours, their factors, and the least."""
    ndim = len(spacing)
    steps = np.argwhere(neighbourhood(ndim, ndim)).reshape(-1, 3, ndim) - 1
    is_step = neighbourhood(ndim, 1 if metric == "taxicab" else ndim).reshape(-1, 3)
    is_step = is_step & steps.any(axis=-1)
    factors = np.full((len(steps), _ROW_LANES), np.nan)
    np.copyto(factors[:, :3], _step_lengths(steps * spacing, metric) / 2, where=is_step)
    used = is_step.any(axis=1)
    return steps[used, 0], factors[used], float(np.nanmin(factors))


def _framed(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return a line of infinities, and a view of an image in it that they surround.

    One pixel after the end of each axis also lies before the next start.
    """
    sides = [side + 1 for side in shape]
    margin = sum(math.prod(sides[axis + 1 :]) for axis in range(len(sides))) + 1
    line = np.full(math.prod(sides) + 2 * margin, np.inf)
    return line, line[margin:-margin].reshape(sides)[tuple(map(slice, shape))]


def _cheapest_paths(
    markers: Array, mask: Array, weights: Array | float, metric: str, spacing: Array
) -> Array:
    """Return a view of the totals."""
    (all_totals, totals), (all_costs, costs) = _framed(mask.shape), _framed(mask.shape)
    np.copyto(totals, 0, where=markers & mask)
    np.copyto(costs, weights, where=mask)
    firsts, factors, least = _rows_around(metric, tuple(spacing.tolist()))
    starts = firsts @ np.array(totals.strides, np.int64) // totals.itemsize
    paths.shorten(all_totals, all_costs, starts, factors, least, float(all_costs.min()))
    return totals


def _swept_paths(
    markers: Array, mask: Array, weights: Array | float, metric: str, spacing: Array
) -> Array | None:
    """Return the totals, or None if sweeps do not suit the image."""
    is_volume = mask.ndim == 3 and min(mask.shape) >= THINNEST_FOR_CUBES
    if not is_volume or np.count_nonzero(mask) < _LEAST_SHARE_FOR_CUBES * mask.size:
        return None
    totals, costs = np.full(mask.shape, np.inf), np.full(mask.shape, np.inf)
    np.copyto(totals, 0, where=markers & mask)
    np.copyto(costs, weights, where=mask)
    steps = np.arange(8)[:, np.newaxis] >> np.arange(3) & 1
    factors = _step_lengths(steps * spacing, metric) / 2
    is_done = volume_paths.sweep(totals, costs, factors, metric != "taxicab", PLANES_A_CUBE)
    return totals if is_done else None


def path_lengths(
    markers: Array, mask: Array, metric: str, spacing: list[float], weights: Array | None
) -> Array:
    """Return the least cost of a path from the bool `markers` inside the bool `mask`.

    A step costs its length times the mean of its two pixels' `weights`, none of which is negative.
    """
    shape = mask.shape
    if not mask.size:
        return np.empty(shape)
    axes = long_axes(shape)
    if len(axes) > _MOST_AXES:
        raise ValueError(
            f"mask has {len(axes)} axes longer than 1; it may have at most {_MOST_AXES}"
        )
    long_shape, lengths = [shape[axis] for axis in axes], np.take(spacing, axes)
    markers, mask = markers.reshape(long_shape), mask.reshape(long_shape)
    if weights is None:
        connectivity = 1 if metric == "taxicab" else max(mask.ndim, 2)
        totals = wavefront.path_lengths(
            markers, mask, connectivity, lengths, lambda sides: _step_lengths(sides, metric)
        )
        if totals is not None:
            return totals.reshape(shape)
    costs = 1.0 if weights is None else weights.reshape(long_shape)
    if (totals := _swept_paths(markers, mask, costs, metric, lengths)) is None:
        totals = _cheapest_paths(markers, mask, costs, metric, lengths)
    return np.asarray(totals, order="F" if is_fortran(mask) else "C").reshape(shape)
