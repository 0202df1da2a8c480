"""Splits a window into shifted copies of a smaller one, again and again, with no cell changed.

A slanted line is a few copies of a shorter line, a diamond or a disk a few copies of a smaller
polygon, and so on. Where digital edges do not repeat exactly, some cells are left over.
"""

import math
import operator
from typing import NamedTuple

import numpy as np

from ..._core.windows import Offsets, Window, trimmed
from ..._kernels.pipeline import shapes

_FEWEST_ROWS = 6  # A lower window has no more chords than two rounds of copies have taps.
_WORTHWHILE = 0.85  # Of the cost of chords; factors need more rings, and longer halos.


class Factor(NamedTuple):
    """A window is the next smaller one moved by each of `shifts`, and the cells in `rest`."""

    shifts: list[Offsets]
    rest: list[Offsets]


class Factors(NamedTuple):
    outer: list[Factor]  # The outermost first.
    core: Window
    cost: float


def _widening(ratio: float) -> float:
    return 1 + max(2, 3.3 * math.log(ratio)) if ratio > 1 else 0


def chord_cost(window: Window) -> float:
    """Estimate how many slices are read and written for one of the result, without factors."""
    if window.cells is None:
        return sum(min(side + 1, _widening(side)) for side in window.shape)
    rows = window.cells.sum(axis=-1, dtype=np.int32).ravel()
    lengths = sorted({1, *rows.tolist()} - {0})
    ladder = sum(map(_widening, map(operator.truediv, lengths[1:], lengths)))
    return int(np.count_nonzero(rows)) + 1 + ladder


def _planar_shifts(window: Window, axes: list[int]) -> list[Offsets]:
    cells = window.dense().reshape([window.shape[axis] for axis in axes])
    starts = cells.argmax(axis=1).astype(np.int64)
    stops = starts + cells.sum(axis=1, dtype=np.int32)
    if (found := shapes.best_copies(starts, stops)) is None:
        return []
    step = dict(zip(axes, found, strict=False))
    moves = [step.get(axis, 0) for axis in range(len(window.shape))]
    count = found[2]
    return [tuple(at * move - (count - 1) * move // 2 for move in moves) for at in range(count)]


def _octahedral_shifts(window: Window, axes: list[int]) -> list[Offsets]:
    """Return the tips of an octahedron that is a third as large, if the window is one."""
    side, radius = window.shape[axes[0]], window.shape[axes[0]] // 2
    if np.count_nonzero(window.dense()) != side * (2 * radius * (radius + 1) + 3) // 3:
        return []
    far = (radius + 1) // 3
    ndim = len(window.shape)
    return [tuple(tip * (at == axis) for at in range(ndim)) for axis in axes for tip in (-far, far)]


def _shifts(window: Window) -> list[Offsets]:
    """Guess the shifts of a factor. `_divide` makes any guess exact."""
    axes = [axis for axis, side in enumerate(window.shape) if side > 1]
    if len(axes) == 2 and window.shape[axes[0]] >= _FEWEST_ROWS:
        return _planar_shifts(window, axes)
    if len(axes) == 3 and len({window.shape[axis] for axis in axes}) == 1:
        return _octahedral_shifts(window, axes) if window.shape[axes[0]] >= 5 else []
    return []


def _divide(window: Window, shifts: list[Offsets]) -> tuple[Window, list[Offsets]] | None:
    """Return the largest window whose shifted copies all fit, and the cells that they miss."""
    cells, least = window.dense(), np.min(shifts, axis=0)
    starts = np.array(shifts) - least
    sides = cells.shape - starts.max(axis=0)
    if sides.min() < 1:
        return None
    places = [tuple(map(slice, start.tolist(), (start + sides).tolist())) for start in starts]
    core, missed = cells[places[0]].copy(), cells.copy()
    for place in places[1:]:
        core &= cells[place]
    if not core.any():
        return None
    outside = ~core
    for place in places:
        missed[place] &= outside
    rest = np.transpose(np.unravel_index(np.flatnonzero(missed), missed.shape)) + window.low
    return trimmed(core, tuple((window.low - least).tolist())), list(map(tuple, rest.tolist()))


def factorise(window: Window, nanoseconds: float, rows: float = math.inf) -> Factors:
    """Return the cheapest way to filter bands of so many rows. It may have no factors.

    The search ends after about the given time, which is estimated, so plans never vary.
    """
    best = Factors([], window, chord_cost(window))
    to_beat, spent = _WORTHWHILE * best.cost, 0.0
    outer: list[Factor] = []
    beyond = 0  # The rows past the band for which the core is needed.
    while spent < to_beat and nanoseconds > 0 and (shifts := _shifts(window)):
        nanoseconds -= 2e5 + 3e3 * max(window.shape) + 3 * math.prod(window.shape)
        if (divided := _divide(window, shifts)) is None:
            break
        span, (window, rest) = window.shape[0], divided
        outer.append(Factor(shifts, rest))
        extra = beyond if rest else beyond + window.shape[0] - 1
        spent += (len(shifts) + len(rest) + 1) * (1 + extra / rows)
        beyond += span - window.shape[0] if rest else 0
        cells = Window(window.low, window.high, window.dense())
        if (cost := spent + chord_cost(cells) * (1 + beyond / rows)) < to_beat:
            best, to_beat = Factors(outer.copy(), window, cost), cost
    return best
