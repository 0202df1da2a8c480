"""A ball or another kernel, as a window of depths below its centre."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.caches import Cache
from ..._core.dtypes import limits
from ..pipeline.nonflat import WeightedWindow

Shape = tuple[int, ...]
_MOST_CELLS = 1 << 25  # Planning takes about 100 bytes for each.
BLUR = 1e-9  # A height so close to an integer is taken for it.
_ROUNDING = 1e-11  # Of a depth, at most.


class Ball(NamedTuple):
    radius: float
    square: float  # Of the radius, as it was rounded.


def _depths(kernel: Array, dtype: np.dtype) -> Array:
    """Return how far each element lies below the kernel's centre; infinity where it is absent."""
    with np.errstate(invalid="ignore", over="ignore"):
        kernel = kernel.astype(dtype)
        depths = kernel[tuple(side // 2 for side in kernel.shape)] - kernel
    depths[kernel == np.inf] = np.inf
    return depths


def ball_depths(ball: Ball, reach: Shape, dtype: np.dtype) -> Array:
    """Return the depths of the part of a ball within this reach of its centre."""
    if (cells := math.prod(2 * far + 1 for far in reach)) > _MOST_CELLS:
        raise ValueError(
            f"radius is {ball.radius:g}, so the ball spans {cells:,} pixels of this image; at most "
            f"{_MOST_CELLS:,} are allowed. Shrink the image first"
        )
    squares = reduce(np.add.outer, [np.arange(-far, far + 1.0) ** 2 for far in reach])
    kernel = np.sqrt(np.maximum(ball.square - squares, 0))
    kernel[np.sqrt(squares) > ball.radius] = np.inf
    return _depths(kernel, dtype)


def _window(depths: Array, reach: Shape, span: float) -> WeightedWindow:
    """Keep the centre, and the offsets within reach that lie less than `span` below it."""
    centre = tuple(side // 2 for side in depths.shape)
    kept = depths < np.float64(span)
    kept[centre] = True
    offsets = np.argwhere(kept) - centre
    inside = (abs(offsets) <= reach).all(axis=1)
    return WeightedWindow(offsets[inside], depths[kept][inside].astype(np.float64))


def _ball_window(ball: Ball, dtype: np.dtype, reach: Shape, span: float) -> WeightedWindow:
    return _window(ball_depths(ball, reach, dtype), reach, span)


def _kernel_window(
    data: bytes, stored: np.dtype, shape: Shape, dtype: np.dtype, reach: Shape, span: float
) -> WeightedWindow:
    return _window(_depths(np.frombuffer(data, stored).reshape(shape), dtype), reach, span)


def _in_whole_numbers(
    window: WeightedWindow, lanes: np.dtype
) -> tuple[WeightedWindow, WeightedWindow] | None:
    """Split a window into weights that may be rounded down before the sum, and the others.

    Those lie so close below an integer that a sum in float64 can round up to it.
    """
    weights, top = window.weights, limits(lanes)[1]
    if not (weights >= 0).all() or weights.min() > 0:
        return None
    floors = np.floor(np.minimum(weights, top))
    doubtful = (np.floor(top + weights) > top + floors) & (floors < top)
    return (
        WeightedWindow(window.offsets[~doubtful], floors[~doubtful]),
        WeightedWindow(window.offsets[doubtful], weights[doubtful]),
    )


def _in_fixed_point(window: WeightedWindow) -> tuple[WeightedWindow, int] | None:
    """Return whole weights whose last bits rank the depths' fractions, and how many bits those are.

    The whole part of a pixel plus one depth less another depends only on that order. Return None if
    two fractions are too close to tell whether only rounding parts them.
    """
    floors, fractions = np.divmod(window.weights + _ROUNDING, 1)
    distinct, places = np.unique(fractions, return_inverse=True)
    gaps = np.diff(distinct, append=1 + distinct[0])
    if ((gaps > _ROUNDING) & (gaps < 10 * BLUR)).any():
        return None
    ranks = np.concatenate([[0], np.cumsum(gaps[:-1] > _ROUNDING)])
    bits = int(ranks[-1]).bit_length()
    return WeightedWindow(window.offsets, floors * 2**bits + ranks[places]), bits


_BALLS = Cache(_ball_window, lambda _, window: window.nbytes)
_KERNELS = Cache(_kernel_window, lambda key, window: len(key[0]) + window.nbytes)
WHOLE_NUMBERS = Cache(_in_whole_numbers, lambda key, _: 2 * key[0].nbytes)
FIXED_POINT = Cache(_in_fixed_point, lambda key, _: 2 * key[0].nbytes)
MIRRORED = Cache(
    lambda window: WeightedWindow(-window.offsets, -window.weights),
    lambda key, _: 2 * key[0].nbytes,
)


def deepest(span: float) -> float:
    """Return a depth from which no offset can win, on an image whose values span so much."""
    # Powers of two let images share a plan.
    return 2.0 ** math.frexp(span)[1] if span < 2.0**1000 else math.inf


def reach_of(ball: Ball, sides: Shape, depth: float) -> Shape:
    """Return how far the part of a ball above this depth reaches, within an image."""
    radius, depth = ball.radius, depth + ball.radius * 2.0**-20  # With room for the rounding.
    far = math.ceil(math.sqrt(depth * (2 * radius - depth)) if depth < radius else radius)
    return tuple([far if far < size else size - 1 for size in sides])


def window_of(shape: Ball | Array, sides: Shape, dtype: np.dtype, depth: float) -> WeightedWindow:
    """Return the offsets above this depth that can matter on an image of these sides."""
    if isinstance(shape, Ball):
        return _BALLS[shape, dtype, reach_of(shape, sides, depth), depth]
    reach = tuple(map(min, shape.shape, (size - 1 for size in sides)))
    return _KERNELS[shape.tobytes(), shape.dtype, shape.shape, dtype, reach, depth]
