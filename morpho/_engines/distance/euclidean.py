"""The Euclidean metric: distances, and what lies within a radius."""

import math
import sys
from functools import lru_cache, reduce

import numpy as np

from ..._core.arrays import Array
from ..._core.pixelwise import new_array
from ..._core.windows import Window, from_cells
from ..._kernels.distance import euclidean
from ..._kernels.labels.boundaries import clear_boundaries
from ..pipeline.run import run
from ..pipeline.steps import Filter

# A ball of up to this many chords is faster as a footprint on packed bits, on enough pixels.
_MOST_CHORDS = 200
_FEWEST_PIXELS = 1 << 15
_LONGEST_RADIUS = math.sqrt(sys.float_info.max)

measure = euclidean.measure


def _new_distances(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    return new_array(shape, np.float32 if dtype.itemsize == 4 else np.float64)


def euclidean_distance(
    mask: Array, spacing: list[float], dtype: np.dtype, indices: Array | None
) -> Array | None:
    """Return the distance to the nearest zero of `mask`, or None if it has none."""
    distances = _new_distances(mask.shape, dtype)
    if not measure(mask, spacing, distances, indices):
        return None
    return distances.astype(dtype, copy=False)


def euclidean_by_frame(masks: Array, spacing: list[float], dtype: np.dtype) -> Array:
    """Return the distances within each slice across the first axis; inf if it has no zero."""
    distances = _new_distances(masks.shape, dtype)
    euclidean.measure_frames(masks, spacing, distances)
    return distances.astype(dtype, copy=False)


def _as_words(labels: Array) -> Array:
    """Return C-ordered, aligned labels whose bits are equal where their values are."""
    if labels.dtype.kind == "b":
        return np.not_equal(labels.view(np.uint8), 0, order="C")
    if labels.dtype.kind == "f":
        return np.add(labels, labels.dtype.type(0), order="C")  # Turns -0.0 into 0.0.
    return _contiguous(labels)


def _contiguous(labels: Array) -> Array:
    flags = labels.flags
    return labels if flags.c_contiguous and flags.aligned else labels.copy()


def euclidean_per_label(labels: Array, spacing: list[float], dtype: np.dtype) -> Array:
    """Return each nonzero pixel's distance to the nearest pixel of another value."""
    distances = _new_distances(labels.shape, dtype)
    euclidean.measure_labels(_as_words(labels), spacing, distances)
    return distances.astype(dtype, copy=False)


def inner_labels(labels: Array, radius: float, spacing: list[float]) -> Array:
    """Keep the labels of the pixels that have no other value within `radius`."""
    words = _as_words(labels)
    result = new_array(labels.shape, words.dtype)
    square = largest_square(radius)
    if (offsets := _adjacent_ball(labels.shape, square, tuple(spacing))) is None:
        euclidean.shrink(words, spacing, square, result)
    else:
        clear_boundaries(words, result, offsets)
    return result.astype(labels.dtype, copy=False)


def nearest_labels(labels: Array, radius: float, spacing: list[float]) -> Array:
    """Give each pixel the label of the nearest nonzero one within `radius`, or else 0."""
    labels = _as_words(labels) if labels.dtype.kind == "b" else _contiguous(labels)
    mask = labels if labels.itemsize == 1 else labels != 0
    result = new_array(labels.shape, labels.dtype)
    if not euclidean.expand(mask, labels, spacing, largest_square(radius), result):
        result.fill(0)
    return result


def dilate_by_radius(mask: Array, value: bool, radius: float, spacing: list[float]) -> Array:
    """Give `value` to exactly those pixels that lie within `radius` of one that has it."""
    if radius >= 0 and mask.size:
        square = largest_square(radius)
        if mask.size >= _FEWEST_PIXELS and (ball := _small_ball(mask.shape, square, spacing)):
            return run((Filter(ball, value),), mask.view(bool), [])
        result = np.empty(mask.shape, bool)
        if euclidean.dilate(mask, value, spacing, square, result):
            return result
    return np.full(mask.shape, not value)


def _small_ball(shape: tuple[int, ...], square: float, spacing: list[float]) -> Window | None:
    """Return the offsets within a squared distance, if a filter by them is exact and quick."""
    radius = math.sqrt(square) * (1 + 1e-9)
    sides = [int(min(radius / step, size - 1)) for step, size in zip(spacing, shape, strict=True)]
    chords = math.prod(2 * side + 1 for side in sides[:-1])
    if max(chords, 2 * sides[-1] + 1) > _MOST_CHORDS:
        return None
    offsets = [np.arange(-side, side + 1) * step for side, step in zip(sides, spacing, strict=True)]
    squares = reduce(np.add.outer, map(np.square, offsets))
    cells = squares <= square
    # If rounding parts offsets of one length, it matters which of them the transform would take.
    rim = cells[abs(squares - square) <= 1e-9 * square]
    return from_cells(cells) if rim.all() or not rim.any() else None


@lru_cache(maxsize=32)
def _adjacent_ball(
    shape: tuple[int, ...], square: float, spacing: tuple[float, ...]
) -> Array | None:
    """Return the offsets other than 0 within a squared distance, if all are adjacent."""
    if len(shape) > 4 or math.sqrt(square) >= 2 * min(spacing):
        return None
    if (ball := _small_ball(shape, square, list(spacing))) is None or max(ball.reach) > 1:
        return None
    offsets = ball.offsets()
    return np.ascontiguousarray(offsets[offsets.any(axis=1)], np.int64)


def largest_square(radius: float) -> float:
    """Return the largest float whose rounded root is at most `radius`."""
    radius = float(min(radius, _LONGEST_RADIUS))
    square = radius * radius
    while math.sqrt(square) > radius:
        square = math.nextafter(square, 0)
    while math.sqrt(larger := math.nextafter(square, math.inf)) <= radius:
        square = larger
    return square
