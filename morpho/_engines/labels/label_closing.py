"""Closes each object of a label image on its own, and gives it what no other object gains.

Most objects are closed as lists of runs, in _kernels/labels/label_closing.pyx, at a cost that
follows the ball's chords. Where a large ball makes that dearer than two distance transforms of the
object's box, the object takes those instead.
"""

import math
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import long_axes, squeezed
from ..._core.dtypes import for_kernel, from_kernel
from ..._kernels.labels.label_closing import claim_closings
from ..distance.euclidean import dilate_by_radius, largest_square

_UNCLAIMED, _CLAIMED, _DISPUTED, _LABELLED = range(4)
# Costs in nanoseconds: of a run and a chord, of a pixel of a box, and of the calls for a box.
_RUN_COST, _PIXEL_COST, _BOX_COST = 8, 3, 150_000


class _Runs(NamedTuple):
    """The runs of nonzero labels, by label and then in raster order."""

    starts: Array  # Flat indices.
    lengths: Array
    firsts: Array  # Where each label's runs begin.


def _runs_by_label(labels: Array) -> _Runs:
    flat, begins = labels.reshape(-1), np.empty(labels.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=begins[1:-1])
    begins[:: labels.shape[-1]] = True
    edges = np.flatnonzero(begins)
    values = flat[edges[:-1]]
    order = np.flatnonzero(values != 0)
    order = order[np.argsort(values[order], kind="stable")]
    values, starts = values[order], edges[order]
    firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return _Runs(starts, edges[order + 1] - starts, firsts)


def _chord_reaches(shape: tuple[int, ...], square: float, spacing: list[float]) -> Array:
    """Return how far the ball reaches along each row around its centre, or -1 if it misses it."""
    squares = []
    for length, step in zip(shape, spacing, strict=True):
        steps = np.arange(int(min(math.sqrt(square) / step + 1, length - 1)) + 1)
        along = np.square(steps * step)
        squares.append(along[along <= square])
    *leading, last = squares
    across = reduce(np.add.outer, (np.append(half[:0:-1], half) for half in leading))
    # The difference may round either way, so the sum that the distance transform takes decides.
    reaches = np.minimum(np.searchsorted(last, square - across, "right"), len(last) - 1)
    for _ in range(2):
        reaches -= across + last[np.maximum(reaches, 0)] > square
    return np.maximum(reaches, -1)


def _table(columns: list[Array]) -> Array:
    return np.stack(columns, axis=1, dtype=np.int64)


def _claim_by_runs(
    result: Array, claims: Array, runs: _Runs, chosen: Array, reaches: Array
) -> None:
    *leading, width = result.shape
    shift = width.bit_length()
    row_starts = np.arange(0, result.size, width, dtype=np.int64).reshape(leading)
    rows = np.pad(row_starts, [(side // 2,) * 2 for side in reaches.shape], constant_values=-1)
    row, column = np.divmod(runs.starts, width)
    starts = (np.flatnonzero(rows >= 0)[row] << shift) + column
    offsets = np.ravel_multi_index(np.nonzero(reaches >= 0), rows.shape)
    chords = [(offsets - offsets[len(offsets) // 2]) << shift, reaches[reaches >= 0]]
    bounds = [runs.firsts[chosen], np.append(runs.firsts[1:], len(starts))[chosen]]
    ends, rows = [starts, starts + runs.lengths], np.ascontiguousarray(rows)
    claim_closings(result, claims, _table(ends), _table(bounds), _table(chords), rows, shift)


def _claim_in_box(
    result: Array, claims: Array, label: np.generic, radius: float, spacing: list[float]
) -> None:
    """The arrays are views of the box that holds the object's dilation and a pixel more."""
    spread = partial(dilate_by_radius, radius=radius, spacing=spacing)
    grown = spread((result == label) & (claims == _LABELLED), value=True)
    gained = spread(grown, value=False) & (claims < _DISPUTED)
    np.copyto(result, label, where=gained)
    claims += gained


def _boxes(shape: tuple[int, ...], runs: _Runs, margins: list[int]) -> tuple[Array, Array]:
    """Return the starts and the stops of the objects' boxes, by axis, widened by `margins`."""
    lows = np.array(np.unravel_index(runs.starts, shape))
    starts = np.minimum.reduceat(lows, runs.firsts, axis=1)
    lows[-1] += runs.lengths - 1
    stops = np.maximum.reduceat(lows, runs.firsts, axis=1) + 1
    widths, sides = np.array([margins, shape])[..., np.newaxis]
    return np.maximum(starts - widths, 0), np.minimum(stops + widths, sides)


def closed_labels(labels: Array, radius: float, spacing: list[float]) -> Array:
    """`labels` is not empty and has no NaN."""
    whole = for_kernel(labels, copy=True)
    result, spacing = squeezed(whole), [spacing[axis] for axis in long_axes(labels.shape)]
    if result.ndim == 1:
        result, spacing = result[np.newaxis], spacing * 2
    runs = _runs_by_label(result)
    if 0 < runs.lengths.sum() < result.size:
        claims = np.not_equal(result, 0).view(np.uint8) * np.uint8(_LABELLED)
        reaches = _chord_reaches(result.shape, largest_square(radius), spacing)
        # The objects that save time in their boxes go first, and all others then go by runs.
        run_counts = np.diff(runs.firsts, append=len(runs.starts))
        savings = run_counts * float(_RUN_COST * np.count_nonzero(reaches >= 0)) - _BOX_COST
        if savings.max() > 0:
            margins = [side // 2 + 1 for side in reaches.shape] + [reaches.max() + 1]
            starts, stops = _boxes(result.shape, runs, margins)
            savings -= _PIXEL_COST * (stops - starts).prod(axis=0)
            for index in np.flatnonzero(savings > 0):
                box = tuple(map(slice, starts[:, index], stops[:, index]))
                label = result.flat[runs.starts[runs.firsts[index]]]
                _claim_in_box(result[box], claims[box], label, radius, spacing)
        _claim_by_runs(result, claims, runs, savings <= 0, reaches)
        result[claims == _DISPUTED] = 0
    return from_kernel(whole, labels.dtype)
