"""The Euclidean metric: distances, and what lies within a radius."""

import math
import sys

import numpy as np

from ..._core.arrays import Array, new_array
from ..._core.axes import long_axes, squeezed
from ..._core.windows import ball
from ..._kernels.distance import euclidean
from ..pipeline.run import run
from ..pipeline.steps import Filter

# A ball of up to this many chords is faster as a footprint on packed bits.
_MOST_CHORDS = 200


def euclidean_distance(
    mask: Array, spacing: list[float], dtype: np.dtype, indices: Array | None
) -> Array:
    axes = long_axes(mask.shape)
    # float16 is rounded from float64, since rounding twice could change it.
    distances = new_array(mask.shape, np.float32 if dtype.itemsize == 4 else np.float64)
    planes = [] if indices is None else [indices[axis] for axis in axes]
    euclidean.transform(squeezed(mask), [spacing[axis] for axis in axes], distances, planes)
    return distances.astype(dtype, copy=False)


def measure(
    mask: Array, spacing: list[float], distances: Array | None, indices: Array | None
) -> bool:
    """Find the distances to the zeros of `mask`, and their places; say whether there are any."""
    if mask.all():
        return False
    axes = long_axes(mask.shape)
    if indices is not None:
        indices.fill(0)
    distances = np.empty(mask.shape) if distances is None else distances
    planes = [] if indices is None else [indices[axis] for axis in axes]
    euclidean.transform(squeezed(mask), [abs(spacing[axis]) for axis in axes], distances, planes)
    return True


def nearest_labels(labels: Array, radius: float, spacing: list[float]) -> Array:
    """Give each pixel the label of the nearest nonzero one within `radius`, or else 0."""
    distances, indices = np.empty(labels.shape), np.empty((labels.ndim, *labels.shape), np.int32)
    result = np.zeros(labels.shape, labels.dtype)
    if measure(np.equal(labels, 0, order="C").view(np.uint8), spacing, distances, indices):
        np.copyto(result, labels[tuple(indices)], where=distances <= radius)
    return result


def spread_by_radius(mask: Array, value: bool, radius: float, spacing: list[float]) -> Array:
    """Give `value` to exactly those pixels that lie within `radius` of one that has it."""
    has_value = mask.view(bool).any() if value else not mask.view(bool).all()
    if radius < 0 or not has_value:
        return np.full(mask.shape, not value)
    square = _largest_square(radius)
    if (
        set(spacing) == {1}
        and (2 * min(radius, _MOST_CHORDS) + 1) ** max(mask.ndim - 1, 1) <= _MOST_CHORDS
    ):
        return run((Filter(ball(mask.shape, int(square)), value),), mask.view(bool), [])
    result = np.empty(mask.shape, bool)
    spacing = [spacing[axis] for axis in long_axes(mask.shape)]
    euclidean.transform(squeezed(mask), spacing, result, (), value, square)
    return result


def _largest_square(radius: float) -> float:
    """Return the largest float whose rounded root is at most `radius`."""
    radius = float(min(radius, math.sqrt(sys.float_info.max)))
    square = radius * radius
    while math.sqrt(square) > radius:
        square = math.nextafter(square, 0)
    while math.sqrt(larger := math.nextafter(square, math.inf)) <= radius:
        square = larger
    return square
