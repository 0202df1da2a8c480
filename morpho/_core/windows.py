"""Footprints, parsed into sets of offsets that can key a cache."""

import math
import numbers
import operator
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from .._kernels.pipeline import shapes
from .arguments import as_integer
from .arrays import Array, as_image, refuse_nan
from .caches import Cache
from .neighbours import neighbourhood

Offsets = tuple[int, ...]

MOST_CELLS = 1 << 28  # Of a footprint, which is copied and scanned whole.


class Window:
    """The offsets from `low` to `high`, both included, at which `cells` is true.

    `cells` is None for a full box, which so costs nothing at any size. Windows hash by
    identity; `box` and `from_cells` reuse recent ones, so that plans are found again.
    """

    def __init__(self, low: Offsets, high: Offsets, cells: Array | None = None) -> None:
        self.low, self.high, self.cells = low, high, cells
        self.shape = tuple([span + 1 for span in map(operator.sub, high, low)])
        self.reach = tuple(map(max, map(operator.neg, low), high))

    @property
    def nbytes(self) -> int:
        """The memory that it may come to hold, with its `mirrored` and `with_centre`."""
        return 0 if self.cells is None else 3 * self.cells.size

    def __str__(self) -> str:
        return "x".join(map(str, self.shape)) + (" box" if self.cells is None else " footprint")

    @cached_property
    def has_centre(self) -> bool:
        if max(self.low) > 0 or min(self.high) < 0:
            return False
        return self.cells is None or bool(self.cells[tuple(-first for first in self.low)])

    @cached_property
    def is_solid(self) -> bool:
        """Whether, with any offset, it has all that are no larger in magnitude on any axis."""
        if self.low != tuple(-last for last in self.high):
            return False
        if self.cells is not None:
            for axis, radius in enumerate(self.high):
                cells = np.moveaxis(self.cells, axis, 0)
                if (cells != cells[::-1]).any() or (cells[:radius] > cells[1 : radius + 1]).any():
                    return False
        return True

    @cached_property
    def mirrored(self) -> "Window":
        if self.is_solid:
            return self
        low, high = (tuple(-offset for offset in end) for end in (self.high, self.low))
        return box(low, high) if self.cells is None else from_cells(np.flip(self.cells), low)

    @cached_property
    def with_centre(self) -> "Window":
        if self.has_centre:
            return self
        return from_offsets(np.vstack([self.offsets(), np.zeros(len(self.low), np.int64)]))

    def dense(self) -> Array:
        return np.ones(self.shape, bool) if self.cells is None else self.cells

    def offsets(self) -> Array:
        """Return one row per offset."""
        return np.argwhere(self.dense()) + self.low

    def chords(self) -> tuple[Array, Array]:
        """Return the runs along the last axis: the offset of each one's start, and its length."""
        edges = np.argwhere(np.diff(self.dense(), prepend=False, append=False))
        return edges[::2] + self.low, edges[1::2, -1] - edges[::2, -1]

    def on_axes(self, axes: Sequence[int | None]) -> "Window":
        """Reorder the axes. None adds an axis, and one that is left out must have no reach."""
        low, high = (
            tuple(0 if axis is None else end[axis] for axis in axes)
            for end in (self.low, self.high)
        )
        if self.cells is None:
            return Window(low, high)
        kept = [axis for axis in axes if axis is not None]
        cells = np.moveaxis(self.cells, kept, range(len(kept)))
        return Window(low, high, cells.reshape(Window(low, high).shape))

    def fitted(self, shape: tuple[int, ...], mode: str) -> "Window":
        """Return a window with the same effect on this shape, reaching no further than needed."""
        if all(reach < size for reach, size in zip(self.reach, shape, strict=True)):
            return self
        if self.cells is None:
            ends = zip(self.low, self.high, shape, strict=True)
            return box(*zip(*(_fit_span(*end, mode) for end in ends), strict=True))
        offsets, sizes = self.offsets(), np.array(shape)
        if mode in _PERIODS:
            periods = np.array([_PERIODS[mode](size) for size in shape])
            return from_offsets((offsets + periods // 2) % periods - periods // 2)
        limits = sizes - (mode == "nearest" or (mode == "ignore" and self.is_solid))
        return from_offsets(offsets.clip(-limits, limits))


# How far apart two positions are that a border mode maps to the same pixel.
_PERIODS = {
    "wrap": lambda size: size,
    "reflect": lambda size: 2 * size,
    "mirror": lambda size: max(2 * size - 2, 1),
}


def _fit_span(low: int, high: int, size: int, mode: str) -> tuple[int, int]:
    if mode in _PERIODS:
        period = _PERIODS[mode](size)
        length = min(high - low + 1, period)
        if length == period:
            low = -(period // 2)
        low = (low + period // 2) % period - period // 2
        return low, low + length - 1
    limit = size - (mode == "nearest" or (mode == "ignore" and low <= 0 <= high))
    return max(-limit, min(low, limit)), max(-limit, min(high, limit))


@lru_cache(maxsize=256)
def box(low: Offsets, high: Offsets) -> Window:
    return Window(low, high)


def _parse(data: bytes, dtype: np.dtype, shape: tuple[int, ...], low: Offsets | None) -> Window:
    if not dtype.isnative:
        data = np.frombuffer(data, dtype).byteswap().tobytes()
    marks, count, first, last = shapes.scan(data, dtype.itemsize, dtype.kind == "f", shape)
    if count < 0:
        refuse_nan(np.array([np.nan]), "footprint")
    if count == 0:
        raise ValueError(f"footprint of shape {shape} is empty; it needs a nonzero element")
    low = low or tuple([-((size - 1) // 2) for size in shape])
    window = Window(tuple(map(operator.add, low, first)), tuple(map(operator.add, low, last)))
    if count == math.prod(window.shape):
        return box(window.low, window.high)
    cells = np.ndarray(shape, bool, marks)
    if window.shape != shape:
        cells = cells[tuple(map(slice, first, map(operator.add, first, window.shape)))].copy()
    window.cells = cells
    return window


_WINDOWS = Cache(_parse, lambda key, window: len(key[0]) + window.nbytes)


def trimmed(cells: Array, low: Offsets) -> Window:
    """Like `from_cells`, for a window that is of no use to later calls."""
    return _parse(cells.tobytes(), cells.dtype, cells.shape, low)


def from_cells(cells: Array, low: Offsets | None = None) -> Window:
    """Return the window of an array whose first element is at offset `low`.

    By default it is centred, and an even size reaches further up than down.
    """
    return _WINDOWS[cells.tobytes(), cells.dtype, cells.shape, low]


def from_cells_low(cells: Array) -> Window:
    """Return the centred window in which an even size reaches further down than up."""
    return from_cells(cells, tuple([-(size // 2) for size in cells.shape]))


def from_offsets(offsets: Array) -> Window:
    low = offsets.min(axis=0)
    cells = np.zeros(offsets.max(axis=0) - low + 1, bool)
    cells[tuple((offsets - low).T)] = True
    return from_cells(cells, tuple(low.tolist()))


@lru_cache(maxsize=16)
def around(ndim: int, connectivity: int) -> Window:
    """Return the window of a connectivity."""
    if connectivity >= ndim:
        return box((-1,) * ndim, (1,) * ndim)
    return from_cells(neighbourhood(ndim, connectivity))


def _ball(sides: tuple[int, ...], limit: int, power: int) -> Window:
    powers = [np.abs(np.arange(-side, side + 1)) ** power for side in sides]
    return from_cells(reduce(np.add.outer, powers) <= limit)


_BALLS = Cache(_ball, lambda _, window: window.nbytes)


def ball(shape: tuple[int, ...], limit: int, power: int = 2) -> Window:
    """Return the offsets, within an image of this shape, whose powers add up to at most `limit`."""
    radius = math.isqrt(limit) if power == 2 else limit
    return _BALLS[
        tuple([radius if radius < size else max(size - 1, 0) for size in shape]), limit, power
    ]


def wrong_ndim(footprint: Array, ndim: int, name: str = "footprint") -> str:
    """Return the message for a footprint whose axes are not the image's, with the likely cure."""
    if not footprint.ndim:
        shape = "ball" if ndim == 3 else "disk"
        return (
            f"{name} is the number {footprint}; it must be a {ndim}-D array, such as "
            f"morpho.{shape}(radius) or np.ones({(3,) * ndim})"
        )
    message = f"{name} is {footprint.ndim}-D; it must be {ndim}-D, like the image"
    if footprint.ndim > ndim:
        return message
    last, first = tuple(range(-footprint.ndim, 0)), tuple(range(footprint.ndim))
    return (
        f"{message}. To take each slice alone, name its axes: axes={last} for a stack, or "
        f"axes={first} if channels come last"
    )


def check_cells(footprint: Array, name: str = "footprint") -> None:
    if footprint.size > MOST_CELLS:
        raise ValueError(
            f"{name} has shape {footprint.shape}; it may have at most {MOST_CELLS:,} elements"
        )


def as_footprint(footprint: Any, ndim: int | None, name: str = "footprint") -> Array:
    """Check one footprint array for an image of `ndim` dimensions, if that is known."""
    if type(footprint) is not np.ndarray and is_sequence(footprint):
        raise ValueError(
            f"{name} is a sequence; here it must be one array, as from footprint_from_sequence"
        )
    if isinstance(footprint, numbers.Real) or getattr(footprint, "shape", None) == ():
        raise ValueError(wrong_ndim(np.asarray(footprint), ndim or 2, name))
    footprint = as_image(footprint, name)
    if footprint.ndim != ndim and ndim is not None:
        raise ValueError(wrong_ndim(footprint, ndim, name))
    check_cells(footprint, name)
    return footprint


def is_sequence(footprint: Any) -> bool:
    """Tell a sequence of ``(footprint, repeats)`` from a footprint given as nested lists."""
    return isinstance(footprint, list | tuple) and any(
        isinstance(item, list | tuple)
        and len(item) == 2
        and (getattr(item[0], "ndim", 0) > 0 or isinstance(item[0], list | tuple))
        and np.isscalar(item[1])
        for item in footprint
    )


def as_sequence(footprint: Any, ndim: int | None) -> list[tuple[Array, int]]:
    """Return a footprint, or a decomposition of one, as pairs of an array and its repeats."""
    if type(footprint) is np.ndarray or not is_sequence(footprint):
        return [(as_footprint(footprint, ndim), 1)]
    if not all(isinstance(item, list | tuple) and len(item) == 2 for item in footprint):
        raise ValueError("footprint is a sequence, so each item must be (footprint, repeats)")
    return [
        (as_footprint(cells, ndim), as_integer(repeats, "a footprint's repeats", 0))
        for cells, repeats in footprint
    ]
